"""Measurements beside the cases: passes over memory, planning, and sharing cores with PySCF."""

from __future__ import annotations

import importlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import symtensor as st
from threadpoolctl import threadpool_limits

from bench.cases import Case
from bench.machine import best_time, roofs


def _tensors() -> Iterator[tuple[str, st.Tensor]]:
    for name, group, sizes, dtype in [
        ("Z16, sectors of 8", st.Group(16), [8] * 16, float),
        ("Z27, sectors of 4, complex", st.Group(27), [4] * 27, complex),
        ("Z2, sectors of 40", st.Group(2), [40] * 2, float),
        ("U(1), sectors of 6 to 30", st.Group(0), [6, 19, 30, 19, 6], float),
    ]:
        leg = st.Leg(group, list(enumerate(sizes)))
        yield name, st.random([leg, leg, -leg, -leg], dtype=dtype, seed=0)


def algebra(threads: list[int]) -> Iterator[dict[str, Any]]:
    """Bytes read and written per second, into memory that is already there."""
    for name, t in _tensors():
        out = t.copy()
        for count in threads:
            bandwidth = roofs(count)["bandwidth"]
            for operation, work, passes in [
                ("assign(a, b)", partial(st.assign, out, t), 2),
                ("a += b", partial(out.__iadd__, t), 3),
                ("ijab->jiba", partial(st.einsum, "ijab->jiba", t, out=out), 2),
                ("ijab->abij", partial(st.einsum, "ijab->abij", t, out=out), 2),
                ("a += b.transpose(0, 1, 3, 2)", partial(out.__iadd__, t.transpose(0, 1, 3, 2)), 3),
            ]:
                with threadpool_limits(count):
                    rate = passes * t.nbytes / best_time(work, 0.2) / 1e9
                yield {
                    "tensor": name,
                    "operation": operation,
                    "threads": count,
                    "rate": rate,
                    "bandwidth": bandwidth,
                }


def planning() -> Iterator[dict[str, Any]]:
    """The time and size of a plan, and the same at about ten and a hundred times as many blocks."""
    for name, moduli, counts in [("Zn", None, (12, 26, 56)), ("U(1)", 0, (13, 28, 60))]:
        for count in counts:
            sectors = {(q,): 2 if moduli is None else 1 + q % 3 for q in range(count)}
            case = Case(
                "",
                "",
                "iajb,bkal->ikjl",
                ("++--",) * 2,
                (count if moduli is None else 0,),
                dict.fromkeys("iajbkl", sectors),
            )
            a, b = case.operands()

            def plan(case: Case = case, a: st.Tensor = a, b: st.Tensor = b) -> st.Explanation:
                st.clear_cache()
                return st.explain(case.subscripts, a, b)

            yield {
                "group": name,
                "blocks": a.nblocks,
                "seconds": best_time(plan, 0.1),
                "bytes": plan().plan_bytes,
            }


def beside_pyscf(threads: list[int]) -> Iterator[dict[str, Any]]:
    """10,000 small contractions between calls of `pyscf.lib.dot`, which has threads of its own."""
    dot, matrix = importlib.import_module("pyscf.lib").dot, np.ones((64, 64))
    leg = st.Leg(st.Group(2), {0: 4, 1: 4})
    t = st.ones([leg, leg, -leg, -leg])

    def work() -> None:
        for _ in range(10_000):
            dot(matrix, matrix)
            st.einsum("ijab,abkl", t, t)

    for count in threads:
        with threadpool_limits(count, user_api="openmp"):
            yield {"threads": count, "seconds": best_time(work, 1)}
