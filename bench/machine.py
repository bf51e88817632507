"""The machine: its roofs, its BLAS libraries, and the baselines that are written in C++."""

from __future__ import annotations

import ctypes
import functools
import importlib.metadata
import platform
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import symtensor as st
from threadpoolctl import threadpool_info, threadpool_limits

BUILD = Path(__file__).resolve().parent.parent / "build" / "bench"


@functools.cache
def baselines() -> ctypes.CDLL:
    library = ctypes.CDLL(str(BUILD / "libbench_baselines.so"))
    pointer, integer, flag = ctypes.c_void_p, ctypes.c_int64, ctypes.c_bool
    library.multiply_add.argtypes = [integer, ctypes.c_double, pointer]
    library.multiply_add.restype = ctypes.c_double
    library.copy_memory.argtypes = [pointer, pointer, integer]
    library.permute_blocks.argtypes = [pointer, integer, integer, flag, flag]
    library.multiply_blocks.argtypes = [
        pointer,
        pointer,
        integer,
        pointer,
        pointer,
        flag,
        flag,
        flag,
    ]
    return library


def numpys_openblas() -> dict[str, Any]:
    return next(info for info in threadpool_info() if "numpy" in info["filepath"])


def openblas_gemm(dtype: str) -> Any:
    name = "scipy_zgemm_64_" if dtype == "complex128" else "scipy_dgemm_64_"
    return getattr(ctypes.CDLL(numpys_openblas()["filepath"]), name)


def mkl_gemm(dtype: str) -> Any:
    found = sorted(Path(sys.prefix, "lib").glob("libmkl_rt.so*"))
    if not found:
        raise ModuleNotFoundError("mkl")
    return getattr(ctypes.CDLL(str(found[0])), "zgemm_" if dtype == "complex128" else "dgemm_")


def best_time(
    work: Callable[[], Any], seconds: float, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The shortest time per call. Quick calls are timed in batches of a millisecond or more."""
    best, calls, end = float("inf"), 1, clock() + seconds
    while best == float("inf") or clock() < end:
        start = clock()
        for _ in range(calls):
            work()
        elapsed = clock() - start
        best = min(best, elapsed / calls)
        calls *= 4 if elapsed < 1e-3 else 1
    return best


def roofs(threads: int) -> dict[str, float]:
    """The FMA peak in GFLOP/s, and memcpy's bandwidth in GB/s, reading and writing both counted."""
    library, sink, share = baselines(), ctypes.c_double(), 256 << 20
    source, target = np.ones((2, threads * share), dtype=np.uint8)
    with threadpool_limits(threads):
        multiply_add = functools.partial(library.multiply_add, 3_000_000, 0.5, ctypes.byref(sink))
        copy = functools.partial(library.copy_memory, target.ctypes.data, source.ctypes.data, share)
        return {
            "peak": multiply_add() / best_time(multiply_add, 0.3) / 1e9,
            "bandwidth": 2 * source.nbytes / best_time(copy, 0.3) / 1e9,
        }


def describe() -> dict[str, str]:
    cpuinfo = Path("/proc/cpuinfo").read_text().splitlines()
    fields = {
        key.strip(): value.strip() for key, _, value in (line.partition(":") for line in cpuinfo)
    }
    openblas = numpys_openblas()
    facts = {
        "CPU": f"{fields.get('model name', platform.machine())}, family {fields.get('cpu family')}",
        "Symtensor": f"{st.__version__}, {st.isa()} kernels",
        "OpenBLAS": f"{openblas['version']}, {openblas['architecture']} kernels",
    }
    for package in ("numpy", "mkl", "physics-tenpy", "symmray", "cytnx"):
        try:
            facts[package] = importlib.metadata.version(package)
        except importlib.metadata.PackageNotFoundError:
            facts[package] = "missing"
    return facts
