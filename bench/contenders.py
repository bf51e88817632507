"""Who runs which cases."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import symtensor as st

from bench import baselines, peers
from bench.cases import Case
from bench.problem import Problem, Way, tensor_block

Contender = Callable[[Problem, int], Iterator[Way]]


def _into_out(problem: Problem, _threads: int) -> Iterator[Way]:
    subscripts, a, b = problem.case.subscripts, problem.a, problem.b
    in_a, in_b, in_c = problem.case.terms
    legs = dict(zip(in_a + in_b, a.legs + b.legs, strict=True))
    out = st.ones([legs[index] for index in in_c], dtype=a.dtype) if in_c else np.ones((), a.dtype)
    yield Way(
        st.isa(), partial(st.einsum, subscripts, a, b, out=out), tensor_block, allocates=False
    )


def _whole_call(problem: Problem, _threads: int, **options: str) -> Iterator[Way]:
    run = partial(st.einsum, problem.case.subscripts, problem.a, problem.b, **options)
    yield Way(options.get("backend", st.isa()), run, tensor_block)


def _uncached(problem: Problem, _threads: int) -> Iterator[Way]:
    def run() -> st.Tensor:
        st.clear_cache()
        return st.einsum(problem.case.subscripts, problem.a, problem.b)

    yield Way(st.isa(), run, tensor_block)


PEERS: dict[str, Contender] = {
    "tenpy": peers.tenpy,
    "symmray": peers.symmray,
    "symmray-flat": peers.symmray_flat,
    "symmray-packed": peers.symmray_packed,
    "cytnx": peers.cytnx,
}
CONTENDERS: dict[str, Contender] = {
    "out": _into_out,
    "openblas": baselines.openblas,
    "mkl": baselines.mkl,
    "call": _whole_call,
    "uncached": _uncached,
    "blas": partial(_whole_call, backend="blas"),
    "numpy": partial(_whole_call, backend="numpy"),
    "numpy-loop": baselines.numpy_loop,
    "cpp-loop": baselines.cpp_loop,
    "dense": baselines.dense,
    "matmul": baselines.stacked_matmul,
    **PEERS,
}
GEMMS = ("openblas", "mkl")
# Where not all fit in memory, these still run side by side. TeNPy copies no operand.
HEATS = [("out", *GEMMS), ("call", "tenpy")]


def side_of(contender: str) -> str | None:
    """What a goal compares it as, if any does. The fastest of a side counts."""
    if contender in PEERS or contender in GEMMS:
        return "peer" if contender in PEERS else "bare GEMM"
    return contender if contender in ("out", "call", "uncached", "matmul") else None


def entrants(case: Case) -> list[str]:
    """The sweeps have the contenders of the paper's figures; the other cases have all."""
    if case.family == "scaling":
        return ["call", "numpy-loop", "dense"]
    if case.family == "stv":
        return ["out", "openblas", "call", "blas", "numpy-loop"]
    if case.family == "memory" and case.name != "dress":
        return ["out", "openblas", "call"]
    extras = {"mps64": "uncached", "peps-u1": "uncached", "tiny": "matmul"}
    special = {"dense", *extras.values()} - {extras.get(case.name)}
    if case.is_uniform and case.name != "tiny":
        special.add(
            "symmray-packed"
        )  # It is made for unequal sectors, as the flat one is for equal.
    return [name for name in CONTENDERS if name not in special]


def entrants_at_full_size(problem: Problem) -> list[str]:
    """So few that the run fits in an hour. On the longest cases, any peer is one GEMM a sector."""
    peers = ["call", "tenpy"] if problem.flops < 1e12 else []
    return ["out", "openblas", *peers]
