"""KRCCSD of diamond on ranks against threads, and the forecast for more ranks than there are."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pyscf.pbc import scf

from bench import report
from bench.crystal_forecast import forecast
from bench.footprint import alone, launch
from examples.diamond import diamond

MESH = 3, 3, 3
SECONDS_OF_TRIPLES = 30


def _save_mean_field(folder: Path) -> None:
    cell = diamond()
    mf = scf.KRHF(cell, cell.make_kpts(MESH)).density_fit()
    mf.with_df._cderi_to_save = str(folder / "cderi.h5")
    mf.run(chkfile=str(folder / "scf.h5"), conv_tol=1e-10, max_memory=20_000)


def _runs(folder: Path) -> dict[str, Any]:
    """Four ranks are too many to be timed, so they use TCP, whose bytes the system counts."""

    def run(ranks: int, threads: int, limit: float, tcp: bool = False) -> dict[str, Any]:
        module = ["bench.crystal_rank", str(folder), str(ranks), str(limit)]
        return launch(module, ranks, threads, tcp=tcp)

    runs = {
        "threads": run(0, 2, SECONDS_OF_TRIPLES),
        "2": run(2, 1, SECONDS_OF_TRIPLES),
        "4": run(4, 1, 0, tcp=True),
    }
    if np.ptp([one["energy"] for one in runs.values()]) > 1e-6:
        raise ArithmeticError(f"the energy depends on the number of ranks: {runs}")
    return runs


def measure() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        alone(_save_mean_field, Path(folder))
        return _runs(Path(folder))


def tables(runs: dict[str, Any]) -> Iterator[str]:
    threads, two = runs["threads"], runs["2"]
    yield from report.table(
        "Diamond in gth-szv at 3x3x3",
        ["step", "two threads", "two ranks", "ratio"],
        (
            [x, *map(report.duration, (threads[x], two[x])), f"{threads[x] / two[x]:.2f}"]
            for x in ("iteration", "triples")
        ),
    )
    yield from report.table(
        "Its CCSD, per rank: peak MiB less the interpreter's, and MiB sent in an iteration",
        ["ranks", "peak", "over one process's", "forecast", "mean sent", "forecast"],
        (
            [
                ranks,
                f"{run['rise'] / 2**20:.0f}",
                f"{run['rise'] / threads['rise']:.2f}",
                f"{expected.peak / 2**20:.0f}",
                f"{run['sent'] / ranks / 2**20:.0f}" if ranks == 4 else "",
                f"{expected.sent.mean() / 2**20:.0f}",
            ]
            for ranks in (2, 4)
            for run, expected in [(runs[str(ranks)], forecast("gth-szv", MESH, ranks))]
        ),
    )
    yield from report.table(
        "Forecast for diamond in gth-dzvp at 4x4x4: GiB at most per rank",
        ["ranks", "peak memory", "sent in an iteration"],
        (
            [ranks, f"{expected.peak / 2**30:.2f}", f"{expected.sent.max() / 2**30:.2f}"]
            for ranks in (16, 64, 256, 1024)
            for expected in [forecast("gth-dzvp", (4, 4, 4), ranks)]
        ),
    )
