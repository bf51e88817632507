"""The project's speed goals, judged on one run."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from statistics import geometric_mean

from bench.contenders import PEERS
from bench.report import Data, Row, rows_of

Figure = Callable[[Row], float | None]
LARGE = r"(CC.|MM|MPS|PEPS)[ab].*|ring.*"
SMALL = "mps64|peps-u1|tiny"


def _memory(row: Row) -> float | None:
    extra = row.result("out").get("extra_bytes")
    return None if extra is None else extra / 2**20


# What, on which cases, the figure, and its least value (or, if negative, its greatest).
GOALS: list[tuple[str, str, Figure, float]] = [
    ("bare GEMM, large cases", LARGE, lambda row: row.of_gemm, 0.9),
    ("best peer, large cases", LARGE, lambda row: row.of_peer, 1),
    ("best peer, CC and PEPS (b), rings", r"(CC.|PEPS)b.*|ring.*", lambda row: row.of_peer, 3),
    ("bare GEMM, mps1k", "mps1k", lambda row: row.of_gemm, 0.85),
    (
        "roofline, bound by memory",
        "dress.*|outer|dot.*|gemv|stv311|stv113",
        lambda row: row.of_roofline,
        0.6,
    ),
    ("best peer, mps64", "mps64", lambda row: row.of_peer, 6),
    ("best peer, peps-u1", "peps-u1", lambda row: row.of_peer, 4),
    ("best peer, plan not cached", SMALL, lambda row: row.speed("uncached", *PEERS), 1),
    ("numpy.matmul, tiny", "tiny", lambda row: row.speed("call", "matmul"), 0.5),
    ("one thread, large cases", LARGE, lambda row: row.of_one_thread, 1.85),
    ("one thread, small cases", SMALL, lambda row: row.of_one_thread, 1),
    ("extra MiB", ".*", _memory, -64),
]


def verdicts(data: Data) -> Iterator[str]:
    yield "\n## Goals\n"
    yield "| against | goal | measured | missed on (threads) |\n| --- | --- | --- | --- |"
    for what, pattern, figure, bound in GOALS:
        rows = [row for row in rows_of(data) if re.fullmatch(pattern, row.name)]
        figures = {
            f"{row.name} ({row.threads})": figure(row) for row in rows if figure(row) is not None
        }
        if not figures:
            continue
        missed = [
            f"{name} {x:.2f}"
            for name, x in figures.items()
            if (x < bound if bound > 0 else x > -bound)
        ]
        goal = f"at least {bound}" if bound > 0 else f"at most {-bound}"
        measured = f"{min(figures.values()):.2f} to {max(figures.values()):.2f}"
        yield f"| {what} | {goal} | {measured} | {', '.join(missed)} |"
    for threads in sorted({row.threads for row in rows_of(data)}):
        large = [
            r.of_gemm for r in rows_of(data) if r.threads == threads and re.fullmatch(LARGE, r.name)
        ]
        if any(large):
            mean = geometric_mean(filter(None, large))
            verdict = "missed" if mean < 1 else ""
            yield f"| bare GEMM, geometric mean ({threads}) | at least 1 | {mean:.2f} | {verdict} |"
