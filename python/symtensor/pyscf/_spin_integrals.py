"""The Fock matrices and the integrals <pq||rs> of a crystal with open shells."""

from __future__ import annotations

import functools
import itertools
import math
from typing import Any

import numpy as np
from pyscf import lib
from pyscf.pbc import tools
from pyscf.pbc.cc import kccsd_uhf
from pyscf.pbc.mp.kump2 import padded_mo_coeff

import symtensor as st
from symtensor.pyscf._driver import OwnIntegrals, announce_memory, spare_bytes
from symtensor.pyscf._equations.hamiltonian import BLOCKS, Slabs
from symtensor.pyscf._spin_layout import PAIRS, Array, SpinLayout
from symtensor.pyscf._transformation import Fitting, fill_blocks, has_gaussian_fitting


class SpinIntegrals(OwnIntegrals):
    """`vvvv`, the largest block, is only held as <ab|cd> for each of the three `PAIRS`."""

    def __init__(self, cc: Any, mo_coeff: Any) -> None:
        super().__init__(functools.partial(kccsd_uhf.KUCCSD.ao2mo, cc, mo_coeff))
        self.layout = SpinLayout(cc)
        self._make_fock(cc, mo_coeff)
        no, nv = self.layout.sizes.values()
        self._ranges = {
            "o": [slice(start, start + no) for start in (0, no + nv)],
            "v": [slice(start, start + nv) for start in (no, 2 * no + nv)],
        }

        # DIIS keeps two vectors per step, of three cases of spin; an iteration six of all eight.
        needed = 8 * sum(map(self._bytes_of, (*BLOCKS, "vovv")))
        needed += (6 * cc.diis_space + 12 + 48) * self._bytes_of("oovv")
        vvvv, is_fitted = 3 * self._bytes_of("vvvv"), has_gaussian_fitting(cc._scf)
        fits = needed + vvvv < spare_bytes(cc) or cc._scf.cell.incore_anyway or not cc.direct
        stored = fits or not is_fitted
        announce_memory(cc, "CCSD", needed + vvvv * stored)

        arrays = {name: self.layout.zeros(name) for name in BLOCKS}
        targets = [
            (self._ranges_of(name, spins), self.layout.case(data, spins))
            for name, data in arrays.items()
            for spins in itertools.product((0, 1), repeat=2)
        ]
        self.ladders: list[st.Tensor | Slabs] = []
        for spins in PAIRS if stored else ():
            data = np.empty([cc.nkpts] * 3 + [nv] * 4, complex)
            targets.append((self._ranges_of("vvvv", spins), data))
            self.ladders.append(self.layout.tensor_of_case(data))
        if is_fitted:
            self._fill_by_fitting(Fitting(cc, self._all_orbitals(cc)), targets)
        else:
            fill_blocks(cc, self._all_orbitals(cc), targets)

        self.blocks = blocks = {name: self.layout.tensor(data) for name, data in arrays.items()}
        for name in ("oooo", "oovv", "vovv"):
            blocks[name] -= blocks[name].transpose(0, 1, 3, 2)
        blocks["ooov"] -= blocks["ooov"].transpose(1, 0, 2, 3)
        blocks["voov"] -= blocks.pop("ovov").transpose(1, 0, 2, 3)

    def _make_fock(self, cc: Any, mo_coeff: Any) -> None:
        """As for closed shells, the exchange divergence only lowers the occupied levels."""
        mf, given = cc._scf, [[np.asarray(c) for c in of_spin] for of_spin in mo_coeff]
        dtype = np.result_type(*itertools.chain(*given))
        self.mo_coeff = padded_mo_coeff(cc, [[c.astype(dtype) for c in cs] for cs in given])
        with lib.temporary_env(mf, exxdiv=None):
            focks = mf.get_hcore() + mf.get_veff(mf.cell, mf.make_rdm1(cc.mo_coeff, cc.mo_occ))
        self.fock = tuple(
            c.conj().transpose(0, 2, 1) @ fock @ c
            for c, fock in zip(self.mo_coeff, focks, strict=True)
        )
        self.mo_energy = tuple(np.diagonal(f, axis1=1, axis2=2).real.copy() for f in self.fock)
        for levels, nocc in zip(self.mo_energy, cc.nocc, strict=True):
            levels[:, :nocc] -= tools.madelung(mf.cell, cc.kpts)

    def _bytes_of(self, name: str) -> int:
        """Of one case of spin."""
        sizes = (self.layout.sizes[letter] for letter in name)
        return int(16 * self.layout.nk**3 * math.prod(sizes))

    def _ranges_of(self, name: str, spins: tuple[int, ...]) -> list[slice]:
        return [self._ranges[x][spin] for x, spin in zip(name, 2 * spins, strict=True)]

    def _all_orbitals(self, cc: Any) -> Array:
        """Those of both spins side by side, in `_ranges`."""
        orbitals = np.zeros((*self.mo_coeff[0].shape[:2], self._ranges["v"][1].stop), complex)
        for spin, (c, nocc) in enumerate(zip(self.mo_coeff, cc.nocc, strict=True)):
            for letter, some in zip("ov", np.split(c, [nocc], axis=2), strict=True):
                orbitals[..., self._ranges[letter][spin]][..., : some.shape[2]] = some
        return orbitals

    def _fill_by_fitting(self, fitting: Fitting, targets: list[tuple[list[slice], Array]]) -> None:
        for ranges, target in targets:
            target[...] = fitting.integrals(*ranges).array
        width, virtual = self.layout.sizes["o"], self._ranges["v"]
        self.ladders = self.ladders or [
            functools.partial(fitting.slabs, virtual[first], virtual[second], width)
            for first, second in PAIRS
        ]
