"""DMRG and TDVP against exact diagonalization, TeNPy and PySCF."""

import itertools

import numpy as np
import pytest
import scipy.linalg
import symtensor as st
from chains import (
    CHAINS,
    dense,
    heisenberg,
    hermitian,
    in_sector,
    legs_of,
    neel,
    random_product,
    random_terms,
)
from numpy.testing import assert_allclose
from symtensor import mps
from symtensor.mps import MPO, MPS, dmrg, tdvp

S = mps.spin(0.5)
EACH = pytest.mark.parametrize(("name", "seed"), [(x, n) for x in CHAINS for n in range(2)])


def problem(name, seed):
    terms = hermitian(random_terms(name, seed, 60, (float, complex)[seed % 2]))
    legs = legs_of(name)
    return MPO.from_terms(legs, terms), dense(legs, terms), random_product(name, seed + 1)


@EACH
def test_the_lowest_states_from_a_product_state(name, seed):
    h, matrix, start = problem(name, seed)
    allowed, lower = in_sector(h.legs, start.total), []
    for level in np.linalg.eigvalsh(matrix[np.ix_(allowed, allowed)])[:3]:
        found = dmrg(h, start, max_rank=64, orthogonal_to=lower)
        assert found.converged
        assert found.energy == pytest.approx(level, abs=1e-7)
        assert found.state.expectation(h) == pytest.approx(found.energy, abs=1e-11)
        assert found.state.norm() == pytest.approx(1)
        lower.append(found.state)


@pytest.mark.parametrize("conserve", ["Sz", "parity", None])
@pytest.mark.parametrize("length", [3, 6])
def test_excited_states_that_no_term_leads_to(conserve, length):
    """Only the pairs (0, 1), (2, 3) and (4, 5) exchange spin."""
    s = mps.spin(0.5, conserve)
    terms = [(1 + 0.1 * i, (s.SS, i, i + 1)) for i in range(0, length - 1, 2)]
    terms += [(0.3, (s.Sz, i), (s.Sz, i + 1)) for i in range(1, length - 1, 2)]
    h, lower = MPO.from_terms([s.leg] * length, terms), []
    start = MPS.product(h.legs, ([0, 1] * 3)[:length])
    allowed = in_sector(h.legs, start.total)
    for level in np.linalg.eigvalsh(h.to_dense()[np.ix_(allowed, allowed)])[:6]:
        found = dmrg(h, start, orthogonal_to=lower)
        assert found.energy == pytest.approx(level, abs=1e-7)
        lower.append(found.state)


def test_the_mixer_finds_couplings_that_skip_sites():
    """No term joins neighbours."""
    terms = [(1, (S.SS, i, i + 5)) for i in range(5)]
    h = MPO.from_terms([S.leg] * 10, terms)
    assert dmrg(h, neel(h), 32).energy == pytest.approx(-3.75, abs=1e-9)
    assert dmrg(h, neel(h), 32, mixer=False).energy > -3


def test_it_leaves_a_sector_that_only_the_hamiltonian_conserves():
    s = mps.spin(0.5, None)
    terms = [(1, (s.SS, i, i + 1)) for i in range(9)] + [(1.2, (s.Sz, i)) for i in range(10)]
    h = MPO.from_terms([s.leg] * 10, terms)
    assert dmrg(h, neel(h)).energy == pytest.approx(np.linalg.eigvalsh(h.to_dense())[0], abs=1e-8)


def test_a_start_that_is_an_eigenstate():
    h = heisenberg(8)
    levels = np.linalg.eigvalsh(h.to_dense())
    ground = dmrg(h, neel(h)).state
    assert dmrg(h, ground, orthogonal_to=[ground]).energy == pytest.approx(levels[1], abs=1e-8)
    h = heisenberg(8, None)
    assert dmrg(h, MPS.product(h.legs, [0] * 8)).energy < 0


@pytest.mark.parametrize(("scale", "constant"), [(1e-100, 0), (1e100, 0), (1, 1e5)])
def test_scales_and_constants(scale, constant):
    terms = [(scale, (S.SS, i, (i + 1) % 10)) for i in range(10)]
    h = MPO.from_terms([S.leg] * 10, [*terms, (constant,)])
    found = dmrg(h, neel(h), 32)
    assert (found.energy - constant) / scale == pytest.approx(-4.515446354492, abs=1e-7)
    _, later = next(tdvp(h, neel(h), [0.2 / scale]))
    exact = scipy.linalg.expm(-0.2j * MPO.from_terms(h.legs, terms).to_dense() / scale)
    assert abs(np.vdot(exact @ neel(h).to_dense(), later.to_dense())) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("length", [1, 2])
def test_the_shortest_chains(length):
    s = mps.spin(1, None)
    h = MPO.from_terms(
        [s.leg] * length, [(1, (s.Sx, i), (s.Sx, 0), (s.Sx, i)) for i in range(length)]
    )
    start, matrix = MPS.product(h.legs, [0] * length), h.to_dense()
    assert dmrg(h, start).energy == pytest.approx(np.linalg.eigvalsh(matrix)[0])
    for sites in (1, 2):
        _, later = next(tdvp(h, start, [1.0], sites=sites))
        assert_allclose(later.to_dense(), scipy.linalg.expm(-1j * matrix)[:, 0], atol=1e-8)


def test_history_progress_and_going_on_from_a_file(tmp_path, capsys):
    pytest.importorskip("h5py")
    h, path = heisenberg(20), tmp_path / "state.h5"

    def save(result):
        st.save(path, result.state)
        if len(result.history) == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dmrg(h, neel(h), 128, callback=save, progress=True)
    assert len(capsys.readouterr().out.splitlines()) == 4
    found = dmrg(h, st.load(path), 128)
    assert found.energy == pytest.approx(-8.682473334399, abs=1e-9)
    assert found.history[0].rank > 16
    assert (found.history[-1].energy, found.history[-1].mixer) == (found.energy, 0)


def test_it_says_if_it_has_not_converged():
    h = heisenberg(30)
    with pytest.warns(st.ConvergenceWarning, match="in 2 sweeps"):
        found = dmrg(h, neel(h), 8, max_sweeps=2)
    assert not found.converged
    assert max(found.state.ranks) == 8
    assert found.energy == pytest.approx(found.state.expectation(h), abs=1e-12)
    assert found.history[-1].discarded_weight > 1e-8
    only = MPS.product(h.legs, [0] * 30)
    with pytest.warns(st.ConvergenceWarning, match="not orthogonal"):
        assert not dmrg(h, only, orthogonal_to=[only]).converged


def test_it_warns_of_a_lower_state_that_is_not():
    h = heisenberg(6)
    second = dmrg(h, neel(h), orthogonal_to=[dmrg(h, neel(h)).state]).state
    with pytest.warns(st.ConvergenceWarning, match=r"below the .* of state 0 of orthogonal_to"):
        dmrg(h, neel(h), orthogonal_to=[second])


def hopping(f, pairs, spins):
    return [
        (-1, (getattr(f, f"cdag{x}"), i), (getattr(f, f"c{x}"), j))
        for pair in pairs
        for i, j in (pair, pair[::-1])
        for x in spins
    ]


def test_a_hubbard_cylinder_of_odd_filling_against_tenpy():
    tenpy = pytest.importorskip("tenpy")
    model = tenpy.FermiHubbardModel(
        {"lattice": "Square", "Lx": 2, "Ly": 3, "bc_y": "cylinder", "U": 6.0}
    )
    names = ["up", "down", "up", "down", "up", "empty"]
    psi = tenpy.MPS.from_product_state(model.lat.mps_sites(), names, unit_cell_width=2)
    options = {"trunc_params": {"chi_max": 64}, "mixer": True, "max_E_err": 1e-12}
    expected, psi = tenpy.TwoSiteDMRGEngine(psi, model, options).run()

    f = st.fermions.spinful()
    pairs = [(i, i + 3) for i in range(3)] + [(i, i // 3 * 3 + (i + 1) % 3) for i in range(6)]
    terms = hopping(f, pairs, ["_up", "_down"]) + [
        (6, (f.n_up, i), (f.n_down, i)) for i in range(6)
    ]
    ours, theirs = MPO.from_terms([f.leg] * 6, terms), MPO.from_tenpy(model.H_MPO)
    assert all(np.less_equal(ours.ranks, model.H_MPO.chi[1:-1]))
    assert dmrg(ours, MPS.product(ours.legs, [1, 2, 1, 2, 1, 0]), 64).energy == pytest.approx(
        expected, abs=1e-8
    )
    indices = model.lat.site(0).state_indices(names)
    assert MPS.product(theirs.legs, indices).expectation((model.lat.site(0).Sz, 1)) == -0.5
    assert dmrg(theirs, MPS.product(theirs.legs, indices), 64).energy == pytest.approx(
        expected, abs=1e-8
    )


def test_a_frustrated_cylinder_against_tenpy():
    tenpy = pytest.importorskip("tenpy")
    settings = {"lattice": "Triangular", "Lx": 4, "Ly": 4, "bc_y": "cylinder", "S": 0.5}
    model = tenpy.SpinModel(settings)
    psi = tenpy.MPS.from_product_state(model.lat.mps_sites(), [0, 1] * 8, unit_cell_width=4)
    options = {"trunc_params": {"chi_max": 256}, "mixer": True, "max_E_err": 1e-11}
    expected, psi = tenpy.TwoSiteDMRGEngine(psi, model, options).run()
    first, second, *_ = np.concatenate(
        [model.lat.possible_couplings(*one)[:2] for one in model.lat.pairs["nearest_neighbors"]],
        axis=1,
    )
    h = MPO.from_terms(
        [S.leg] * 16, [(1, (S.SS, i, j)) for i, j in zip(first, second, strict=True)]
    )
    assert all(np.less_equal(h.ranks, model.H_MPO.chi[1:-1]))
    found = dmrg(h, neel(h), 256)
    assert found.energy == pytest.approx(expected, abs=1e-8)
    assert_allclose(found.state.entropy(), psi.entanglement_entropy(), atol=1e-4)


def test_nitrogen_reaches_its_fci_energy():
    pyscf = pytest.importorskip("pyscf")
    mf = pyscf.M(atom="N 0 0 0; N 0 0 1.1", basis="sto-3g", symmetry=True, verbose=0).RHF().run()
    orbitals, f = mf.mo_coeff, st.fermions.spinful()
    one = orbitals.T @ mf.get_hcore() @ orbitals
    two = mf.mol.ao2mo(orbitals, compact=False).reshape([10] * 4)
    spins = (f.cdag_up, f.c_up), (f.cdag_down, f.c_down)
    terms = [(mf.energy_nuc(),)]
    terms += [
        (one[p, q], (a, p), (b, q)) for p, q in np.argwhere(abs(one) > 1e-12) for a, b in spins
    ]
    terms += [
        (two[p, q, r, s] / 2, (a, p), (c, r), (d, s), (b, q))
        for p, q, r, s in np.argwhere(abs(two) > 1e-12)
        for (a, b), (c, d) in itertools.product(spins, repeat=2)
    ]
    h = MPO.from_terms([f.leg] * 10, terms)
    start = MPS.product(h.legs, [3] * 7 + [0] * 3)
    assert start.expectation(h) == pytest.approx(mf.e_tot, abs=1e-10)
    assert dmrg(h, start, 400).energy == pytest.approx(
        pytest.importorskip("pyscf.fci").FCI(mf).kernel()[0], abs=1e-8
    )


@pytest.mark.parametrize("sites", [1, 2])
@EACH
def test_real_and_imaginary_times_from_a_product_state(name, seed, sites):
    h, matrix, start = problem(name, seed)
    times = np.array([0, 0.5, 1 - 0.5j, -0.3j]) / np.linalg.norm(matrix, 2) * 3
    for time, state in tdvp(h, 2 * start, times, sites=sites):
        expected = scipy.linalg.expm(-1j * time * matrix) @ (2 * start.to_dense())
        assert np.linalg.norm(state.to_dense() - expected) < 1e-4 * np.linalg.norm(expected)


@pytest.mark.parametrize("sites", [1, 2])
def test_the_error_is_of_second_order(sites):
    h, matrix, start = problem("unequal spins", 1)
    exact = scipy.linalg.expm(-0.2j * matrix) @ start.to_dense()
    states = (next(tdvp(h, start, [0.2], step=x, sites=sites))[1] for x in (0.04, 0.01))
    coarse, fine = (np.linalg.norm(state.to_dense() - exact) for state in states)
    assert fine < max(coarse / 12, 1e-7)


@pytest.mark.parametrize("sites", [1, 2])
@pytest.mark.parametrize("length", [3, 12])
def test_a_coupling_that_skips_sites(length, sites):
    last = length - 1
    h = MPO.from_terms(
        [S.leg] * length, [(0.5, (S.Sp, 0), (S.Sm, last)), (0.5, (S.Sm, 0), (S.Sp, last))]
    )
    for time, state in tdvp(h, MPS.product(h.legs, [0] + [1] * last), [0.1, 1, 3], 8, sites=sites):
        assert state.expectation((S.Sz, 0)) == pytest.approx(np.cos(time) / 2, abs=1e-8)


def _pure_couplings():
    plain, f = mps.spin(0.5, None), st.fermions.spinless()
    field = [(1, (plain.Sz, i)) for i in range(8)]
    dipole = [(1, *zip([S.Sp, S.Sm, S.Sm, S.Sp], range(i, i + 4), strict=True)) for i in range(5)]
    four = [(16, *((plain.Sx, i + n) for n in range(4))) for i in range(5)]
    third = [(4, (plain.Sx, i), (plain.Sx, i + 3)) for i in range(5)]
    return {
        "third neighbours": (f.leg, hopping(f, [(i, i + 3) for i in range(5)], [""]), [0, 1] * 4),
        "dipoles": (S.leg, hermitian(dipole), [0, 1, 1, 0] * 2),
        "four spins": (plain.leg, four, [0] * 8),
        "four spins in a field": (plain.leg, four + field, [0] * 8),
        "Ising": (plain.leg, third + field, [0] * 8),
        "Heisenberg": (S.leg, [(1, (S.SS, i, i + 3)) for i in range(5)], [0, 1] * 4),
    }


@pytest.mark.parametrize("sites", [1, 2])
@pytest.mark.parametrize("name", _pure_couplings())
def test_dynamics_without_any_term_between_neighbours(name, sites):
    leg, terms, indices = _pure_couplings()[name]
    h, start = MPO.from_terms([leg] * 8, terms), MPS.product([leg] * 8, indices)
    exact = scipy.linalg.expm(-0.5j * h.to_dense()) @ start.to_dense()
    assert np.linalg.norm(next(tdvp(h, start, [0.5], sites=sites))[1].to_dense() - exact) < 3e-4


def test_free_fermions_on_a_long_chain():
    f, length = st.fermions.spinless(), 21
    pairs = [(i, i + d) for d in (1, 3) for i in range(length - d)]
    h = MPO.from_terms([f.leg] * length, hopping(f, pairs, [""]))
    single, filled = np.zeros((length, length)), 1 - np.arange(length) % 2
    single[tuple(np.transpose(pairs))] = -1
    u = scipy.linalg.expm(-0.3j * (single + single.T))
    evolution = tdvp(h, MPS.product(h.legs, filled), [0.3], 128, 1e-13)
    found = next(evolution)[1].correlations(f.cdag, f.c)
    assert_allclose(found, u.conj() * filled @ u.T, atol=2e-5)
    assert 0 < evolution.discarded_weight < 1e-7


def test_one_site_keeps_the_energy_and_imaginary_time_finds_the_ground_state():
    h = heisenberg(14)
    _, later = next(tdvp(h, neel(h), [3], 8, sites=1))
    assert max(later.ranks) == 8
    assert (later.expectation(h), later.norm()) == pytest.approx((-3.25, 1), abs=1e-8)
    _, cold = next(tdvp(h, neel(h), [-150j], 32, step=2))
    assert (cold.dtype, cold.norm()) == (float, np.inf)
    assert cold.expectation(h) == pytest.approx(dmrg(h, neel(h)).energy, abs=1e-6)


def test_a_hamiltonian_that_is_not_hermitian():
    f = st.fermions.spinless()
    for terms in (
        [(1, (f.cdag, 0), (f.c, 3))],
        [(1, (f.cdag, 0), (f.c, 3)), (1, (f.c, 0), (f.cdag, 3))],
        [(1, (f.n, 1)), (1e-7j, (f.n, 2))],
    ):
        h = MPO.from_terms([f.leg] * 4, terms)
        with pytest.raises(ValueError, match="dmrg: the Hamiltonian is not Hermitian"):
            dmrg(h, neel(h))
        expected = scipy.linalg.expm(-0.5j * h.to_dense()) @ neel(h).to_dense()
        assert_allclose(next(tdvp(h, neel(h), [0.5]))[1].to_dense(), expected, atol=1e-7)


def test_bad_input():
    h = heisenberg(4)
    psi, raising = neel(h), MPO.from_terms(h.legs, [(1, (S.Sp, 0))], 2)
    for call, words in [
        (lambda: dmrg(h, psi, 0), "max_rank"),
        (lambda: dmrg(h, psi, tol=-1), "tol"),
        (lambda: dmrg(h, psi, max_sweeps=0), "max_sweeps"),
        (lambda: dmrg(h, 0 * psi), "the state is zero"),
        (lambda: dmrg(raising, psi), "changes the charge by 2"),
        (lambda: dmrg(heisenberg(5), psi), "one has 5 sites"),
        (lambda: dmrg(h, psi, orthogonal_to=[neel(heisenberg(5))]), "orthogonal_to"),
        (lambda: tdvp(raising, psi, [1]), "changes the charge by 2"),
        (lambda: tdvp(h, psi, [1], sites=3), "sites must be 1 or 2"),
        (lambda: tdvp(h, psi, [1], step=0), "step must be positive"),
        (lambda: tdvp(h, h @ psi, [1], 1, sites=1), "Compress it first"),
        (lambda: next(tdvp(h, psi, [np.nan])), "not finite"),
        (lambda: next(tdvp(h, psi, [1e30])), "it would take"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()
    with pytest.raises(TypeError, match="the Hamiltonian must be an MPO"):
        dmrg(psi, h)
    with pytest.raises(TypeError, match="a list of times"):
        tdvp(h, psi, 1.0)


def test_a_large_centre_is_applied_in_parts():
    h = heisenberg(20, None)
    start, time = MPS.random(h.legs, max_rank=512, seed=0), 1e-3
    assert start.ranks[8:11] == (512,) * 3
    energy, spread = start.expectation(h), start.variance(h)
    _, later = next(tdvp(h, start, [time], 512))
    expected = np.exp(-1j * energy * time) * (1 - spread * time**2 / 2)
    assert start.overlap(later) == pytest.approx(expected, abs=1e-8)
