"""The process around us: its exit, forks, signals, stacks, memory and BLAS."""

import textwrap

import pytest
from launch import output_of, run

CAP = """
import resource
def cap(spare):
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + spare * 2**20, resource.RLIM_INFINITY))
"""


def with_cap(program, **environment):
    return output_of(CAP + textwrap.dedent(program), **environment)


@pytest.mark.parametrize("call", ["t @ t", "st.svd(t, 0)", "t + t", "t.to_dense()"])
def test_a_daemon_thread_is_at_work_while_the_interpreter_exits(call):
    program = f"""
        import threading, symtensor as st
        t, started = st.random([st.Leg(st.Group(2), {{0: 60, 1: 60}})] * 2), threading.Event()
        def work():
            while True:
                {call}
                started.set()
        for _ in range(3):
            threading.Thread(target=work, daemon=True).start()
        started.wait()
    """
    done = run(program)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_exit_does_not_wait_for_a_thread_that_is_stuck_loading_scipy():
    program = """
        import importlib, signal, threading, symtensor as st
        signal.alarm(60)
        stuck = threading.Event()
        importlib.import_module = lambda name: stuck.set() or threading.Event().wait()
        threading.Thread(target=st.svd, args=(st.ones([2, 2]), 0), daemon=True).start()
        stuck.wait()
    """
    assert run(program).returncode == 0


@pytest.mark.parametrize("loaded", ["", "import scipy.linalg"])
@pytest.mark.parametrize("call", ["st.svd(t, 0)", "st.einsum('ij,jk', t, t, backend='blas')"])
def test_blas_with_the_address_space_nearly_used_up(call, loaded):
    program = f"""
        import signal, symtensor as st
        {loaded}
        signal.alarm(120)
        t = st.random([st.Leg(st.Group(2), {{0: 300, 1: 300}})] * 2)
        for spare in 2, 10, 20, 30, 45, 60, 80, 120, 160, 240, 2000:
            cap(spare)
            try:
                {call}
                print("done")
            except MemoryError:
                print("refused")
    """
    outcomes = with_cap(program, OMP_NUM_THREADS="2")
    assert (outcomes[0], outcomes[-1]) == ("refused", "done")


@pytest.mark.parametrize("size", ["1G", "32k"])
def test_stacks_that_do_not_fit_leave_the_work_to_one_thread(size):
    program = """
        import symtensor as st
        t = st.ones([500, 500])
        cap(200)
        print((t @ t).min())
    """
    assert with_cap(program, OMP_NUM_THREADS="2", OMP_STACKSIZE=size) == ["500.0"]


MANY_SECTORS = """
    import os, signal, threading, time, scipy.linalg, symtensor as st, threadpoolctl
    leg = st.Leg(st.Group(0), dict.fromkeys(range(200), 200))
    t = st.random([leg, -leg])
    def blas_threads():
        pools = threadpoolctl.threadpool_info()
        return min(pool["num_threads"] for pool in pools if pool["user_api"] == "blas")
"""


def test_a_fork_during_svd_leaves_blas_its_threads():
    program = """
    threadpoolctl.threadpool_limits(2)
    worker = threading.Thread(target=st.svd, args=(t, 0))
    worker.start()
    while worker.is_alive() and blas_threads() > 1:
        pass
    print(blas_threads(), flush=True)
    if os.fork() == 0:
        st.svd(st.ones([2, 2]), 0)
        os._exit(blas_threads())
    print(os.waitstatus_to_exitcode(os.wait()[1]))
    """
    assert output_of(MANY_SECTORS + program, OMP_NUM_THREADS="2") == ["1", "2"]


def test_ctrl_c_stops_svd_between_sectors():
    """If it were seen only at the end, the handler would find BLAS with its threads back."""
    program = """
    threadpoolctl.threadpool_limits(2)
    def stop(*_):
        if blas_threads() == 1:
            raise KeyboardInterrupt
        signal.setitimer(signal.ITIMER_REAL, 0.05)
    signal.signal(signal.SIGALRM, stop)
    signal.setitimer(signal.ITIMER_REAL, 0.05)
    try:
        st.svd(t, 0)
    except KeyboardInterrupt:
        print("stopped", blas_threads())
    """
    assert output_of(MANY_SECTORS + program, OMP_NUM_THREADS="2") == ["stopped", "2"]


def test_a_scipy_with_64_bit_integers_is_refused():
    program = """
        import ctypes, symtensor as st
        from scipy.linalg import cython_lapack
        @ctypes.CFUNCTYPE(None, *[ctypes.POINTER(ctypes.c_int64)] * 3)
        def version(major, minor, patch):
            major[0], minor[0], patch[0] = 3, 12, 0
        new = ctypes.pythonapi.PyCapsule_New
        new.restype, new.argtypes = ctypes.py_object, [ctypes.c_void_p] * 3
        signature = b"void (blas_int *, blas_int *, blas_int *)"
        cython_lapack.__pyx_capi__["ilaver"] = new(version, signature, None)
        st.svd(st.ones([2, 2]), 0)
    """
    assert "RuntimeError: this SciPy's BLAS has 64-bit integers" in run(program).stderr


@pytest.mark.parametrize(("call", "side"), [("svd", 26754), ("eigh", 32767)])
def test_a_sector_past_lapacks_workspace_is_refused_before_it_is_copied(call, side):
    program = f"""
        import numpy as np, scipy.linalg, symtensor as st
        cap(500)
        st.{call}(np.broadcast_to(1.0, ({side}, {side})), 0)
    """
    assert "too large for LAPACK's 32-bit sizes" in run(CAP + textwrap.dedent(program)).stderr


def test_planning_many_sectors_takes_little_memory():
    """Tables for all pairs of sectors would need gigabytes."""
    program = """
        import numpy as np, symtensor as st
        leg = st.Leg(st.Group(0), dict.fromkeys(range(-20_000, 20_000), 1))
        t = st.ones([leg, -leg])
        cap(200)
        print(st.vdot(t, t), st.einsum("ij,ji->", t, t), st.einsum("ij,ij->ij", t, t).sum())
        print(st.einsum("ii->", t), (t @ t).sum(), st.einsum("ij,jk,ki->", t, t, t))
    """
    assert with_cap(program) == ["40000.0"] * 6


def test_scattered_charges_are_refused_within_200_mb():
    program = """
        import numpy as np, symtensor as st
        charges = np.random.default_rng(0).integers(10**9, size=(6, 100))
        legs = [st.Leg.from_charges(st.Group(0), row) for row in charges]
        cap(200)
        try:
            print(st.zeros(legs, 3 * 10**9).nblocks > 0)
        except ValueError as error:
            print("limit" in str(error))
    """
    assert with_cap(program) == ["True"]
