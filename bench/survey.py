"""Random contractions that no one tuned for, each against its own limit.

The limit is the slower of the bare aligned products and of one pass over operands and result at the
speed of a copy.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import symtensor as st
from threadpoolctl import threadpool_limits

from bench.cases import Case, Sectors, bell
from bench.machine import best_time

GROUPS = [(2,), (5,), (2, 2, 2), (3, 2, 2), (0,), (0,), (0, 0), (0, 0)]
Shapes = list[tuple[int, int, int]]


def _sectors(rng: np.random.Generator, moduli: tuple[int, ...]) -> Sectors:
    """Equal over Zn and a mesh, uneven over a point group, and a bell over U(1)."""
    size = int(np.exp(rng.uniform(np.log(3), np.log(400))))
    if not all(moduli):
        return bell(size, len(moduli), max(0.6, size**0.25 / (0.5 + len(moduli))))
    charges = list(itertools.product(*map(range, moduli)))
    spread = partial(rng.uniform, 0.3, 1.7) if moduli == (2, 2, 2) else lambda: 1
    return {charge: max(1, round(size / len(charges) * spread())) for charge in charges}


def _fused_sizes(moduli: tuple[int, ...], legs: list[tuple[Sectors, int]]) -> Sectors:
    sizes = Counter({(0,) * len(moduli): 1})
    for sectors, sign in legs:
        before, sizes = sizes, Counter()
        for (q, m), (p, n) in itertools.product(before.items(), sectors.items()):
            sums = (x + sign * y for x, y in zip(q, p, strict=True))
            sizes[tuple(x % k if k else x for x, k in zip(sums, moduli, strict=True))] += m * n
    return sizes


def _elements(shapes: Shapes) -> int:
    return sum(m * k + k * n + m * n for m, k, n in shapes)


def draw(
    rng: np.random.Generator, work: tuple[float, float] = (3e6, 1.5e9), least_indices: int = 1
) -> tuple[Case, Shapes]:
    """A contraction with so many multiply-adds and indices on each side, and its products."""
    while True:
        moduli = GROUPS[rng.integers(len(GROUPS))]
        rows, columns, inner = (
            x[: rng.integers(least_indices, len(x) + 1)] for x in ("abcd", "ijk", "xyz")
        )
        sectors = {index: _sectors(rng, moduli) for index in rows + columns + inner}
        signs = {index: int(rng.choice([1, -1])) for index in sectors}
        m, k, n = (
            _fused_sizes(moduli, [(sectors[index], side * signs[index]) for index in indices])
            for indices, side in ((rows, 1), (inner, -1), (columns, -1))
        )
        shapes = [(m[q], k[q], n[q]) for q in m if q in k and q in n]
        if (
            (rows or inner)
            and (columns or inner)
            and work[0] < sum(map(math.prod, shapes)) < work[1]
            and _elements(shapes) < 1.5e7
        ):
            break
    terms = rows + inner, columns + inner, rows + columns
    a, b, c = ("".join(rng.permutation(list(term))) for term in terms)
    first = "".join("+" if signs[index] > 0 else "-" for index in a)
    second = "".join("+" if (signs[index] > 0) != (index in inner) else "-" for index in b)
    dtype = "complex128" if rng.integers(3) == 2 else "float64"
    return Case("", "survey", f"{a},{b}->{c}", (first, second), moduli, sectors, dtype), shapes


def _share_of_limit(case: Case, shapes: Shapes) -> float:
    a, b = case.operands()
    out = st.einsum(case.subscripts, a, b)
    bare = [[np.ones(shape, a.dtype) for shape in ((m, k), (k, n), (m, n))] for m, k, n in shapes]
    source = np.ones(max(_elements(shapes), out.size) // 2, a.dtype)
    works = (
        partial(st.einsum, case.subscripts, a, b, out=out),
        lambda: [np.matmul(x, y, out=z) for x, y, z in bare],
        partial(np.copyto, source.copy(), source),
    )
    ours, *limits = np.min([[best_time(work, 0.1) for work in works] for _ in range(2)], axis=0)
    return float(max(limits) / ours)


def survey(threads: list[int], seed: int, count: int = 80) -> Iterator[dict[str, Any]]:
    """Limit over time: its geometric mean, its tenth percentile and its least."""
    cases = [draw(np.random.default_rng([seed, number])) for number in range(count)]
    for team in threads:
        with threadpool_limits(team):
            shares = np.array([_share_of_limit(*case) for case in cases])
        for what, value, goal in (
            ("geometric mean", np.exp(np.log(shares).mean()), 0.95),
            ("tenth percentile", np.quantile(shares, 0.1), 0.6),
            ("least", shares.min(), 0.4),
        ):
            yield {"what": f"survey, {what}", "threads": team, "ratio": value, "goal": goal}
