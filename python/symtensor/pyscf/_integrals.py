"""The Fock matrix and the four-index integrals, with the attributes of PySCF's own `eris`."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyscf import lib
from pyscf.pbc import tools
from pyscf.pbc.mp.kmp2 import padded_mo_coeff

from symtensor.pyscf._driver import announce_memory, spare_bytes
from symtensor.pyscf._equations.hamiltonian import BLOCKS
from symtensor.pyscf._transformation import Fitting, fill_blocks


def bytes_of(cc: Any, block: str) -> float:
    nocc, nvir = cc.nocc, cc.nmo - cc.nocc
    return float(16 * cc.nkpts**3 * nocc ** block.count("o") * nvir ** block.count("v"))


def bytes_for_ccsd(cc: Any) -> float:
    """Without <ab|cd>. DIIS keeps two vectors per step, and an iteration about twelve more."""
    integrals = sum(bytes_of(cc, block) for block in BLOCKS)
    return integrals + float(12 + 2 * cc.diis_space) * bytes_of(cc, "oovv")


class Integrals:
    """PySCF's (T) and EOM take these as they take its own."""

    def __init__(self, cc: Any, mo_coeff: Any) -> None:
        mf, nocc = cc._scf, cc.nocc
        # PySCF pads in the type of the first k-point's orbitals.
        dtype = np.result_type(*map(np.asarray, mo_coeff))
        self.mo_coeff = np.asarray(padded_mo_coeff(cc, [np.asarray(c, dtype) for c in mo_coeff]))

        # The exchange divergence stays out of the equations. It only lowers the occupied levels,
        # which steer the iteration and enter the MP2 and (T) denominators.
        with lib.temporary_env(mf, exxdiv=mf.exxdiv if cc.keep_exxdiv else None):
            fock = mf.get_hcore() + mf.get_veff(mf.cell, mf.make_rdm1(cc.mo_coeff, cc.mo_occ))
        self.fock = self.mo_coeff.conj().transpose(0, 2, 1) @ fock @ self.mo_coeff
        self.dtype = self.fock.dtype  # Complex, but for real orbitals at the Gamma point alone.
        levels = np.diagonal(self.fock, axis1=1, axis2=2).real.copy()
        if not cc.keep_exxdiv:
            levels[:, :nocc] -= tools.madelung(mf.cell, cc.kpts)
        self.mo_energy = list(levels)
        self.ranges = {"o": slice(0, nocc), "v": slice(nocc, cc.nmo)}


class StoredIntegrals(Integrals):
    """From any kind of fitting, a k-point at a time. All are held, whatever `cc.max_memory` is."""

    def __init__(self, cc: Any, mo_coeff: Any) -> None:
        super().__init__(cc, mo_coeff)
        announce_memory(cc, "CCSD", bytes_for_ccsd(cc) + bytes_of(cc, "vvvv"))
        sizes = {"o": cc.nocc, "v": cc.nmo - cc.nocc}
        blocks = {
            name: np.empty([cc.nkpts] * 3 + [sizes[letter] for letter in name], self.dtype)
            for name in (*BLOCKS, "vvvv")
        }
        ranges = ([self.ranges[letter] for letter in name] for name in blocks)
        targets = list(zip(ranges, blocks.values(), strict=True))
        fill_blocks(cc, self.mo_coeff.astype(self.dtype), targets)
        vars(self).update(blocks)


class FittedIntegrals(Integrals):
    """From Gaussian fitting.

    `vvvv` is None if it would not fit in `cc.max_memory`; each use then builds it in slabs.
    """

    def __init__(self, cc: Any, mo_coeff: Any) -> None:
        super().__init__(cc, mo_coeff)
        self.fitting = Fitting(cc, self.mo_coeff)
        needed, vvvv = bytes_for_ccsd(cc), bytes_of(cc, "vvvv")
        stored = needed + vvvv < spare_bytes(cc) or cc._scf.cell.incore_anyway or not cc.direct
        announce_memory(cc, "CCSD", needed + (vvvv if stored else 2 * bytes_of(cc, "vovv")))
        self.oooo, self.ooov, self.oovv, self.ovov, self.voov, self.vovv = map(self._block, BLOCKS)
        self.vvvv = self._block("vvvv") if stored else None

    def _block(self, name: str) -> NDArray[Any]:
        values = self.fitting.integrals(*(self.ranges[letter] for letter in name)).array
        return values if self.dtype.kind == "c" else values.real.copy()

    @functools.cached_property
    def Lpv(self) -> NDArray[Any] | None:
        """(L|pv), from which PySCF's EOM builds <ab|cd> if that is not stored."""
        if self.vvvv is not None:
            return None
        return np.real_if_close(self.fitting.three_index()[..., self.ranges["v"]])
