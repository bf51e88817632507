"""Threads, signals and memory, at their worst."""

import concurrent.futures

import numpy as np
import pytest
import symtensor as st
from launch import output_of
from oracle import assert_close, generator

CAP = """
import resource, time, numpy as np, symtensor as st
def cap(extra):
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + extra, -1))
"""


def test_python_threads_share_operands_plans_and_conjugates():
    legs = [st.Leg(st.Group(3), {0: 9 + n, 1: 8, 2: 7}) for n in range(3)]
    tensors = [st.random([leg, leg, -leg, -leg], dtype=complex, seed=1) for leg in legs]

    def work(number):
        t, backend = tensors[number % 3], ("native", "blas")[number % 2]
        if number % 7 == 0:
            st.clear_cache()
        return st.einsum("ijab,klab->ijkl", t, t.conj(), backend=backend).flat, t.conj().flat

    expected = [work(number) for number in range(6)]
    with concurrent.futures.ThreadPoolExecutor(6) as pool:
        for number, (product, conjugate) in enumerate(pool.map(work, range(90))):
            assert_close(product, expected[number % 6][0])
            assert np.array_equal(conjugate, expected[number % 6][1])


def test_the_same_input_and_threads_give_the_same_bits():
    program = """
        import hashlib, symtensor as st
        leg = st.Leg(st.Group(0), {-1: 11, 0: 23, 1: 12})
        t = st.random([leg, leg, -leg, -leg], seed=1) - 0.5
        for subscripts in ["ijab,abkl->ijkl", "ijab,abjk->ik", "ijab,abij->", "ijab,bkij->ak"]:
            results = (st.einsum(subscripts, t, t) for _ in range(12))
            print(*{hashlib.sha1(getattr(r, "flat", r)[:].tobytes()).hexdigest() for r in results})
    """
    first = output_of(program, OMP_NUM_THREADS="3")
    assert len(first) == 4
    assert output_of(program, OMP_NUM_THREADS="3") == first


def test_threadpoolctl_limits_our_threads():
    program = """
        import os, symtensor as st
        from threadpoolctl import threadpool_limits
        t = st.random([600, 600])
        for limit in (1, 3):
            before = len(os.listdir("/proc/self/task"))
            with threadpool_limits(limit, user_api="openmp"):
                t @ t
                print(st.num_threads(), len(os.listdir("/proc/self/task")) - before + 1)
        print(st.num_threads())
    """
    assert output_of(program, OMP_NUM_THREADS="4") == ["1", "1", "3", "3", "4"]


@pytest.mark.parametrize("threads", ["1", "2"])
def test_ctrl_c_stops_a_long_contraction(threads):
    """Each of these would take minutes. A handler may itself contract."""
    program = """
        import signal, time, numpy as np, symtensor as st
        def interrupt(*_):
            small = st.ones([70, 70])
            assert (small @ small).array[0, 0] == 70
            signal.default_int_handler(*_)
        signal.signal(signal.SIGALRM, interrupt)
        wide = np.broadcast_to(1.0, (3000, 10**6))
        out = st.ones([3000, 3000])
        for call in (
            lambda: st.einsum("ik,jk->ij", wide, wide),
            lambda: st.einsum("ik,jk,jl->il", wide, wide, out, out=out, optimize=[(0, 1), (0, 1)]),
            lambda: st.vdot(*[np.broadcast_to(1.0, (10**5, 10**5))] * 2),
            lambda: st.einsum("ki,kj->ij", *[np.broadcast_to(np.ones(4), (10**10, 4))] * 2),
        ):
            signal.setitimer(signal.ITIMER_REAL, 0.3)
            start = time.monotonic()
            try:
                call()
            except KeyboardInterrupt:
                print(time.monotonic() - start - 0.3)
        assert (out.array == 1).all() and (out @ np.ones(3000)).array[0] == 3000
    """
    delays = [float(delay) for delay in output_of(program, OMP_NUM_THREADS=threads)]
    assert len(delays) == 4
    assert max(delays) < 1


def test_a_signal_handler_that_returns_leaves_the_result_right():
    program = """
        import signal, numpy as np, symtensor as st
        small, calls = st.random([300, 300]), []
        signal.signal(signal.SIGALRM, lambda *_: calls.append(small @ small))
        signal.setitimer(signal.ITIMER_REAL, 0.01, 0.05)
        wide = np.broadcast_to(1.0, (500, 60_000))
        result = st.einsum("ik,jk->ij", wide, wide)
        signal.setitimer(signal.ITIMER_REAL, 0)
        print(len(calls) > 1, (result == 60_000).all())
    """
    assert output_of(program, OMP_NUM_THREADS="1") == ["True", "True"]


def test_memory_levels_off_over_many_structures():
    program = """
        import symtensor as st
        def resident():
            return int(open("/proc/self/statm").read().split()[1]) * 4096 / 2**20
        start = resident()
        for n in range(10_000):
            leg = st.Leg(st.Group(0), {n: 1 + n % 3, n + 1: 2, n + 2: 1})
            t = st.ones([leg, leg, -leg, -leg])
            st.einsum("ijab,abkl->ijkl", t, t.conj().transpose(2, 3, 0, 1))
            if n % 5000 == 4999:
                print(resident() - start)
    """
    halfway, end = map(float, output_of(program))
    assert end < halfway + 4
    assert end < 64


@pytest.mark.parametrize("imports", ["pyscf.lib, symtensor", "symtensor, pyscf.lib"])
def test_small_contractions_between_calls_of_pyscf(imports):
    """bench/extras.py times the same on one thread and two."""
    pytest.importorskip("pyscf")
    program = f"""
        import {imports}, numpy as np
        leg = symtensor.Leg(symtensor.Group(2), {{0: 4, 1: 4}})
        t, m = symtensor.ones([leg, leg, -leg, -leg]), np.ones((8, 8))
        total = 0
        for _ in range(10_000):
            total += pyscf.lib.dot(m, m)[0, 0] + symtensor.einsum("ijab,abkl", t, t).flat[0]
        print(total)
    """
    assert output_of(program, OMP_NUM_THREADS="2") == ["400000.0"]


def test_sizes_past_the_limits_are_refused_at_once_under_a_cap():
    program = """
leg = st.Leg(st.Group(2), {0: 1, 1: 1})
many = st.Leg(st.Group(0), {q * q: 1 for q in range(20_000)})
vector = np.broadcast_to(1.0, 2**30)
cap(2**26)
for call in (
    lambda: st.zeros([leg] * 65),
    lambda: st.zeros([leg] * 34),
    lambda: st.zeros([2**40, 2**40], 0),
    lambda: st.zeros([2**62, 2**62, 2**62], 0),
    lambda: st.zeros([many] * 4),
    lambda: st.einsum("i,j->ij", vector, vector),
    lambda: st.fuse([2**40, 2**40]),
):
    try:
        call()
    except ValueError as error:
        print("limited" in str(error) or "more than" in str(error))
"""
    assert output_of(CAP + program) == ["True"] * 7


@pytest.mark.parametrize("room", [0, 2**21, 2**23, 2**25])
def test_running_out_of_memory_is_an_exception_and_loses_nothing(room):
    program = f"""
leg = st.Leg(st.Group(2), {{0: 40, 1: 41}})
t = st.ones([leg, leg, -leg, -leg])
cap({room})
for call in (
    lambda: st.einsum("ijab,abkl->ijkl", t, t),
    lambda: st.einsum("ijab,abkl->ijkl", t, t, out=t, beta=2),
    lambda: st.einsum("ijab,abkl,klmn", t, t, t, out=t),
    lambda: t.to_dense(),
    lambda: t + t,
    lambda: t.__iadd__(t.transpose(1, 0, 2, 3)),
):
    try:
        call()
    except MemoryError:
        print("refused")
print(abs(t.norm() ** 2 / t.size - 1) < 1e-14, t.flat.min(), t.flat.max())
"""
    output = output_of(CAP + program, OMP_NUM_THREADS="1" if room == 0 else "2")
    assert output == ["refused"] * 6 + ["True", "1.0", "1.0"]


@pytest.mark.slow
def test_more_than_2_to_the_31_elements():
    """Needs 18 GB."""
    long, short = (
        st.Leg(st.Group(2), {0: 2**24 + 5, 1: 2**24 + 3}),
        st.Leg(st.Group(2), {0: 66, 1: 66}),
    )
    a = st.random([long, -short], dtype=np.float32, seed=1)
    m = st.random([short, -short], dtype=np.float32, seed=2)
    assert a.size > 2**31
    result = st.einsum("ij,jk->ki", a, m)
    rows = np.r_[0:3, 2**24 - 3 : 2**24 + 3, generator().integers(2**24, size=1000)]
    for q in (0, 1):
        expected = a.block(q, q)[rows].astype(float) @ m.block(q, q)
        assert_close(result.block(q, q)[:, rows].T, expected)
    del result
    gram = st.einsum("ij,ik->jk", a.conj(), a)
    column = a.block(1, 1)[:, 65].astype(float)
    assert gram.block(1, 1)[65, 65] == pytest.approx(column @ column, rel=1e-4)
