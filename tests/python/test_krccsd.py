"""k-point CCSD against PySCF's own, on a small crystal."""

import functools

import numpy as np
import pytest
from oracle import assert_close, random_values

pytest.importorskip("pyscf")
from pyscf.pbc import cc, gto, scf
from symtensor.pyscf import KRCCSD


@functools.cache
def mean_field(fitting, exxdiv, mesh=(3, 1, 1), shift=None, dimension=3):
    """Four hydrogen atoms without a centre of inversion, so that the orbitals are complex."""
    cell = gto.M(
        atom="H 0 0 0; H 1.4 0.1 0; H 0.3 2.1 0.4; H 1.5 2.4 1.0",
        a=[[3.9, 0.3, 0], [0, 4.6, 0], [0, 0, 4.4 if dimension == 3 else 14]],
        unit="Bohr",
        basis={"H": [[0, [0.6, 1.0]]]},
        pseudo="gth-pade",
        dimension=dimension,
        verbose=0,
        **({"mesh": [11] * 3} if fitting == "fft" else {"precision": 1e-8}),
    )
    mf = scf.KRHF(cell, cell.make_kpts(mesh, scaled_center=shift), exxdiv=exxdiv)
    if fitting == "gaussian":
        mf = mf.density_fit(auxbasis={"H": [[0, [2.4, 1.0]], [0, [1.0, 1.0]], [1, [1.2, 1.0]]]})
    return mf.run(conv_tol=1e-10)


def converged(method, mf, frozen=None, **settings):
    solver = method(mf, frozen=frozen).run(
        conv_tol=1e-11, conv_tol_normt=1e-7, max_cycle=100, **settings
    )
    assert solver.converged
    return solver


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


def test_pyscfs_triples_run_on_our_amplitudes():
    theirs, ours = (converged(m, mean_field("gaussian", "ewald")) for m in (cc.KRCCSD, KRCCSD))
    expected = theirs.ccsd_t()
    assert abs(expected) > 1e-6
    assert ours.ccsd_t() == pytest.approx(expected, abs=1e-9)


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
