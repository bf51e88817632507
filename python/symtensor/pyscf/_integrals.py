"""The four-index integrals from the three-index ones of Gaussian density fitting."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyscf import lib
from pyscf.pbc import df, tools
from pyscf.pbc.mp.kmp2 import padded_mo_coeff

import symtensor as st
from symtensor.pyscf._equations import part


def has_gaussian_fitting(mf: Any) -> bool:
    """Mixed fitting inherits from the Gaussian kind, but adds plane waves."""
    return isinstance(mf.with_df, df.GDF) and not isinstance(mf.with_df, df.MDF)


def _read_three_index(with_df: Any, kpts: NDArray[Any], nao: int) -> NDArray[Any]:
    """(mn|L) as [km, kn, m, n, L], padded with zeros where a pair has fewer functions L."""
    pairs = {}
    for km, kn in itertools.product(range(len(kpts)), repeat=2):
        # Slabs have a part of negative metric, which a factor i in both halves stands for.
        chunks = with_df.sr_loop(kpts[[km, kn]], compact=False)
        pairs[km, kn] = np.concatenate(
            [(re + 1j * im) * np.sqrt(sign + 0j) for re, im, sign in chunks]
        )
    data = np.zeros((len(kpts), len(kpts), nao, nao, max(map(len, pairs.values()))), dtype=complex)
    while pairs:
        pair, values = pairs.popitem()
        data[pair][..., : len(values)] = values.T.reshape(nao, nao, -1)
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


class FittedIntegrals:
    """With the attributes of PySCF's own `eris`, so that its (T) and EOM take it too.

    `vvvv` is None if it would not fit in `cc.max_memory`; the ladder then builds it in slabs.
    """

    def __init__(self, cc: Any, mo_coeff: Any) -> None:
        mf, nocc = cc._scf, cc.nocc
        self.mo_coeff = np.asarray(padded_mo_coeff(cc, mo_coeff))
        self.dtype = self.mo_coeff.dtype

        # The exchange divergence stays out of the equations. It only lowers the occupied levels,
        # which steer the iteration and enter the MP2 and (T) denominators.
        with lib.temporary_env(mf, exxdiv=mf.exxdiv if cc.keep_exxdiv else None):
            fock = mf.get_hcore() + mf.get_veff(mf.cell, mf.make_rdm1(cc.mo_coeff, cc.mo_occ))
        self.fock = self.mo_coeff.conj().transpose(0, 2, 1) @ fock @ self.mo_coeff
        levels = np.diagonal(self.fock, axis1=1, axis2=2).real.copy()
        if not cc.keep_exxdiv:
            levels[:, :nocc] -= tools.madelung(mf.cell, cc.kpts)
        self.mo_energy = list(levels)

        self.fitting = Fitting(cc, self.mo_coeff)
        self._ranges = {"o": slice(0, nocc), "v": slice(nocc, cc.nmo)}
        self.oooo, self.ooov, self.oovv, self.ovov, self.voov, self.vovv = map(
            self._block, ("oooo", "ooov", "oovv", "ovov", "voov", "vovv")
        )
        megabytes = 16e-6 * cc.nkpts**3 * (cc.nmo - nocc) ** 4
        fits = megabytes + lib.current_memory()[0] < cc.max_memory
        self.vvvv = self._block("vvvv") if fits or mf.cell.incore_anyway or not cc.direct else None

    def _block(self, name: str) -> NDArray[Any]:
        values = self.fitting.integrals(*(self._ranges[letter] for letter in name)).array
        return values if self.dtype.kind == "c" else values.real.copy()
