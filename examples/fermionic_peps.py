"""Simple update for a small PEPS of spinless fermions, against exact diagonalisation."""

from __future__ import annotations

import sys

import numpy as np
import symtensor as st
from exact_diagonalization import ground_energy
from plotting import drawing, options
from symtensor.fermions import gate, spinless, term

SITE, REPULSION = spinless(), 2.0
Bond = tuple[int, int]


def bond_hamiltonian() -> st.Tensor:
    hopping = term((SITE.cdag, 0), (SITE.c, 1)) + term((SITE.cdag, 1), (SITE.c, 0))
    return REPULSION * term((SITE.n, 0), (SITE.n, 1)) - hopping


class Peps:
    """Each leg has an integer label: a site's number, or a bond's after those. A bond (i, j) is a
    bra on site i, and a ket on site j."""

    def __init__(self, bonds: list[Bond], occupied: list[int]) -> None:
        self.bonds = dict(enumerate(bonds, start=len(occupied)))
        self.weights = {label: np.ones(1) for label in self.bonds}
        self.tensors, self.labels = [], []
        start = st.Leg(SITE.leg.group, {0: 1})
        for site, particles in enumerate(occupied):
            own = [label for label, bond in self.bonds.items() if site in bond]
            legs = [-start if self.bonds[label][0] == site else start for label in own]
            self.tensors.append(st.ones([SITE.leg, *legs], total=particles))
            self.labels.append([site, *own])

    def weighted(self, site: int, power: int, but: int) -> st.Tensor:
        tensor = self.tensors[site]
        for axis, label in enumerate(self.labels[site]):
            if label not in (site, but):
                tensor = st.scale(tensor, axis, self.weights[label] ** power)
        return tensor

    def update(self, label: int, step: st.Tensor, max_rank: int) -> None:
        i, j = self.bonds[label]
        left, right = ([one for one in self.labels[site] if one != label] for site in (i, j))
        new_i, new_j = max(self.bonds) + 1, max(self.bonds) + 2
        pair = st.einsum(
            *(step, [new_i, new_j, j, i], self.weights[label], [label]),
            *(self.weighted(i, 1, label), self.labels[i]),
            *(self.weighted(j, 1, label), self.labels[j]),
            [new_i if one == i else new_j if one == j else one for one in left + right],
        )
        kept = st.svd(pair, range(len(left)), max_rank, cutoff=1e-14)
        self.weights[label] = kept.values / kept.values.max()
        for site, tensor, labels in (i, kept.U, [*left, label]), (j, kept.Vh, [label, *right]):
            self.tensors[site], self.labels[site] = tensor, labels
            self.tensors[site] = self.weighted(site, -1, label)

    def energy(self, h: st.Tensor) -> float:
        """The lattice is small, so the whole wave function is formed."""
        sites, new = list(range(len(self.tensors))), len(self.tensors)
        network = [x for pair in zip(self.tensors, self.labels, strict=True) for x in pair]
        network += [x for label, values in self.weights.items() for x in (values, [label])]
        psi, total = st.einsum(*network, sites), 0.0
        for i, j in self.bonds.values():
            after = [new if site == i else new + 1 if site == j else site for site in sites]
            total += st.vdot(psi, st.einsum(h, [new, new + 1, j, i], psi, sites, after))
        return total / psi.norm() ** 2


def main() -> int:
    given = options(__doc__, "fermionic_peps.png", rows=2, columns=3, bond=12)
    width, sites = given.columns, range(given.rows * given.columns)
    bonds = [(i, i + 1) for i in sites if (i + 1) % width] + [(i - width, i) for i in sites[width:]]
    occupied = [(i // width + i % width) % 2 for i in sites]
    exact = ground_energy(len(sites), sum(occupied), bonds, REPULSION, bonds)

    h, peps, energies = bond_hamiltonian(), Peps(bonds, occupied), []
    for tau in (0.1, 0.1, 0.1, 0.03, 0.03, 0.01):
        step = gate(h, -tau / 2)
        for label in [*peps.bonds, *reversed(peps.bonds)] * 15:
            peps.update(label, step, given.bond)
        energies.append(peps.energy(h))
        print(f"step {tau:.2f}  energy {energies[-1]:.6f}  exact {exact:.6f}")
    with drawing(given.plot, xlabel="round of 15 steps", ylabel="energy") as axes:
        axes.plot(energies, "o-", label=f"simple update, bond {given.bond}")
        axes.axhline(exact, color="black", label="exact")
    # Simple update truncates as if the lattice had no loops, so it stays above: by 0.8% with the
    # defaults, and by 4% on 3 x 3 sites at bond 6.
    return 0 if -1e-9 < (energies[-1] - exact) / abs(exact) < 0.02 else 1


if __name__ == "__main__":
    sys.exit(main())
