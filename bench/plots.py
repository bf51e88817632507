"""The paper's three figures, from our measurements."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bench.contenders import GEMMS, PEERS
from bench.report import Data, Row, rows_of


def _bars(rows: list[Row], series: dict[str, tuple[str, ...]], path: Path) -> None:
    threads = max(row.threads for row in rows)
    rows = [row for row in rows if row.threads == threads]
    series = {label: names for label, names in series.items() if any(r.time(*names) for r in rows)}
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    axes, width = figure.subplots(), 0.8 / len(series)
    for number, (label, contenders) in enumerate(series.items()):
        rates = [row.case["flops"] / 1e9 / (row.time(*contenders) or np.inf) for row in rows]
        axes.bar(np.arange(len(rows)) + (number + 0.5) * width - 0.4, rates, width, label=label)
    axes.set_xticks(range(len(rows)), [row.name for row in rows], rotation=30, ha="right")
    axes.set_ylabel(f"useful GFLOP/s on {threads} threads")
    figure.legend(loc="outside upper center", ncols=len(series), frameon=False)
    figure.savefig(path)


def _cost_against_group(rows: list[Row], path: Path) -> None:
    kinds = list(dict.fromkeys(row.name.split("-G")[0] for row in rows))
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    for axes, kind in zip(figure.subplots(1, len(kinds), squeeze=False)[0], kinds, strict=True):
        chosen = [row for row in rows if row.name.startswith(f"{kind}-G")]
        orders = [int(row.name.split("-G")[1]) for row in chosen]
        for label, contender in [
            ("Symtensor", "call"),
            ("NumPy block loop", "numpy-loop"),
            ("dense", "dense"),
        ]:
            axes.loglog(
                orders, [row.time(contender) or np.nan for row in chosen], "o-", label=label
            )
        axes.set_xticks(orders, map(str, orders))
        axes.set_xticks([], minor=True)
        axes.set(title=kind, xlabel="G", ylabel="seconds on one thread")
    axes.legend(frameon=False)
    figure.savefig(path)


def draw(data: Data, folder: Path) -> None:
    series = {
        "Symtensor, out=": ("out",),
        "bare GEMM": GEMMS,
        "Symtensor, whole call": ("call",),
        "best peer": tuple(PEERS),
        "NumPy block loop": ("numpy-loop",),
    }
    large = [row for row in rows_of(data, "paper", "design") if row.case["flops"] > 1e9]
    for rows, name in [(large, "cases"), (rows_of(data, "stv"), "stv")]:
        if rows:
            _bars(rows, series, folder / f"{name}.png")
    if rows := rows_of(data, "scaling"):
        _cost_against_group(rows, folder / "scaling.png")
