"""A variational iPEPS for the square-lattice Heisenberg model, by gradients in PyTorch.

One tensor A[spin, up, left, down, right] sits on one sublattice. On the other sits its conjugate,
whose charges are opposite, so that its spin counts as flipped. A has the symmetry of the square,
and so one corner and one edge make up the environment of CTMRG.

The best tensor with bond 2 conserves Sz. The best with bond 3 does so only modulo 3: with all of
U(1), its energy stays above -0.667.
"""

from __future__ import annotations

import sys
from typing import Any

import symtensor as st
import torch
from plotting import drawing, options

BONDS = {2: st.Leg(st.Group(0), {0: 1, 2: 1}), 3: st.Leg(st.Group(3), {0: 1, 1: 1, 2: 1})}
LITERATURE = {2: -0.660, 3: -0.668}
STEPS = 16  # Of CTMRG: several correlation lengths.


def bond_energy(spin: st.Leg) -> st.Tensor:
    """h[in, out, in, out]: with the second spin turned about y, -(S+ S+ + S- S-) / 2 - Sz Sz."""
    h = st.zeros([-spin, spin, spin, -spin])
    for s in (0, 1):
        h.set_element((s, 1 - s, s, 1 - s), -0.5)
        for t in (0, 1):
            h.set_element((s, s, t, t), -0.25 if s == t else 0.25)
    return h


def symmetrized(a: Any) -> Any:
    for order in (0, 3, 2, 1, 4), (0, 1, 4, 3, 2), (0, 2, 1, 4, 3):
        a = a + a.transpose(order)
    return a / a.norm()


def ctmrg_step(corner: Any, edge: Any, site: Any, size: int) -> tuple[Any, Any]:
    """The edge T[side, inward, side] lies next to `site`. The new one lies next to a conjugate."""
    larger = st.einsum("ab,aux,bly,uldr->xryd", corner, edge, edge, site)
    projector = st.svd(larger, (0, 1), size, cutoff=1e-24, degeneracy=1e-8).U.conj()
    corner = st.einsum("xryd,xra,ydb->ab", larger, projector, projector)
    edge = st.einsum("cla,cux,uldr,xrb->adb", projector, edge, site, projector)
    corner, edge = corner + corner.T, edge + edge.T
    return corner / corner.norm(), edge.conj() / edge.norm()


def energy_per_site(a: Any, size: int) -> Any:
    layers = st.einsum("suldr,SULDR->sSuUlLdDrR", a, a.conj())
    with_spins = layers.fuse(8, 9).fuse(6, 7).fuse(4, 5).fuse(2, 3)
    site = st.einsum("ssuldr->uldr", with_spins)
    end = st.identity(a.legs[1]).fuse(0, 1).conj()
    corner = st.einsum("uldr,u,l->dr", site, end, end)
    edge = st.einsum("uldr,u->ldr", site, end).conj()
    for _ in range(STEPS):
        corner, edge = ctmrg_step(corner, edge, site, size)
    network = corner, edge, edge, corner, edge, with_spins
    half = st.einsum("ab,aux,blc,ce,edy,sSuldr->sSxry", *network)
    rho = st.einsum("sSxry,tTxry->sStT", half, half.conj())
    return 2 * st.einsum("sStT,sStT->", rho, bond_energy(a.legs[0])) / st.einsum("sstt->", rho)


def main() -> int:
    given = options(__doc__, "ipeps.png", bond=3, environment=24, rounds=30)
    if given.bond not in BONDS:
        sys.exit(f"the bond must be one of {list(BONDS)}")
    bond = BONDS[given.bond]
    spin = st.Leg(bond.group, {+1: 1, -1: 1})
    start = st.random([spin, *[bond] * 4], total=1, seed=0) - 0.5
    start.set_element([0] * 5, 2)  # Near the Neel state.
    parameters = torch.tensor(start.flat, requires_grad=True)
    optimizer = torch.optim.LBFGS([parameters], max_iter=5, line_search_fn="strong_wolfe")

    def closure() -> Any:
        optimizer.zero_grad()
        energy = energy_per_site(symmetrized(start.from_flat(parameters)), given.environment)
        energy.backward()
        return energy.detach()

    energies = []
    while len(energies) < given.rounds and (
        len(energies) < 2 or energies[-2] > energies[-1] + 1e-7
    ):
        energies.append(float(optimizer.step(closure)))
        print(f"energy {energies[-1]:.6f}  literature {LITERATURE[given.bond]}", flush=True)
    with drawing(given.plot, xlabel="round of 5 steps", ylabel="energy per site") as axes:
        axes.plot(energies, "o-", label=f"bond {given.bond}")
        axes.axhline(LITERATURE[given.bond], color="black", label="literature")
    return 0 if abs(energies[-1] - LITERATURE[given.bond]) < 1e-3 else 1


if __name__ == "__main__":
    sys.exit(main())
