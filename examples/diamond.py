"""CCSD(T) and the band gap of diamond, by Symtensor and by PySCF. Only the class differs."""

from __future__ import annotations

import argparse
import io
import os
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from pyscf.data.nist import HARTREE2EV
from pyscf.pbc import cc, gto, scf
from symtensor.pyscf import KRCCSD

Steps = dict[str, Callable[[], float]]
TOLERANCES = {"CCSD": 1e-8, "(T)": 1e-9, "IP": 1e-6, "EA": 1e-6}  # Hartree


def diamond(basis: str = "gth-szv") -> Any:
    half = 3.370137329  # of the cubic cell's edge, in Bohr
    return gto.M(
        atom=[("C", (0, 0, 0)), ("C", (half / 2,) * 3)],
        a=half * (1 - np.eye(3)),
        unit="Bohr",
        basis=basis,
        pseudo="gth-pade",
        verbose=0,
    )


def steps_of_job(ccsd: Any) -> Steps:
    """The band edges are at the first k-point, Gamma. Both are three times degenerate there."""
    return {
        "CCSD": lambda: ccsd.run().e_corr,
        "(T)": ccsd.ccsd_t,
        "IP": lambda: ccsd.ipccsd(nroots=3, kptlist=[0])[0].min(),
        "EA": lambda: ccsd.eaccsd(nroots=3, kptlist=[0])[0].min(),
    }


def timed(step: Callable[[], float]) -> tuple[float, float]:
    start = time.perf_counter()
    return step(), time.perf_counter() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mesh", type=int, nargs=3, default=[3, 2, 1], help="k-points per axis")
    mesh = parser.parse_args().mesh

    cell = diamond()
    print(f"Diamond, gth-szv, {'x'.join(map(str, mesh))} k-points. Hartree-Fock ...", flush=True)
    mf = scf.KRHF(cell, cell.make_kpts(mesh)).density_fit().run(conv_tol=1e-10)
    ours, theirs = steps_of_job(KRCCSD(mf)), steps_of_job(cc.KRCCSD(mf).set(stdout=io.StringIO()))

    print(f"\n{'':6}{'Hartree':>14}{'difference':>12}{'Symtensor':>12}{'PySCF':>10}{'ratio':>8}")
    values, totals, agree = {}, np.zeros(2), True
    for name, tolerance in TOLERANCES.items():
        (values[name], our_time), (expected, their_time) = timed(ours[name]), timed(theirs[name])
        error = abs(values[name] - expected)
        agree &= bool(error < tolerance)
        totals += our_time, their_time
        times = f"{our_time:10.2f} s{their_time:8.2f} s{their_time / our_time:8.1f}"
        print(f"{name:6}{values[name]:14.9f}{error:12.1e}{times}", flush=True)
    print(f"{'all':32}{totals[0]:10.2f} s{totals[1]:8.2f} s{totals[1] / totals[0]:8.1f}\n")

    print(f"CCSD(T) energy per cell {mf.e_tot + values['CCSD'] + values['(T)']:.9f} Hartree")
    print(f"Direct band gap at Gamma {(values['IP'] + values['EA']) * HARTREE2EV:.3f} eV")
    print("All agree with PySCF." if agree else "They do NOT all agree with PySCF.")
    return 0 if agree else 1


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)  # PySCF's (T) leaves a file where it runs.
        sys.exit(main())
