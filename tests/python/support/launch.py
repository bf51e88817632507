"""Running programs in a process of their own, or on several ranks."""

import importlib.util
import os
import subprocess
import sys
import textwrap

import pytest

# More ranks than cores, also as root, with Open MPI 4 or 5.
MPI_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_btl": "^tcp,openib",
}


def _run(command, environment, **options):
    return subprocess.run(
        command,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=900,
        check=False,
        **options,
    )


def run(program, **environment):
    return _run([sys.executable, "-c", textwrap.dedent(program)], environment)


def output_of(program, **environment):
    done = run(program, **environment)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.split()


def job(ranks, *arguments, cwd=None, within=(), options=(), **environment):
    """Python under mpirun. Skips the test without MPI, unless `make test` insists on it."""
    parts = ("symtensor._mpi", "mpi4py")
    if not all(map(importlib.util.find_spec, parts)) and not os.environ.get("SYMTENSOR_TEST_ALL"):
        pytest.skip("built without MPI, or mpi4py is missing")
    mpirun = [*within, "mpirun", *options, "--timeout", "800", "-n", str(ranks)]
    command = [*mpirun, sys.executable, *map(str, arguments)]
    return _run(command, MPI_ENVIRONMENT | environment, cwd=cwd)


def on_ranks(ranks, *arguments, **options):
    """The output of a job that must succeed."""
    done = job(ranks, *arguments, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
