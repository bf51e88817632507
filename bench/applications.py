"""Whole methods: k-point CCSD against PySCF's, and DMRG against TeNPy's."""

from __future__ import annotations

import json
import multiprocessing
import re
import subprocess
import time
from argparse import Namespace
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import symtensor as st
from pyscf.pbc import cc, scf
from symtensor.pyscf import KRCCSD
from threadpoolctl import threadpool_limits

from bench import machine
from bench.footprint import measured
from examples.diamond import diamond

SOLVERS = {"Symtensor": KRCCSD, "PySCF": cc.KRCCSD}
Limits = dict[str, int]
THREADINGS: list[Limits] = [{}, {"blas": 1}, {"openmp": 1}, {"blas": 1, "openmp": 1}]
DMRG_ENERGY, DMRG_ACCURACY = -44.127739893, 1e-9


def _alone(work: Callable[..., Any], *arguments: Any) -> Any:
    """In a process of its own, so that no memory or thread of another run helps or hinders it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        return pool.submit(work, *arguments).result()


def _iteration(solver: str, basis: str, mesh: tuple[int, ...], limits: Limits) -> dict[str, Any]:
    """One `update_amps` on random integrals and amplitudes of the real shapes."""
    cell = diamond(basis)
    mf = scf.KRHF(cell, cell.make_kpts(mesh))
    nk, nmo, nocc = len(mf.kpts), cell.nao_nr(), cell.nelectron // 2
    levels = np.linspace(-1, 1, nmo)
    mf.mo_coeff, mf.mo_energy = [np.eye(nmo, dtype=complex)] * nk, [levels] * nk
    mf.mo_occ, mf.max_memory = [2.0 * (np.arange(nmo) < nocc)] * nk, 20_000
    ccsd = SOLVERS[solver](mf)
    ccsd.khelper.build_symm_map()

    def block(name: str, seed: int) -> st.Tensor:
        shape = [nocc if letter == "o" else nmo - nocc for letter in name]
        signs = "+-" if len(name) == 2 else "++--"
        sym = [signs, [mf.kpts] * len(name), None, cell.reciprocal_vectors()]
        values = st.random(shape, sym, dtype=complex, seed=seed) / nk
        # With the symmetries of real integrals, on which each program may rely in its own way.
        if name in ("oooo", "vvvv", "oovv"):
            values += values.transpose(1, 0, 3, 2)
        if name in ("oooo", "vvvv"):
            values += values.transpose(2, 3, 0, 1).conj()
        return values

    names = ("oooo", "ooov", "oovv", "ovov", "voov", "vovv", "vvvv")
    eris = SimpleNamespace(**{name: block(name, seed).array for seed, name in enumerate(names)})
    eris.mo_energy, eris.fock = [levels] * nk, np.array([np.diag(levels + 0j)] * nk)
    update = partial(ccsd.update_amps, block("ov", 7).array, block("oovv", 8).array, eris)
    threadpool_limits(limits)
    (_, t2), seconds, extra = measured(update)
    if seconds < 5:
        seconds = min(seconds, machine.best_time(update, 1))
    return {"seconds": seconds, "MiB": extra / 2**20, "value": float(np.linalg.norm(t2))}


def _whole_ccsd(solver: str, mf: Any) -> dict[str, Any]:
    """From the converged mean field on: integrals, and iterations to PySCF's default tolerance."""
    ccsd, seconds, _ = measured(SOLVERS[solver](mf).run)
    return {"seconds": seconds, "value": float(ccsd.e_corr)}


def _end_to_end(limits: dict[str, Limits]) -> dict[str, Any]:
    cell = diamond()
    cell.mesh = None
    mf = scf.KRHF(cell.build(), cell.make_kpts([2, 2, 2])).density_fit().run()
    results = {}
    for solver in SOLVERS:
        with threadpool_limits(limits[solver]):
            results[solver] = _whole_ccsd(solver, mf)
        time.sleep(0.2)
    return results


def _our_dmrg() -> dict[str, Any]:
    command = [machine.BUILD.parent / "examples" / "dmrg", "--length", "100", "--bond", "256"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as program:
        for line in program.stdout:
            _, _, energy, _, seconds = line.split()
            if energy != "energy" and abs(float(energy) - DMRG_ENERGY) < DMRG_ACCURACY:
                program.kill()
                return {"seconds": float(seconds), "value": float(energy)}
    raise ArithmeticError(f"our DMRG stopped at {energy}")


def _tenpys_dmrg(threads: int) -> dict[str, Any]:
    """Like ours: from the Neel state, with a growing bond, until it has the energy."""
    try:
        import tenpy
    except ModuleNotFoundError:
        return {"note": "missing"}
    tenpy.tools.optimization.set_level("skip_arg_checks")
    threadpool_limits(threads)
    model = tenpy.SpinChain({"L": 100, "S": 0.5, "conserve": "Sz", "bc_MPS": "finite"})
    psi = tenpy.MPS.from_lat_product_state(model.lat, [["up"], ["down"]])
    options = {
        "trunc_params": {"svd_min": 1e-8},
        "chi_list": {0: 16, 2: 32, 4: 64, 5: 128, 6: 256},
        "lanczos_params": {"N_max": 6},
        "combine": True,
        "mixer": False,
    }
    start = time.perf_counter()
    engine = tenpy.TwoSiteDMRGEngine(psi, model, options)
    engine.pre_run_initialize()
    for _ in range(20):
        energy, _ = engine.run_iteration()
        if abs(energy - DMRG_ENERGY) < DMRG_ACCURACY:
            return {"seconds": time.perf_counter() - start, "value": float(energy)}
    raise ArithmeticError(f"TeNPy's DMRG stopped at {energy}")


def _tenpy_at_its_best() -> dict[str, Any]:
    runs = [_alone(_tenpys_dmrg, threads) for threads in {1, st.num_threads()}]
    return min(runs, key=lambda figures: figures.get("seconds", 0))


@cache
def _best_limits(solver: str, basis: str) -> Limits:
    """PySCF's OpenMP and BLAS threads get in each other's way. A small mesh shows which to drop."""
    if solver != "PySCF":
        return {}
    mesh = (2, 2, 1) if basis == "gth-szv" else (2, 1, 1)
    best = min(THREADINGS, key=lambda one: _alone(_iteration, solver, basis, mesh, one)["seconds"])
    print(f"  PySCF is fastest with the thread limits {best}")
    return best


def _iterations(basis: str, *mesh: int) -> dict[str, Any]:
    return {s: _alone(_iteration, s, basis, mesh, _best_limits(s, basis)) for s in SOLVERS}


APPLICATIONS: dict[str, Callable[[], dict[str, Any]]] = {
    "ccsd-szv-222": partial(_iterations, "gth-szv", 2, 2, 2),
    "ccsd-szv-333": partial(_iterations, "gth-szv", 3, 3, 3),
    "ccsd-dzvp-221": partial(_iterations, "gth-dzvp", 2, 2, 1),
    "ccsd-end-to-end": lambda: _alone(
        _end_to_end, {s: _best_limits(s, "gth-szv") for s in SOLVERS}
    ),
    "dmrg": lambda: {"Symtensor": _our_dmrg(), "TeNPy": _tenpy_at_its_best()},
}


def run(options: Namespace) -> int:
    data = {}
    for name in filter(partial(re.fullmatch, options.cases), APPLICATIONS):
        print(f"{name}:", flush=True)
        data[name] = APPLICATIONS[name]()
        for program, figures in data[name].items():
            shown = (f"{k} {v:.12g}" if k == "value" else f"{k} {v:.4}" for k, v in figures.items())
            print(f"  {program:10}", ", ".join(shown))
        ours, theirs = data[name].values()
        if "seconds" in theirs:
            print(f"  {theirs['seconds'] / ours['seconds']:.1f} times as fast", flush=True)
            np.testing.assert_allclose(ours["value"], theirs["value"], rtol=1e-9, atol=1e-8)
    options.output.mkdir(parents=True, exist_ok=True)
    (options.output / "applications.json").write_text(json.dumps(data, indent=1))
    return 0
