"""Decompositions, new results and three-multiplication products, each beside its own baseline."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import symtensor as st
from threadpoolctl import threadpool_limits

from bench.cases import MM, cyclic, mps_case
from bench.machine import best_time

Row = dict[str, Any]
Work = Callable[[], Any]


def times_in_turns(
    *contenders: tuple[Work, int], turns: int = 4, seconds: float = 0.4
) -> list[float]:
    """Of each work on its number of threads. They take turns, to meet the same noise."""

    def turn(work: Work, threads: int) -> float:
        with threadpool_limits(threads):
            work()  # Meanwhile the threads of the one before stop spinning.
            return best_time(work, seconds)

    return list(np.min([[turn(*one) for one in contenders] for _ in range(turns)], axis=0))


def _two_site_tensor(bond: int) -> st.Tensor:
    """Its singular values fall by a factor of 1e-6 in each sector."""
    left, site, _, _ = mps_case("", bond).legs(1)
    u, s, vh = st.svd(st.random([left, site, site, -left], seed=0) - 0.5, (0, 1))
    values = np.concatenate([n * np.logspace(0, -6, n) for n in s.legs[0].sizes])
    return st.tensordot(st.scale(u, -1, values), vh, 1)


def decompositions(threads: int) -> Iterator[Row]:
    for bond in (256, 1024):
        t = _two_site_tensor(bond)
        matrices = [block.copy() for _, block in t.fuse(0, 1).fuse(1, 2).blocks()]

        def loop(matrices: list[Any] = matrices) -> list[Any]:
            return [np.linalg.svd(matrix, full_matrices=False) for matrix in matrices]

        ours = [
            partial(st.svd, t, (0, 1), bond),
            partial(st.svd, t, (0, 1), bond, method="gram"),
            partial(st.svd, t, (0, 1), bond // 8, method="randomized"),
        ]
        direct, gram, randomized, *loops = times_in_turns(
            *((work, threads) for work in ours), (loop, 1), (loop, threads)
        )
        for what, ratio, goal in (
            ("svd over a NumPy loop", min(loops) / direct, 1.7),
            ("gram over a NumPy loop", min(loops) / gram, 2.5),
            ("randomized, keeping a sixteenth, over svd", direct / randomized, 5),
        ):
            yield {"what": f"{what}, bond {bond}", "threads": threads, "ratio": ratio, "goal": goal}


def new_results(threads: int) -> Iterator[Row]:
    case = cyclic("", "", "ia,jb->ijab", "+- +-", 4, {"ijab": 24})
    call = partial(st.einsum, case.subscripts, *case.operands())
    whole, into = times_in_turns((call, threads), (partial(call, out=call()), threads))
    what = "a new result of 170 MB over out="
    yield {"what": what, "threads": threads, "ratio": into / whole, "goal": 1 / 1.2}


def three_products(threads: int) -> Iterator[Row]:
    case = cyclic("", "", *MM, 2, {"ijk": 1500}, "complex128")
    a, b = case.operands()
    out = a @ b
    ours = partial(st.einsum, case.subscripts, a, b, out=out, backend="native_3m")
    bare = partial(np.matmul, a.array, b.array, out=out.array)
    seconds, baseline = times_in_turns((ours, threads), (bare, threads))
    yield {
        "what": "native_3m over zgemm",
        "threads": threads,
        "ratio": baseline / seconds,
        "goal": 1.2,
    }


def all_ratios(threads: list[int]) -> Iterator[Row]:
    yield from decompositions(max(threads))
    for team in threads:
        yield from new_results(team)
        yield from three_products(team)
