"""CTMRG for the Ising model on the square lattice, with its Z2 symmetry, against Onsager."""

from __future__ import annotations

import sys

import numpy as np
import scipy.integrate
import symtensor as st
from plotting import drawing, options

PARITY = st.Leg(st.Group(2), {0: 1, 1: 1})


def site_tensor(beta: float) -> st.NDArray:
    """a[up, left, down, right]. A bond's weight exp(beta s t) is cosh(beta) + s t sinh(beta).

    The sum over a spin is then 2 if an even number of its bonds take the second term, and else 0.
    With these signs, the mirror image in the diagonal is the conjugate.
    """
    a = 2 * st.asarray(st.ones([PARITY, -PARITY, -PARITY, PARITY]))
    for axis in range(4):
        a = st.scale(a, axis, np.sqrt([np.cosh(beta), np.sinh(beta)]))
    return a


def log_partition_function(beta: float, bond: int) -> float:
    """Per site. The corner is diagonal, and the top edge is T[left, down, right]."""
    a = site_tensor(beta)
    corner, edge, previous = np.ones(2), a[0], 0.0
    for _ in range(10_000):
        larger = st.einsum("cux,c,cly,uldr->xryd", edge, corner, edge.conj(), a)
        kept = st.eigh(larger, (0, 1), max_rank=bond, degeneracy=1e-8)

        # Four larger corners hold four sites more than two strips, less the four bare corners.
        strip = st.einsum("c,cum,mvx,x->cuvx", corner, edge, edge, corner)
        estimate = np.log(np.sum(kept.values**4) * np.sum(corner**4) / strip.norm() ** 4) / 4
        if abs(estimate - previous) < 1e-13:
            return float(estimate)

        edge = st.einsum("clC,cux,uldr,xrX->CdX", kept.V, edge, a, kept.V.conj())
        corner, edge, previous = kept.values / kept.values.max(), edge / edge.norm(), estimate
    raise ArithmeticError(f"CTMRG has not converged at beta = {beta}")


def onsager(beta: float) -> float:
    k = 2 * np.sinh(2 * beta) / np.cosh(2 * beta) ** 2
    integral, _ = scipy.integrate.quad(
        lambda angle: np.log((1 + np.sqrt(1 - (k * np.sin(angle)) ** 2)) / 2), 0, np.pi / 2
    )
    return float(np.log(2 * np.cosh(2 * beta)) + integral / np.pi)


def main() -> int:
    given = options(__doc__, "ctmrg.png", bond=24, points=12)
    temperatures = np.linspace(1.5, 3.5, given.points)
    ours = [-t * log_partition_function(1 / t, given.bond) for t in temperatures]
    exact = [-t * onsager(1 / t) for t in temperatures]
    for t, found, expected in zip(temperatures, ours, exact, strict=True):
        print(f"temperature {t:.3f}  free energy {found:.10f}  exact {expected:.10f}")
    with drawing(given.plot, xlabel="temperature", ylabel="free energy per site") as axes:
        axes.plot(temperatures, exact, label="Onsager")
        axes.plot(temperatures, ours, "o", label="CTMRG")
    return 0 if np.allclose(ours, exact, rtol=0, atol=1e-9) else 1


if __name__ == "__main__":
    sys.exit(main())
