"""MP2, two coupled-cluster contractions and CCSD for diamond, on PySCF's integrals as they are."""

from __future__ import annotations

import argparse
import itertools
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import symtensor as st
from numpy.typing import NDArray
from pyscf.pbc import cc, gto, scf
from symtensor.pyscf import KRCCSD

TOLERANCE = 1e-10
CCSD_TOLERANCE = 1e-8  # Both energies come from iterations that stop at 1e-7.


def diamond(basis: str = "gth-szv") -> Any:
    half = 3.370137329  # of the cubic cell's edge, in Bohr
    return gto.M(
        atom=[("C", (0, 0, 0)), ("C", (half / 2,) * 3)],
        a=half * (1 - np.eye(3)),
        unit="Bohr",
        basis=basis,
        pseudo="gth-pade",
        mesh=[13] * 3,
        verbose=0,
    )


def announce(doing: str, work: Callable[[], Any]) -> Any:
    print(f"{doing} ...", end=" ", flush=True)
    start = time.perf_counter()
    result = work()
    print(f"{time.perf_counter() - start:.1f} s")
    return result


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """The result, and the best time of a few calls in milliseconds."""
    times = []
    for _ in range(5):
        start = time.perf_counter()
        result = work()
        times.append(1e3 * (time.perf_counter() - start))
    return result, min(times)


def mp2(oovv: st.Tensor, levels: NDArray[Any], nocc: int) -> tuple[float, st.Tensor]:
    """The correlation energy per cell, and the amplitudes."""
    occupied, virtual = levels[:, :nocc].ravel(), levels[:, nocc:].ravel()
    ones = st.ones(oovv.legs)
    # A plain vector scales a leg, and the tensor keeps its rule.
    gaps = (
        st.einsum("ijab,i->ijab", ones, occupied)
        + st.einsum("ijab,j->ijab", ones, occupied)
        - st.einsum("ijab,a->ijab", ones, virtual)
        - st.einsum("ijab,b->ijab", ones, virtual)
    )
    t2 = oovv.conj() / gaps
    energy = 2 * st.einsum("ijab,ijab->", t2, oovv) - st.einsum("ijab,ijba->", t2, oovv)
    return energy.real / len(levels), t2


def ladder_loop(vvvv: NDArray[Any], t2: NDArray[Any], kconserv: NDArray[Any]) -> NDArray[Any]:
    result = np.zeros_like(t2)
    for ki, kj, ka, kc in itertools.product(range(len(t2)), repeat=4):
        kb = kconserv[ki, ka, kj]
        result[ki, kj, ka] += np.tensordot(t2[ki, kj, kc], vvvv[ka, kb, kc], ([2, 3], [2, 3]))
    return result


def ring_loop(voov: NDArray[Any], t2: NDArray[Any], kconserv: NDArray[Any]) -> NDArray[Any]:
    result = np.zeros_like(t2)
    for ki, kj, ka, kk in itertools.product(range(len(t2)), repeat=4):
        kc = kconserv[ka, ki, kk]
        aijb = np.tensordot(voov[ka, kk, ki], t2[kk, kj, kc], ([1, 3], [0, 2]))
        result[ki, kj, ka] += aijb.transpose(1, 2, 0, 3)
    return result


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mesh", type=int, nargs=3, default=[3, 2, 1], help="k-points per axis")
    mesh = parser.parse_args().mesh

    cell = diamond()
    kpts = cell.make_kpts(mesh)
    print(f"Diamond, gth-szv, {'x'.join(map(str, mesh))} k-points")
    hf = announce("PySCF: Hartree-Fock", scf.KRHF(cell, kpts, exxdiv=None).run)
    ccsd = cc.KRCCSD(hf)
    solvers = {"Symtensor": KRCCSD(hf), "PySCF": ccsd}
    eris = announce("PySCF: integrals", ccsd.ao2mo)
    reference, _, _ = announce("PySCF: MP2 from those integrals", partial(ccsd.init_amps, eris))
    print(f"Symtensor: {st.isa()} kernels, {st.num_threads()} threads\n")

    sym = ["++--", [kpts] * 4, None, cell.reciprocal_vectors()]
    oovv, voov, vvvv = (st.array(data, sym) for data in (eris.oovv, eris.voov, eris.vvvv))
    (energy, t2), mp2_time = timed(lambda: mp2(oovv, np.array(eris.mo_energy), ccsd.nocc))
    errors = [abs(energy - reference)]
    print(f"MP2 energy  Symtensor {energy:.12f} Hartree, in {mp2_time:.2f} ms")
    print(f"            PySCF     {reference:.12f}, difference {errors[0]:.1e}\n")

    print(f"{'':24}{'Symtensor':>12}{'k-point loop':>15}{'difference':>12}")
    for name, subscripts, integrals, loop in [
        ("ladder", "abcd,ijcd->ijab", vvvv, ladder_loop),
        ("ring", "akic,kjcb->ijab", voov, ring_loop),
    ]:
        ours, our_time = timed(partial(st.einsum, subscripts, integrals, t2))
        theirs, loop_time = timed(partial(loop, integrals.array, t2.array, ccsd.khelper.kconserv))
        errors.append(np.abs(ours.array - theirs).max())
        print(f"{name:8}{subscripts:16}{our_time:9.2f} ms{loop_time:12.2f} ms{errors[-1]:12.1e}")

    print()
    energies = [
        announce(f"{name}: CCSD", partial(solver.kernel, eris=eris))[0]
        for name, solver in solvers.items()
    ]
    ccsd_error = abs(energies[0] - energies[1])
    print(f"CCSD energy Symtensor {energies[0]:.12f} Hartree")
    print(f"            PySCF     {energies[1]:.12f}, difference {ccsd_error:.1e}")

    converged = all(solver.converged for solver in solvers.values())
    agree = converged and ccsd_error < CCSD_TOLERANCE and all(e < TOLERANCE for e in errors)
    verdict = "All agree" if agree else "They do NOT all agree"
    print(f"\n{verdict} to {TOLERANCE:g}, and the CCSD energies to {CCSD_TOLERANCE:g}.")
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
