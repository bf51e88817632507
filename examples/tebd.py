"""TEBD: the entanglement of an XX chain after a quench from the Neel state.

The chain is one of free fermions, which gives the exact entropy to compare with.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
import scipy.linalg
import scipy.special
import symtensor as st
from plotting import drawing, options

U1 = st.Group(0)
SPIN = st.Leg(U1, {+1: 1, -1: 1})  # The charge is twice Sz.
STEP = 0.05


class Chain:
    """Right-canonical tensors B[left, spin, right], and the Schmidt values on their left."""

    def __init__(self, sites: list[st.NDArray], schmidt: list[Any]) -> None:
        self.sites, self.schmidt = sites, schmidt

    def apply(self, gate: st.NDArray, i: int, bond: int) -> None:
        pair = st.einsum("asm,mtb->astb", self.sites[i], self.sites[i + 1])
        pair = st.einsum("STst,astb->aSTb", gate, pair)
        kept = st.svd(st.scale(pair, 0, self.schmidt[i]), (0, 1), bond, 1e-10, cutoff_mode="abs")
        norm = np.linalg.norm(kept.values)
        self.schmidt[i + 1], self.sites[i + 1] = kept.values / norm, kept.Vh
        # This way, no Schmidt value is ever divided by.
        self.sites[i] = st.einsum("astb,mtb->asm", pair, kept.Vh.conj(), alpha=1 / norm)

    def evolve(self, term: st.NDArray, steps: int, bond: int) -> None:
        """To second order: the even bonds take half a step first and last."""
        half, whole = (st.expm(-1j * time * term, left=(0, 1)) for time in (STEP / 2, STEP))
        for layer in range(2 * steps + 1):
            for i in range(layer % 2, len(self.sites) - 1, 2):
                self.apply(half if layer in (0, 2 * steps) else whole, i, bond)

    def entropy(self) -> float:
        """Between the two halves."""
        return float(scipy.special.entr(self.schmidt[len(self.sites) // 2] ** 2).sum())


def neel_state(length: int) -> Chain:
    bonds = [st.Leg(U1, {i % 2: 1}) for i in range(length + 1)]
    sites = [st.asarray(st.ones([bonds[i], SPIN, -bonds[i + 1]])) for i in range(length)]
    return Chain(sites, [np.ones(1)] * length)


def xx_term() -> st.NDArray:
    """(S+ S- + S- S+) / 2, as [out, out, in, in]."""
    up = st.asarray(st.from_dense([[0, 1], [0, 0]], [SPIN, -SPIN], total="infer"))
    hop = st.einsum("Ss,Tt->STst", up, up.conj().T)
    return (hop + hop.conj().transpose(2, 3, 0, 1)) / 2


def exact_entropy(length: int, time: float) -> float:
    hopping = (np.eye(length, k=1) + np.eye(length, k=-1)) / 2
    orbitals = scipy.linalg.expm(-1j * time * hopping)[: length // 2, ::2]
    n = np.clip(scipy.linalg.svdvals(orbitals) ** 2, 0, 1)
    return float(np.sum(scipy.special.entr(n) + scipy.special.entr(1 - n)))


def main() -> int:
    given = options(__doc__, "tebd.png", length=24, bond=128, time=5)
    chain, times = neel_state(given.length), np.arange(1, 4 * given.time + 1) / 4
    ours, exact = [], [exact_entropy(given.length, time) for time in times]
    for time, expected in zip(times, exact, strict=True):
        chain.evolve(xx_term(), round(0.25 / STEP), given.bond)
        ours.append(chain.entropy())
        print(f"time {time:5.2f}  entropy {ours[-1]:.5f}  exact {expected:.5f}")
    with drawing(given.plot, xlabel="time", ylabel="entanglement entropy") as axes:
        axes.plot(times, exact, label="free fermions")
        axes.plot(times, ours, "o", label="TEBD")
    return 0 if np.allclose(ours, exact, atol=1e-3) else 1


if __name__ == "__main__":
    sys.exit(main())
