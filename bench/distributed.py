"""Ranks against threads and against Cyclops, memory per rank, and the projection to many nodes."""

from __future__ import annotations

import json
import re
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np
import symtensor as st

from bench import crystal, report
from bench.cases import Case, paper_cases
from bench.footprint import launch

# The contenders take turns, and the best time of each counts. Single times differ by a third.
ROUNDS = 5
# What the projection assumes of a node. The first two rates are per rank, as measured here.
RANKS_PER_NODE = 64
FLOPS_PER_SECOND = 28e9
COPIED_BYTES_PER_SECOND = 2e9
NETWORK_BYTES_PER_SECOND = 12.5e9


def _launch(case: Case, ranks: int, engine: str, threads: int = 1) -> dict[str, Any]:
    result = launch(["bench.rank", case.name, engine], ranks, threads)
    print(
        f" {engine}({ranks or threads}) {report.duration(result['seconds'])};", end="", flush=True
    )
    return result


def _measure(case: Case, rounds: int) -> dict[str, Any]:
    print(f"{case.name}:", end="", flush=True)
    ways = {"threads": (0, "threads", 2), "scalapack": (2, "scalapack")}
    if "cyclops" in st.available_engines():
        ways["cyclops"] = (2, "cyclops")
    turns = [{name: _launch(case, *way) for name, way in ways.items()} for _ in range(rounds)]
    results = {name: min((t[name] for t in turns), key=lambda r: r["seconds"]) for name in ways}
    results |= {f"scalapack-{ranks}": _launch(case, ranks, "scalapack") for ranks in (4, 8)}
    print()
    for name, result in results.items():
        if not np.isclose(result["check"], results["threads"]["check"], rtol=1e-12, atol=0):
            raise ArithmeticError(f"{case.name}: the result of {name} is not that of one process")
    return results


def _measured_tables(data: dict[str, dict[str, Any]]) -> Iterator[str]:
    def speed(results: dict[str, Any], other: str) -> str:
        if other not in results:
            return "missing"
        return f"{results[other]['seconds'] / results['scalapack']['seconds']:.2f}"

    yield from report.table(
        "Two ranks of one thread: times as fast as each",
        ["case", "time", "one process of two threads", "Cyclops"],
        (
            [
                name,
                report.duration(r["scalapack"]["seconds"]),
                speed(r, "threads"),
                speed(r, "cyclops"),
            ]
            for name, r in data.items()
        ),
    )
    yield from report.table(
        "Greatest peak memory of a rank, over its share of operands and result",
        ["case", "engine", "ranks", "measured", "with Python and MPI", "predicted"],
        (
            [
                name,
                way.partition("-")[0],
                r["ranks"],
                *(f"{r[key] / r['share']:.2f}" for key in ("rise", "peak")),
                "" if way == "cyclops" else f"{r['predicted'] / r['share']:.2f}",
            ]
            for name, results in data.items()
            for way, r in results.items()
            if way != "threads"
        ),
    )


def _projected(case: Case, nodes: int, growth: float) -> tuple[float, float]:
    """Seconds and flops, with the sectors grown by a factor. Nothing overlaps, and every byte
    that a rank sends leaves its node."""
    operands = []
    for operand in range(2):
        legs = case.legs(operand)
        sym = [case.signs[operand], [leg.charges for leg in legs], 0, case.moduli[0]]
        shape = st.get_full_shape([round(leg.sizes[0] * growth) for leg in legs], sym)
        operands.append(st.array(np.broadcast_to(0.0, shape), sym))  # Takes no memory.
    ranks = nodes * RANKS_PER_NODE
    plan = st.explain(case.subscripts, *operands, ranks=ranks)
    share = (sum(t.nbytes for t in operands) + plan.result_bytes) / ranks
    network = RANKS_PER_NODE / NETWORK_BYTES_PER_SECOND if nodes > 1 else 0
    slowest = max(
        rank.flops / FLOPS_PER_SECOND
        + (share + rank.bytes_sent) / COPIED_BYTES_PER_SECOND
        + rank.bytes_sent * network
        for rank in plan.ranks
    )
    return slowest, plan.flops


def _projection_tables() -> Iterator[str]:
    cases, counts = list(paper_cases(full=True)), (1, 2, 4, 8, 16, 32, 64)

    def rate(case: Case, nodes: int) -> str:
        seconds, flops = _projected(case, nodes, nodes ** (1 / max(map(len, case.terms))))
        return f"{flops / seconds / nodes / 1e9:.0f}"

    yield from report.table(
        "Projected strong scaling: seconds, by nodes",
        ["case", *map(str, counts)],
        (
            [case.name, *(f"{_projected(case, nodes, 1)[0]:.2g}" for nodes in counts)]
            for case in cases
            if re.match("CC1|PEPS", case.name)
        ),
    )
    yield from report.table(
        "Projected weak scaling: GFLOP/s per node, by nodes",
        ["case", *map(str, counts)],
        ([case.name, *(rate(case, nodes) for nodes in counts)] for case in cases),
    )


def run(options: Namespace) -> int:
    pattern = "CC1b|PEPSb" if options.cases == ".*" else options.cases
    cases = [
        c for full in (True, False) for c in paper_cases(full) if re.fullmatch(pattern, c.name)
    ]
    data = {case.name: _measure(case, ROUNDS) for case in cases}
    tables = [*_measured_tables(data), *_projection_tables()]
    if re.fullmatch(options.cases, "diamond"):
        data["diamond"] = crystal.measure()
        tables += crystal.tables(data["diamond"])
    text = "\n".join(tables)
    options.output.mkdir(parents=True, exist_ok=True)
    (options.output / "distributed.json").write_text(json.dumps(data, indent=1))
    (options.output / "distributed.md").write_text(text + "\n")
    print(f"{text}\n\nJSON and tables are in {options.output}")
    return 0
