"""k-point CCSD against PySCF's own, on a small crystal."""

import functools

import numpy as np
import pytest
from oracle import assert_close, random_values

pytest.importorskip("pyscf")
from crystals import converged, dimers, mean_field
from pyscf.pbc import cc, scf
from symtensor.pyscf import KRCCSD


@pytest.mark.parametrize(
    ("mf", "frozen", "settings"),
    [
        (("fft", None), None, {}),
        (("fft", "ewald", (3, 1, 1), (0.1, 0.2, 0.05)), [[0], [], [3]], {}),
        (("gaussian", "ewald"), None, {"keep_exxdiv": True}),
        (("gaussian", None, (3, 1, 1), (0.1, 0.2, 0.05)), [[3], [0], []], {"level_shift": 0.1}),
        (("gaussian", "ewald", (1, 1, 1)), None, {}),
        (("gaussian", "ewald", (2, 1, 1), None, 2), None, {}),
    ],
    ids=["fft", "fft-shifted-frozen", "gaussian", "gaussian-shifted-frozen", "gamma", "slab"],
)
def test_energies_agree_with_pyscf(mf, frozen, settings):
    theirs, ours = (converged(m, mean_field(*mf), frozen, **settings) for m in (cc.KRCCSD, KRCCSD))
    assert ours.e_corr == pytest.approx(theirs.e_corr, abs=1e-8)
    assert ours.emp2 == pytest.approx(theirs.emp2, abs=1e-8)
    assert abs(theirs.e_corr) > 1e-3
    np.testing.assert_allclose(ours.t1, theirs.t1, atol=1e-6)
    np.testing.assert_allclose(ours.t2, theirs.t2, atol=1e-6)


def test_every_term_with_amplitudes_far_from_converged():
    mf, rng = mean_field("gaussian", "ewald"), np.random.default_rng(0)
    theirs, ours = cc.KRCCSD(mf), KRCCSD(mf)
    eris = theirs.ao2mo()
    eris.fock = eris.fock + 0.1 * (1 - np.eye(4))
    _, t1, t2 = theirs.init_amps(eris)
    t1, t2 = (
        random_values(rng, t1.shape, complex),
        ours._tensor(random_values(rng, t2.shape, complex)),
    )
    t2 = (t2 + t2.transpose(1, 0, 3, 2)).array
    for actual, expected in zip(
        ours.update_amps(t1, t2, eris), theirs.update_amps(t1, t2, eris), strict=True
    ):
        np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-10)
    assert_close(ours.energy(t1, t2, eris), theirs.energy(t1, t2, eris))


def test_the_particle_ladder_needs_no_stored_integrals():
    mf = mean_field("gaussian", "ewald")
    stored, direct = converged(KRCCSD, mf, [0]), converged(KRCCSD, mf, [0], max_memory=1)
    assert stored.eris.vvvv is not None
    assert direct.eris.vvvv is None
    assert direct.e_corr == pytest.approx(stored.e_corr, abs=1e-10)


def pyscfs_energy(mf):
    return pytest.approx(converged(cc.KRCCSD, mf).e_corr, abs=1e-8)


@pytest.mark.parametrize("fitting", ["fft", "gaussian", "mixed"])
def test_the_energy_depends_on_neither_memory_nor_types(fitting):
    """Rows 42 and 43."""
    mf = dimers([0, 0.5], fitting)
    expected = pyscfs_energy(mf)
    real = [np.real(c * np.exp(-1j * np.angle(c[0]))) for c in mf.mo_coeff]
    for mo_coeff in (None, real, [real[0], 1j * mf.mo_coeff[1]]):
        method = functools.partial(KRCCSD, mo_coeff=mo_coeff)
        assert converged(method, mf).e_corr == expected
        assert converged(method, mf, max_memory=1).e_corr == expected


@pytest.mark.parametrize("points", [[0], [0, 0.5]], ids=["real", "complex"])
def test_first_guesses_of_either_type(points):
    ours = converged(KRCCSD, dimers(points))
    expected, t1, t2 = pytest.approx(ours.e_corr, abs=1e-8), ours.t1, ours.t2
    for guess in ((t1.real, t2.real), (t1 + 0.01j, t2.real), (t1 + 0.01j, None), (None, list(t2))):
        assert ours.kernel(*guess)[0] == expected


def test_a_closed_shell_kuhf_is_taken_and_open_shells_are_not():
    mf = dimers([0, 0.5], method=scf.KUHF)
    assert converged(KRCCSD, mf).e_corr == pyscfs_energy(mf)
    with pytest.raises(ValueError, match="needs closed shells"):
        KRCCSD(mf, mo_occ=[[2, 1, 1, 0], [0, 0, 0, 0]])


@pytest.mark.parametrize("fitting", ["fft", "gaussian"])
@pytest.mark.parametrize(
    ("typed", "exact"),
    [([0, 0.3333333, 0.6666667], np.arange(3) / 3), ([0, 0.5, 0.25, 0.75], np.arange(4) / 4)],
    ids=["rounded", "shuffled"],
)
def test_k_points_as_typed_give_the_energy_of_the_exact_mesh(typed, exact, fitting):
    """Row 44. PySCF itself is several mHa off on both."""
    ours = converged(KRCCSD, dimers(typed, fitting))
    assert ours.e_corr == pyscfs_energy(dimers(exact, fitting))
    on_exact = converged(KRCCSD, dimers(exact, fitting))
    assert ours.ccsd_t() == pytest.approx(on_exact.ccsd_t(), abs=1e-9)
    for name in ("ipccsd", "eaccsd"):
        roots = (getattr(solver, name)(kptlist=[0])[0] for solver in (ours, on_exact))
        np.testing.assert_allclose(*roots, atol=1e-6)


def test_integrals_that_cannot_be_completed_are_refused():
    mf = dimers([0, 0.5], "mixed")
    without_vvvv = cc.KRCCSD(mf).set(max_memory=1).ao2mo()
    with pytest.raises(ValueError, match=r"these integrals lack <ab\|cd>"):
        KRCCSD(mf).kernel(eris=without_vvvv)
