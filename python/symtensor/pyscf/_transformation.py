"""A crystal's two-electron integrals, from PySCF's fitting to the orbitals."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyscf.pbc import df

import symtensor as st
from symtensor.pyscf._equations.contractions import part, selector
from symtensor.pyscf._mesh import Mesh


def has_gaussian_fitting(mf: Any) -> bool:
    """Mixed fitting inherits from the Gaussian kind, but adds plane waves."""
    return isinstance(mf.with_df, df.GDF) and not isinstance(mf.with_df, df.MDF)


def read_pair(with_df: Any, kpts: NDArray[Any], nao: int, km: int, kn: int) -> NDArray[Any]:
    """(mn|L) at two k-points."""
    # Slabs have a part of negative metric, which a factor i in both halves stands for.
    chunks = with_df.sr_loop(kpts[[km, kn]], compact=False)
    values = np.concatenate([(re + 1j * im) * np.sqrt(sign + 0j) for re, im, sign in chunks])
    return values.T.reshape(nao, nao, -1)


def _read_three_index(with_df: Any, kpts: NDArray[Any], nao: int) -> NDArray[Any]:
    """(mn|L) as [km, kn, m, n, L], padded with zeros where a pair has fewer functions L."""
    points = itertools.product(range(len(kpts)), repeat=2)
    pairs = {pair: read_pair(with_df, kpts, nao, *pair) for pair in points}
    naux = max(values.shape[2] for values in pairs.values())
    data = np.zeros((len(kpts), len(kpts), nao, nao, naux), dtype=complex)
    while pairs:
        pair, values = pairs.popitem()
        data[pair][..., : values.shape[2]] = values
    return data


class Fitting:
    """(pq|L) in the orbitals, with L carrying the momentum that p gives to q."""

    def __init__(self, cc: Any, mo_coeff: NDArray[Any]) -> None:
        cell, kpts = cc._scf.cell, np.asarray(cc.kpts)
        lattice, transfers = cell.reciprocal_vectors(), kpts - kpts[0]
        orbitals = st.array(mo_coeff, ["+-", [kpts] * 2, None, lattice])
        atomic = _read_three_index(cc._scf.with_df, kpts, cell.nao_nr())
        sym = ["+--", [kpts, kpts, transfers], None, lattice]
        self._giving = st.einsum("mnL,mp,nq->pqL", st.array(atomic, sym), orbitals.conj(), orbitals)
        # The second electron has the same numbers, and takes the momentum.
        self._taking = st.array(self._giving.array, ["+-+", *sym[1:]])
        self._nkpts = len(kpts)

    def integrals(self, p: slice, q: slice, r: slice, s: slice) -> st.Tensor:
        """<pq|rs> for these ranges of orbitals, with PySCF's factor of 1 / Nk."""
        first, second = part(part(self._giving, 0, p), 1, r), part(part(self._taking, 0, q), 1, s)
        result: st.Tensor = st.einsum("prL,qsL->pqrs", first, second, alpha=1 / self._nkpts)
        return result

    def slabs(
        self, first: slice, second: slice, width: int, is_real: bool = False
    ) -> Iterator[tuple[st.Tensor, st.Tensor]]:
        """<ab|cd> for `width` orbitals a at a time. `first` has a and c, and `second` b and d."""
        leg = part(self._giving, 0, first).legs[0]
        positions = np.arange(leg.size).reshape(len(leg.sizes), -1)
        for a in range(0, positions.shape[1], width):
            chosen = slice(first.start + a, min(first.start + a + width, first.stop))
            slab = self.integrals(chosen, second, first, second)
            yield selector(leg, positions[:, a : a + width].ravel()), slab.real if is_real else slab

    def three_index(self) -> NDArray[Any]:
        """As [kp, kq, L, p, q]."""
        values: NDArray[Any] = self._giving.array
        return np.moveaxis(values, -1, 2)


def fill_blocks(
    cc: Any, orbitals: NDArray[Any], blocks: Sequence[tuple[Sequence[slice], NDArray[Any]]]
) -> None:
    """Writes <pq|rs> for each four ranges of orbitals to its array, from any kind of fitting."""
    kpts, helper, nmo = Mesh(cc._scf.cell, cc.kpts).kpts, cc.khelper, orbitals.shape[2]
    is_real = orbitals.dtype.kind != "c"
    for first, equivalent in helper.symm_map.items():
        points = [*first, helper.kconserv[first]]
        values = cc._scf.with_df.ao2mo(list(orbitals[points]), kpts[points], compact=False)
        values = (values.real if is_real else values).reshape([nmo] * 4) / len(kpts)
        for p, r, q in equivalent:  # (pr|qs) is <pq|rs>.
            whole = helper.transform_symm(values, p, r, q).transpose(0, 2, 1, 3)
            for ranges, block in blocks:
                block[p, q, r] = whole[tuple(ranges)]
