"""One process of bench.distributed: `python -m bench.rank CASE ENGINE`. Rank 0 prints JSON."""

import importlib
import json
import sys
import time
from typing import Any

import symtensor as st

from bench.cases import paper_cases
from bench.footprint import memory


def main(name: str, engine: str) -> None:
    case = next(c for full in (True, False) for c in paper_cases(full) if c.name == name)
    where: dict[str, Any] = {}
    if engine != "threads":
        where = {"comm": importlib.import_module("mpi4py.MPI").COMM_WORLD, "engine": engine}
    before = memory("VmRSS")
    a, b = (st.random(case.legs(i), seed=i, **where) for i in range(2))
    start = time.perf_counter()
    c = st.einsum(case.subscripts, a, b)
    seconds, peak = time.perf_counter() - start, memory("VmHWM")

    own = {"seconds": seconds, "peak": peak, "rise": peak - before}
    everyone = where["comm"].allgather(own) if where else [own]
    plan = st.explain(case.subscripts, a, b, ranks=len(everyone))
    result = {key: max(one[key] for one in everyone) for key in own} | {
        "ranks": len(everyone),
        "share": (a.nbytes + b.nbytes + c.nbytes) / len(everyone),
        "predicted": max(rank.peak_bytes for rank in plan.ranks),
        "check": st.vdot(c, st.random(c.legs, seed=2, **where)),
    }
    if not where or where["comm"].rank == 0:
        print(json.dumps(result))


main(*sys.argv[1:])
