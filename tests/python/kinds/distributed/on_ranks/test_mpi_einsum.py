"""Distributed contractions against those of one process."""

import itertools

import numpy as np
import pytest
import symtensor as st
from graded import GROUPS, dense_conj, random_network, random_tensor
from mpi4py import MPI
from oracle import WORLDS, assert_close, dense_of, generator, network_problem, pair_problem
from symtensor import _mpi
from threadpoolctl import threadpool_limits

both_ways = pytest.mark.parametrize(
    "tuning", ["usual", "small chunks", "stationary"], indirect=True
)


def whole(result):
    return result.gather() if isinstance(result, st.DistributedTensor) else result


def check(rng, problem, where):
    tensors = [t if isinstance(t, st.Tensor) else st.array(t) for t in problem.tensors]
    expected = st.einsum(problem.subscripts, *tensors)
    spread = int(rng.integers(len(tensors)))
    operands = [
        t.distribute(**where) if i == spread or rng.random() < 0.8 else problem.tensors[i]
        for i, t in enumerate(tensors)
    ]
    result = st.einsum(problem.subscripts, *operands)
    assert result.dtype == expected.dtype
    assert_close(whole(result), dense_of(expected))
    if isinstance(expected, st.Tensor):
        assert (result.legs, result.nblocks) == (expected.legs, expected.nblocks)
        assert result.gather().size == expected.size
        before = st.random(expected.legs, expected.total, expected.dtype, seed=rng)
        alpha, beta = rng.choice([1.0, -0.5]), rng.choice([0.0, 1.0, 2.5])
        if expected.dtype.kind == "c":
            alpha, beta = alpha * (1 + 2j), beta * 1j
        out = (before * (np.nan if beta == 0 else 1)).distribute(**where)
        assert st.einsum(problem.subscripts, *operands, out=out, alpha=alpha, beta=beta) is out
        assert_close(out.gather(), (alpha * expected + beta * before).to_dense())
    return np.any(dense_of(expected))


@pytest.mark.parametrize("world", WORLDS, ids=lambda world: world.name)
@both_ways
def test_random_problems(world, where, tuning):
    rng = generator(world.name, tuning, where["comm"].size)
    shapes = [stv for stv in itertools.product(range(3), repeat=3) if sum(stv) <= 5]
    problems = [pair_problem(rng, world, *shapes[i]) for i in rng.permutation(len(shapes))[:8]]
    problems += [network_problem(rng, world, operands) for operands in (1, 1, 1, 2, 2, 2, 3, 4)]
    assert sum(check(rng, problem, where) for problem in problems) > 0, "all results are zero"


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
@pytest.mark.parametrize(
    "sectors",
    [{0: 19}, {0: 17, 1: 12}, dict.fromkeys(range(3), 9), dict.fromkeys(range(11), 2)],
    ids=lambda sectors: f"{len(sectors)} sectors",
)
def test_more_ranks_than_sectors_and_fewer(sectors, dtype, where):
    leg = st.Leg(st.Group(len(sectors)), sectors)
    a, b = (st.random([leg, leg, -leg, -leg], dtype=dtype, seed=seed) for seed in (1, 2))
    x, y = a.distribute(**where), b.distribute(**where)
    for subscripts in ("ijkl,klmn->ijmn", "iajb,bkal->lkji", "ijkl,klij->", "ijkl,kljm->mi"):
        expected = dense_of(st.einsum(subscripts, a, b))
        assert_close(whole(st.einsum(subscripts, x, y)), expected)


@pytest.mark.parametrize(
    "sizes",
    [(400, 3, 2), (3, 400, 2), (2, 3, 400), (1, 500, 1), (90, 80, 1), (41, 37, 43)],
    ids=str,
)
@pytest.mark.parametrize("largest_bytes", [2**30, 1024])
def test_every_shape_of_shared_sector(sizes, largest_bytes, where):
    m, k, n = sizes
    a, b = st.random([m, k], 0, complex, seed=1), st.random([n, k], 0, float, seed=2)
    before = _mpi.set_tuning(largest_bytes, 0, False)
    result = st.einsum("ik,jk->ji", a.distribute(**where).conj(), b.distribute(**where))
    _mpi.set_tuning(*before)
    assert_close(result.gather(), b.array @ a.array.conj().T)


LEGS = {
    "equal": st.Leg(st.Group(5), dict.fromkeys(range(5), 7)),
    "unequal": st.Leg(st.Group(0), {-2: 3, -1: 8, 0: 11, 1: 9, 2: 2}),
    "interleaved": st.Leg.from_charges(st.Group(3), [0] * 9 + [1] * 8 + [0] * 5 + [2] * 7),
    "fermionic": st.Leg(st.Group(0, fermionic=True), {-1: 7, 0: 12, 1: 8, 2: 3}),
}


@pytest.mark.skipif(MPI.COMM_WORLD.size != 3, reason="one number of ranks is enough")
@pytest.mark.parametrize("name", LEGS)
@pytest.mark.parametrize("largest_bytes", [2**30, 2**15])
def test_tensors_that_stay_in_their_shares(name, largest_bytes, where):
    """They are large enough for every executor and for threads, and shares end within blocks."""
    leg = LEGS[name]
    big = st.random([leg, leg, -leg, -leg], dtype=complex, seed=1)
    other = st.random([leg, leg, -leg, -leg], seed=2)
    matrix = st.random([leg, -leg], dtype=complex, seed=3)
    plain = st.random([leg.size, 3], seed=5)
    calls = [
        ("ijkl,lm->ijkm", big, matrix),
        ("mi,ijkl->jmkl", matrix, big),
        ("ijkl,lj->ik", big, matrix),
        ("ijkl,ijkm->lm", big, big.conj()),
        ("ijkl,ijkl->", big.astype(np.complex64), other.conj()),
        ("ijkl,klmn->ijmn", other, big),
        ("ik,jl->ijkl", matrix, matrix),
        ("ijkl,k->ijkl", big, st.random([leg.size], seed=4)),
    ]
    if name != "fermionic":
        calls += [("ijkl,ijkl->ijkl", big, other), ("ijkl,lm->ijkm", big, plain)]
    before = _mpi.set_tuning(largest_bytes, 0, True)
    with threadpool_limits(2):
        for subscripts, *operands in calls:
            spread = [t.distribute(**where) for t in operands]
            expected = st.einsum(subscripts, *operands)
            result = st.einsum(subscripts, *spread)
            assert_close(whole(result), dense_of(expected))
            for beta in (0, 2) if isinstance(expected, st.Tensor) else ():
                st.einsum(subscripts, *spread, out=result, alpha=1 - beta, beta=beta)
                assert st.allclose(result.gather(), expected, 1e-12, 1e-11), subscripts
    _mpi.set_tuning(*before)


@both_ways
def test_out_may_be_an_operand(where, tuning):
    leg = st.Leg(st.Group(0), {-1: 3, 0: 7, 1: 4})
    a = st.random([leg, -leg], dtype=complex, seed=1)
    dense = a.to_dense()
    x = a.distribute(**where)
    st.einsum("ij,jk->ik", x, x, out=x, beta=2)
    assert_close(x.gather(), dense @ dense + 2 * dense)
    x = a.distribute(**where)
    conjugate = x.conj()
    st.einsum("ij->ji", conjugate, out=x, beta=-1)
    st.einsum("ij->ji", x, out=x, alpha=3)
    assert_close(x.gather(), 3 * (dense.conj() - dense.T))
    assert_close(conjugate.gather(), dense.conj())


def test_the_other_products(where):
    leg = st.Leg(st.Group(3), {0: 3, 1: 2, 2: 4})
    a, m = st.random([leg, leg, -leg], 1, complex, seed=1), st.random([leg, -leg], seed=2)
    x, y = a.distribute(**where), m.distribute(**where)
    assert_close(st.tensordot(x, y, 1).gather(), st.tensordot(a, m, 1).to_dense())
    assert_close(np.tensordot(y, x, (1, 0)).gather(), np.tensordot(m, a, (1, 0)).to_dense())
    assert_close((m @ y @ m.to_dense()).gather(), np.linalg.matrix_power(m.to_dense(), 3))
    assert_close(st.einsum(x, [0, 1, 2], y, [2, 3], optimize=[(1, 0)]).gather(), (a @ m).to_dense())
    assert st.vdot(x, 2j * x) == pytest.approx(2j * a.norm() ** 2)
    assert st.vdot(x, st.ones(a.legs, 0)) == 0
    assert len(st.explain("ijk,kl", x, m).ranks) == where["comm"].size


@both_ways
def test_nan_reaches_the_result(where, tuning):
    leg = st.Leg(st.Group(2), {0: 9, 1: 5})
    t = st.ones([leg, -leg])
    t.block(1, 1)[2, 3] = np.nan
    result = (t.distribute(**where) @ st.zeros_like(t)).gather()
    assert np.isnan(result.block(1, 1)[2]).all()
    assert np.isnan(result.flat).sum() == 5


def test_sub_communicators_work_side_by_side_and_may_be_freed(comm, engine, tuning):
    colour = comm.rank % 2
    half = comm.Split(colour, -comm.rank)
    leg = st.Leg(st.Group(3), {0: 5 + colour, 1: 4, 2: 6})
    t = st.random([leg, -leg], seed=colour, comm=half, engine=engine)
    m = t.gather()
    assert t.comm is half
    half.Free()
    for _ in range(1 + colour):
        assert_close((t @ t @ m).gather(), np.linalg.matrix_power(m.to_dense(), 3))


@pytest.mark.parametrize("name", ["Z2", "U1"])
@both_ways
def test_fermions(name, where, tuning, folder):
    rng = generator(name, tuning)
    for trial in range(16):
        network = random_network(rng, GROUPS[name], 1 + trial % 3, vectors=False)
        spread = [t.distribute(**where) for t in network.operands]
        assert_close(whole(st.einsum(network.subscripts, *spread)), network.expected())
        t, on_ranks = max(zip(network.operands, spread, strict=True), key=lambda x: x[0].ndim)
        assert_close(on_ranks.T.gather(), t.T.to_dense())
        assert_close(on_ranks.conj().gather(), dense_conj(t))
        assert_close(st.twist(on_ranks, 0).gather(), st.twist(t, 0).to_dense())
        for other in t, random_tensor(rng, t.legs):
            assert st.vdot(on_ranks, other) == pytest.approx(st.vdot(t, other))
    st.save(folder / "t.h5", on_ranks)
    assert st.allclose(st.load(folder / "t.h5", **where).gather(), t)
