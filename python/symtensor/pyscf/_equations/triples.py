"""Closed-shell (T): Rendell, Lee and Komornicki, Chem. Phys. Lett. 178, 462 (1991).

    W[abc, ijk] = P (<fi|ba>* t[kjcf] - <jk|mc>* t[miba])
    V[abc, ijk] = P (<ij|ab>* t[kc] + t[ijab] f[ck]) / 2
    E = sum (W + V) (4 W[abc] + W[bca] + W[cab] - 2 W[acb] - 2 W[bac] - 2 W[cba])* / 3 D

P sums over the six orders of the pairs (ia), (jb), (kc). The occupied orbitals are cut into batches
of one charge each, which then have plain legs. The sum over abc does not depend on the order of
three batches, so only one order is computed, and no more than its triples are ever held.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import symtensor as st
from symtensor import Leg, Tensor, einsum
from symtensor.pyscf._equations.contractions import add, direct_sum
from symtensor.pyscf._equations.hamiltonian import FAR, Hamiltonian, Levels

# Batches small enough for the CPU's cache lose more by planning than they gain: each has its own
# charges, and so its own plans. Past this size there is nothing left to gain.
_BATCH_BYTES = 2**26
# W, its permutations, the denominators, and a temporary.
_ARRAYS_PER_BATCH = 4
# Of the shape [a, b, c], while the sums of the virtual levels are formed.
_ARRAYS_OF_LEVELS = 8

Triple = tuple[int, ...]
"""The numbers of three batches, ascending."""


def orders_of(triple: Triple) -> int:
    return len(set(itertools.permutations(triple)))


class Triples:
    def __init__(
        self, h: Hamiltonian, levels: Levels, t1: Tensor, t2: Tensor, spare_bytes: float
    ) -> None:
        self._h, self._levels, self._t1, self._t2 = h, levels, t1, t2
        self._sources = {"t2": t2, "vovv": h.vovv, "oovv": h.oovv, "ooov": h.ooov}
        o, v = t2.legs[0], t2.legs[2]
        itemsize = np.result_type(t1.dtype, t2.dtype, h.vovv.dtype).itemsize
        abc = itemsize * v.size**3 / max(len(v.sizes), 1) + 1
        room = max(min(_BATCH_BYTES, spare_bytes / 2 / _ARRAYS_PER_BATCH), abc)
        width = int((room / abc) ** (1 / 3) + 0.01)
        self._batches = list(_batches(o, levels.occupied > -FAR / 2, width))
        width = max((len(positions) for positions, _ in self._batches), default=1)

        # Both terms of W are one product, over an index p that runs through all orbitals.
        p = Leg.from_charges(o.group, o.dense_charges + v.dense_charges)
        unit = np.eye(p.size)
        self._o_in_p = st.from_dense(unit[: o.size], [o.with_sign(1), -p])
        self._v_in_p = st.from_dense(unit[o.size :], [v.with_sign(1), -p])

        # The left factors are as large as <ak|cd> in all, so as many are kept as there is room for.
        self._left_bytes = 2 * width * abc * p.size / max(v.size, 1)
        self._other_bytes = (_ARRAYS_PER_BATCH * width**3 + _ARRAYS_OF_LEVELS) * abc
        self.kept = max(
            3, int((spare_bytes - self._other_bytes - 4 * t2.nbytes) / self._left_bytes)
        )
        self.bytes = self.bytes_with(min(self.kept, len(self._batches))) + 4 * t2.nbytes
        self._left = functools.lru_cache(self.kept)(self._make_left)
        self._pair = functools.lru_cache(self.kept * len(self._batches))(self._make_pair)
        self._single = functools.cache(self._make_single)
        self._virtual_levels = functools.lru_cache(1)(self._make_virtual_levels)

    def bytes_with(self, left_factors: int) -> float:
        return float(self._other_bytes + left_factors * self._left_bytes)

    def forget(self) -> None:
        self._left.cache_clear()
        self._pair.cache_clear()

    def _chosen(self, batch: int) -> Tensor:
        return self._batches[batch][1]

    def _part(self, name: str, *batches: int) -> Tensor:
        """Of a tensor: one batch on its second leg, or one on each of its first two."""
        subscripts = "pnrs,in->pirs" if len(batches) == 1 else "mnpq,im,jn->ijpq"
        part: Tensor = einsum(subscripts, self._sources[name], *map(self._chosen, batches))
        return part

    def _make_left(self, batch: int) -> Tensor:
        """[a, b, i, p]"""
        left: Tensor = einsum("miba,mp->abip", self._part("t2", batch), self._o_in_p)
        add(left, 1, "fiba,fp->abip", self._part("vovv", batch).conj(), self._v_in_p)
        return left

    def _make_pair(self, first: int, second: int) -> tuple[Tensor, Tensor]:
        """The right factor [c, i, j, p] of W, and the two left factors of V as [a, b, i, j, 2]."""
        t2, oovv, ooov = (self._part(name, first, second) for name in ("t2", "oovv", "ooov"))
        right = einsum("ijfc,fp->cijp", t2, self._v_in_p)
        add(right, -1, "ijmc,mp->cijp", ooov.conj(), self._o_in_p)
        both = einsum("ijab,s->abijs", t2, np.array([0.0, 1.0]))
        add(both, 1, "ijab,s->abijs", oovv.conj(), np.array([1.0, 0.0]))
        return right, both

    def _make_single(self, batch: int) -> Tensor:
        """The two right factors of V, as [c, k, 2]."""
        k = self._chosen(batch)
        both: Tensor = einsum("nc,kn,s->cks", self._t1, k, np.array([1.0, 0.0]))
        add(both, 1, "nc,kn,s->cks", self._h.fov.conj(), k, np.array([0.0, 1.0]))
        return both

    def _make_virtual_levels(self, legs: tuple[Leg, ...], total: Any) -> Tensor:
        ones = st.ones(legs, total)
        sums = direct_sum(ones, *[self._levels.virtual] * 3)
        both: Tensor = einsum("abc,s->abcs", sums, np.array([-1.0, 0.0]))
        add(both, 1, "abc,s->abcs", ones, np.array([0.0, 1.0]))
        return both

    def _denominators(self, w: Tensor, batches: Triple) -> Any:
        i, j, k = (self._levels.occupied[self._batches[batch][0]] for batch in batches)
        ijk = i[:, None, None] + j[:, None] + k
        occupied = np.stack([np.ones_like(ijk), ijk])
        return einsum("abcs,sijk->abcijk", self._virtual_levels(w.legs[:3], w.total), occupied)

    def _energy_of(self, batches: Triple) -> float:
        triple = list(zip("abc", "ijk", batches, strict=True))
        w: Any = None
        for (a, i, first), (b, j, second), (c, k, third) in itertools.permutations(triple):
            factors = self._left(first), self._pair(second, third)[0]
            w = einsum(f"{a}{b}{i}p,{c}{j}{k}p->abcijk", *factors, out=w, beta=w is not None)

        # The sum over exchanges is one exchange of the sum over cycles.
        cycles = w + w.transpose(1, 2, 0, 3, 4, 5)
        cycles += w.transpose(2, 0, 1, 3, 4, 5)
        z = einsum("bacijk->abcijk", cycles, alpha=-2)
        z += cycles
        del cycles
        st.add_scaled(z, 3, w)
        z /= self._denominators(w, batches)

        for turn in range(3):
            (a, i, first), (b, j, second), (c, k, third) = triple[turn:] + triple[:turn]
            factors = self._pair(first, second)[1], self._single(third)
            add(w, 1, f"{a}{b}{i}{j}s,{c}{k}s->abcijk", *factors)
        return st.vdot(z, w).real / 3

    def _triples(self) -> list[Triple]:
        return list(itertools.combinations_with_replacement(range(len(self._batches)), 3))

    def energy(self, report: Callable[[float], None]) -> float:
        """Of the whole supercell. `report` is told which fraction is done."""
        triples, total = self._triples(), 0.0
        for done, batches in enumerate(triples, start=1):
            total += orders_of(batches) * self._energy_of(batches)
            report(done / len(triples))
        return total


def _batches(leg: Leg, is_real: Any, width: int) -> Iterator[tuple[Any, Tensor]]:
    """The positions of each batch, and the matrix [i, n] that picks them. Padding is left out."""
    for sector, charge in enumerate(leg.charges):
        positions = leg.positions(sector)[is_real[leg.positions(sector)]]
        count = -(-len(positions) // width)
        for chosen in np.array_split(positions, count) if count else ():
            rows = np.eye(leg.size)[chosen]
            yield chosen, st.from_dense(rows, [len(chosen), leg.with_sign(1)], charge)
