"""One process of bench.crystal: `python -m bench.crystal_rank FOLDER RANKS SECONDS`.

It runs CCSD on the mean field in the folder, and then (T) for that long. Rank 0 prints JSON.
"""

import contextlib
import importlib
import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from pyscf import lib
from pyscf.pbc import scf
from symtensor.pyscf import KRCCSD

from bench.footprint import measured
from examples.diamond import diamond

# Enough to fill the memory of DIIS.
ITERATIONS = 7


def _mean_field(folder: Path) -> Any:
    results = lib.chkfile.load(str(folder / "scf.h5"), "scf")
    mf = scf.KRHF(diamond(), results.pop("kpts")).density_fit().set(**results, max_memory=20_000)
    mf.with_df._cderi = str(folder / "cderi.h5")
    return mf


def _bytes_on_loopback() -> int:
    """All that ranks have sent, if they are made to use TCP."""
    return int(Path("/sys/class/net/lo/statistics/tx_bytes").read_text())


def _seconds_of_triples(cc: Any, limit: float) -> float:
    """Of the whole, at the rate of the part that fits in the limit."""
    start, estimates = time.perf_counter(), []

    def report(fraction: float) -> None:
        seconds = time.perf_counter() - start
        estimates.append(seconds / fraction)
        if comm.bcast(seconds > limit) if comm else seconds > limit:
            raise TimeoutError

    with contextlib.suppress(TimeoutError):
        cc._triples(cc.eris, *cc._amplitudes(cc.eris, None, None)).energy(report)
    return estimates[-1]


def main(folder: Path, limit: float) -> None:
    cc, marks = KRCCSD(_mean_field(folder), comm=comm), []
    update = cc.update_amps

    def marked(*arguments: Any) -> Any:
        marks.append((time.perf_counter(), _bytes_on_loopback()))
        return update(*arguments)

    cc.update_amps = marked
    _, _, rise = measured(lambda: cc.run(max_cycle=ITERATIONS))
    seconds, sent = np.median(np.diff(marks, axis=0), axis=0)
    result = {
        "iteration": seconds,
        "sent": sent,
        "rise": max(comm.allgather(rise)) if comm else rise,
        "energy": cc.e_corr,
        "triples": _seconds_of_triples(cc, limit) if limit else None,
    }
    if not comm or comm.rank == 0:
        print(json.dumps(result))


comm = importlib.import_module("mpi4py.MPI").COMM_WORLD if int(sys.argv[2]) else None
main(Path(sys.argv[1]), float(sys.argv[3]))
