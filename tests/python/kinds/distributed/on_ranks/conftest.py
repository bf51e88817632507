"""These tests run on every rank of an MPI job; ../test_distributed.py starts them."""

import os
import sys

import pytest
import symtensor as st
from mpi4py import MPI
from symtensor import _mpi


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """The other ranks would wait for one that has failed."""
    report = yield
    if report.failed:
        with item.config.pluginmanager.getplugin("capturemanager").global_and_fixture_disabled():
            print(f"\nrank {MPI.COMM_WORLD.rank}: {item.nodeid}\n{report.longreprtext}")
            sys.stdout.flush()
        MPI.COMM_WORLD.Abort(1)
    return report


@pytest.fixture(scope="session")
def comm():
    return MPI.COMM_WORLD


@pytest.fixture(scope="session")
def engine(comm):
    name = os.environ.get("SYMTENSOR_TEST_ENGINE", "scalapack")
    st.zeros([], comm=comm, engine=name)  # Cyclops must start on all ranks.
    return name


@pytest.fixture(scope="session")
def where(comm, engine):
    return {"comm": comm, "engine": engine}


# The largest message in bytes, the least flops that ranks share, and whether tensors stay in place.
TUNINGS = {"usual": None, "small chunks": (96, 0, False), "stationary": (96, 0, True)}


@pytest.fixture(params=["usual", "small chunks"])
def tuning(request):
    """With small chunks, tiny tensors take many rounds and waves, and sectors many ranks."""
    before = TUNINGS[request.param] and _mpi.set_tuning(*TUNINGS[request.param])
    yield request.param
    if before:
        _mpi.set_tuning(*before)


@pytest.fixture
def folder(comm, tmp_path):
    """The same on all ranks."""
    yield comm.bcast(tmp_path)
    comm.Barrier()
