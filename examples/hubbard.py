"""DMRG for the half-filled Hubbard chain: the sweeps of dmrg.py, with no Jordan-Wigner strings."""

from __future__ import annotations

import sys

import symtensor as st
from dmrg import Chain
from exact_diagonalization import ground_energy
from plotting import drawing, options

U = 4.0


def site_operator() -> st.NDArray:
    """H = -sum (c+_i c_j + c+_j c_i) + U n_up n_down. Written with site i first, that second
    product is -c_i c+_j."""
    s = st.fermions.spinful()
    table = [
        [s.identity, s.cdag_up, s.cdag_down, s.c_up, s.c_down, U * s.n_up @ s.n_down],
        [0, 0, 0, 0, 0, -s.c_up],
        [0, 0, 0, 0, 0, -s.c_down],
        [0, 0, 0, 0, 0, s.cdag_up],
        [0, 0, 0, 0, 0, s.cdag_down],
        [0, 0, 0, 0, 0, s.identity],
    ]
    return st.asarray(st.grid(table))


def main() -> int:
    given = options(__doc__, "hubbard.png", length=8, bond=256, sweeps=6)
    n = given.length
    # Orbital 2i is site i with spin up, and 2i + 1 with spin down.
    hopping = [(i, i + 2) for i in range(2 * n - 2)]
    exact = ground_energy(2 * n, n, hopping, U, [(2 * i, 2 * i + 1) for i in range(n)])

    neel = [(1 - i % 2, i % 2) for i in range(n)]
    sweeps = Chain(site_operator(), neel).sweeps(given.bond)
    energies = [next(sweeps) for _ in range(given.sweeps)]
    for energy in energies:
        print(f"energy {energy:.12f}  exact {exact:.12f}")
    with drawing(given.plot, xlabel="sweep", ylabel="error of the energy", yscale="log") as axes:
        axes.plot([abs(energy - exact) for energy in energies], "o-", label=f"{n} sites, U = {U}")
    return 0 if abs(energies[-1] - exact) < 1e-9 else 1


if __name__ == "__main__":
    sys.exit(main())
