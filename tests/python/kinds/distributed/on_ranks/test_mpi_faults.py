"""Whatever goes wrong on one rank raises on all, and leaves them in step."""

import pickle
import re
import resource

import numpy as np
import pytest
import symtensor as st
from mpi4py import MPI

LEG = st.Leg(st.Group(3), {0: 4, 1: 5, 2: 3})
OTHER = st.Leg(st.Group(3), {0: 4, 1: 5, 2: 2})
ODD = MPI.COMM_WORLD.rank == MPI.COMM_WORLD.size - 1
"""Whether this is the rank that goes its own way."""

several_ranks = pytest.mark.skipif(MPI.COMM_WORLD.size == 1, reason="needs ranks that can differ")


@pytest.fixture
def pair(where):
    """Two tensors, which must be whole and usable afterwards."""
    a, b = (st.ones([LEG, -LEG], **where) for _ in range(2))
    yield a, b
    assert (a @ b).norm() ** 2 == pytest.approx(4**4 + 5**4 + 3**4)


def pick(usual, odd):
    return odd if ODD else usual


def failing():
    yield 1 // pick(1, 0)


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda a, b, w: st.einsum("ij,jk->iz", a, b), ValueError, "which no operand has"),
        (lambda a, b, w: a @ st.ones([OTHER, -OTHER], **w), ValueError, "has size 3 in sector 2"),
        (lambda a, b, w: a + st.ones([LEG, -LEG], 1, **w), ValueError, "allow different blocks"),
        (lambda a, b, w: st.einsum("ij,jk", a, b, out=a, alpha=1j), ValueError, "cannot hold"),
        (
            lambda a, b, w: st.einsum("ij,jk", a, b, out=a.gather()),
            TypeError,
            "must be distributed",
        ),
        (lambda a, b, w: st.einsum("ij,jk", a, b, backend="blas"), ValueError, "take no backend"),
        (lambda a, b, w: a.__imul__(1j), ValueError, "the result is complex"),
        (lambda a, b, w: a.transpose(0, 0), ValueError, "no permutation of 2 legs"),
        (lambda a, b, w: a.gather(root=9), ValueError, "the root must be one of the"),
        (lambda a, b, w: a.item(), ValueError, "has 2 legs, and so is no scalar"),
        (lambda a, b, w: st.polar(a, 0), TypeError, "gather() it"),
        (lambda a, b, w: a.to_dense(), AttributeError, "gather() it first"),
        (lambda a, b, w: pickle.dumps(a), TypeError, "save() it"),
        (lambda a, b, w: st.assign(a.gather(), b), TypeError, "the target must be distributed"),
        (lambda a, b, w: st.zeros([2], comm=w["comm"], engine="x"), ValueError, "one of scalapack"),
        (lambda a, b, w: st.zeros([2], comm=0), TypeError, "a communicator of mpi4py"),
        (lambda a, b, w: st.zeros([2], comm=MPI.COMM_NULL), ValueError, "MPI_COMM_NULL"),
        (lambda a, b, w: a @ b.gather().distribute(MPI.COMM_SELF), ValueError, "different commun"),
        (lambda a, b, w: st.zeros([2**25, 2**25], **w), MemoryError, "out of memory"),
        # Bad on one rank only.
        (lambda a, b, w: a + pick(b, "b"), TypeError, "elements must be"),
        (lambda a, b, w: st.zeros(failing(), **w), ZeroDivisionError, "by zero"),
        (lambda a, b, w: st.fromfunction(abs, failing(), **w), ZeroDivisionError, "by zero"),
        (lambda a, b, w: st.frombatchfunc(abs, (2,), failing(), **w), ZeroDivisionError, "by zero"),
        (lambda a, b, w: st.einsum("ij,jk", a, pick(b, "b")), TypeError, "elements must be"),
        (lambda a, b, w: st.einsum("ij,jk", a, b, alpha=pick(1, "2")), TypeError, "be a number"),
        (lambda a, b, w: st.einsum(pick("ij,jk", "ij"), a, b), ValueError, "name 1 operands"),
        (lambda a, b, w: st.tensordot(a, b, pick(1, 3)), ValueError, "cannot sum 3 legs"),
        (lambda a, b, w: st.random([LEG], seed=pick(1, -1), **w), ValueError, "must be 0 or more"),
        (lambda a, b, w: st.ones([3], **w).put(pick(0, 3), 1), ValueError, "position 3 is not"),
        (lambda a, b, w: st.load("/no/such/file", **w), FileNotFoundError, "No such file"),
        (lambda a, b, w: st.save("/no/such/folder", a), FileNotFoundError, "No such file"),
    ],
)
def test_bad_input(call, kind, message, pair, where):
    with pytest.raises(kind, match=re.escape(message)):
        call(*pair, where)


@several_ranks
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a, b, w: st.einsum(pick("ij,jk->ik", "ij,jk->ki"), a, b), "not all in this call"),
        (lambda a, b, w: a.norm() if ODD else a.gather(), "not all in this call"),
        (lambda a, b, w: a + b if ODD else a - b, "not all in this call"),
        (lambda a, b, w: a @ pick(b, np.eye(12)), "not all in this call"),
        (lambda a, b, w: st.save("/no/such/folder", a) if ODD else a.norm(), "not all in this"),
        (lambda a, b, w: st.frombatchfunc(print, (2,), [pick(0, 1)], **w), "not all in this call"),
        (lambda a, b, w: np.maximum(a, pick(a, b)), "pass different tensors"),
        (lambda a, b, w: a ** pick(2, 3), "not all in this call"),
        (lambda a, b, w: st.einsum("ij,jk", *pick((a, b), (b, a))), "pass different tensors"),
        (lambda a, b, w: st.einsum("ij,jk", a, b, out=pick(a, b)), "pass different tensors"),
        (lambda a, b, w: st.einsum("ij,jk", a, b, out=a, beta=pick(1, 2)), "an argument"),
        (lambda a, b, w: a.__imul__(pick(2, 3)), "an argument"),
        (lambda a, b, w: a.gather(root=pick(0, 1)), "an argument"),
        (lambda a, b, w: st.random([LEG], seed=pick(1, 2), **w), "an argument"),
        (lambda a, b, w: st.zeros([pick(LEG, OTHER)], **w), "the legs, the rule or the type"),
        (lambda a, b, w: st.zeros([LEG], pick(0, 1), **w), "the legs, the rule or the type"),
        (lambda a, b, w: a.astype(pick(float, complex)), "an argument"),
        (lambda a, b, w: st.random([LEG], seed=pick(1, 2)).distribute(**w), "elements of the"),
        (lambda a, b, w: a @ (np.eye(12) * pick(1, 1 + 1e-15)), "elements of the tensor differ"),
    ],
)
def test_ranks_that_differ(call, message, pair, where):
    with pytest.raises(ValueError, match=message):
        call(*pair, where)


class OwnError(Exception):
    pass


@pytest.mark.parametrize(
    ("raised", "elsewhere"),
    [(KeyError, KeyError), (OwnError, RuntimeError), (SystemExit, RuntimeError)],
)
def test_an_exception_in_one_ranks_callback(raised, elsewhere, pair, where):
    def func(*_):
        if ODD:
            raise raised("no such integrals")
        return [0], [1.0]

    kind, last = pick(elsewhere, raised), where["comm"].size - 1
    message = pick(f"on rank {last}: {raised.__name__}: .*no such integrals", "no such integrals")
    with pytest.raises(kind, match=message):
        st.fromfunction(lambda i, j: func()[1], [LEG, -LEG], **where)
    with pytest.raises(kind, match=message):
        st.frombatchfunc(func, (4,), range(9), **where)


def test_one_rank_runs_out_of_memory(pair, where):
    # A share must be larger than any memory that malloc has in reserve.
    big = st.zeros([12_000, 12_000], **where)
    big.local[:1000] = 1
    limits = resource.getrlimit(resource.RLIMIT_AS)
    if ODD:
        with open("/proc/self/statm") as statm:
            used = int(statm.read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 2**25, limits[1]))
    try:
        with pytest.raises(MemoryError, match="out of memory"):
            st.einsum("ij,jk->ik", big, big, out=big)
    finally:
        resource.setrlimit(resource.RLIMIT_AS, limits)
    assert big.local[:1000].sum() == np.count_nonzero(big.local) == 1000


def test_a_damaged_file_raises_also_where_its_part_is_whole(pair, where, folder):
    path = folder / "t.h5"
    st.save(path, st.ones([2_500_000], **where))
    if where["comm"].rank == 0:
        data = bytearray(path.read_bytes())
        data[data.rindex(np.float64(1).tobytes())] ^= 1
        path.write_bytes(data)
    where["comm"].Barrier()
    with pytest.raises(ValueError, match="the checksum of elements 2097152 to 2499999 is wrong"):
        st.load(path, **where)


def test_a_build_without_cyclops_says_how_to_get_it(comm):
    if "cyclops" in st.available_engines():
        pytest.skip("built with Cyclops")
    with pytest.raises(ValueError, match="build Symtensor again with CTF_ROOT"):
        st.zeros((2, 2), backend="ctf")


@pytest.mark.parametrize("calls_follow", [False, True])
def test_an_exception_of_ones_own_reaches_all_that_work_collectively(pair, comm, calls_follow):
    def work():
        with st.collectively(comm), st.collectively(comm):
            next(failing())
            if calls_follow:
                pair[0].norm()

    with pytest.raises(ZeroDivisionError, match="by zero"):
        work()
