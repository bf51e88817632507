"""PySCF's driver for k-point CCSD, around our equations."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyscf.lib import logger
from pyscf.pbc.cc import kccsd_rhf
from pyscf.pbc.mp.kmp2 import padding_k_idx

import symtensor as st
from symtensor.pyscf import _equations
from symtensor.pyscf._equations import Hamiltonian, part
from symtensor.pyscf._integrals import FittedIntegrals, Fitting, has_gaussian_fitting

Array = NDArray[Any]

# The level of an orbital that only pads a k-point: so far off that its amplitudes stay zero.
_FAR = 1e14


def _add_stored_ladder(vvvv: st.Tensor, out: st.Tensor, tau: st.Tensor, factor: float) -> None:
    st.einsum("abcd,ijcd->ijab", vvvv, tau, out=out, alpha=factor, beta=1)


def _add_fitted_ladder(fitting: Fitting, out: st.Tensor, tau: st.Tensor, factor: float) -> None:
    """Builds <ab|cd> for as many a at a time as make it the size of <ak|cd>."""
    nocc, _, nvir, _ = tau.shape
    virtual = slice(nocc, nocc + nvir)
    for first in range(0, nvir, nocc):
        slab = fitting.integrals(slice(nocc + first, 2 * nocc + first), virtual, virtual, virtual)
        slab = slab if out.dtype.kind == "c" else slab.real
        _add_stored_ladder(slab, part(out, 2, slice(first, first + nocc)), tau, factor)


class KRCCSD(kccsd_rhf.RCCSD):
    """`pyscf.pbc.cc.KRCCSD`, with its equations as contractions of symmetric tensors.

    The driver, DIIS, logging and settings are PySCF's, and `t1` and `t2` are arrays in its layout.
    Integrals that PySCF keeps on disk are read into memory for each iteration.
    """

    def __init__(
        self, mf: Any, frozen: Any = None, mo_coeff: Any = None, mo_occ: Any = None
    ) -> None:
        if not isinstance(getattr(mf, "kpts", None), np.ndarray | list):
            raise TypeError(
                "KRCCSD needs a mean field on a whole mesh of k-points, such as KRHF; "
                "one that uses space-group symmetry converts with .to_khf()"
            )
        super().__init__(mf, frozen, mo_coeff, mo_occ)

    def _tensor(self, data: Any) -> st.Tensor:
        """PySCF's layout of two- and four-index quantities is the standard reduced form."""
        array = np.asarray(data)
        signs = "+-" if array.ndim == 3 else "++--"
        lattice = self._scf.cell.reciprocal_vectors()
        return st.Tensor(array, [signs, [self.kpts] * len(signs), None, lattice])

    def _gaps(self, levels: Array) -> tuple[Array, Array]:
        """The denominators of t1 and t2."""
        occupied = np.full((self.nkpts, self.nocc), -_FAR)
        virtual = np.full((self.nkpts, self.nmo - self.nocc), _FAR)
        for k, (i, a) in enumerate(zip(*padding_k_idx(self, kind="split"), strict=True)):
            occupied[k, i], virtual[k, a] = levels[k, i], levels[k, self.nocc + np.asarray(a, int)]
        ia = occupied[:, None, :, None] - virtual[None, :, None, :]
        kb = self.khelper.kconserv.transpose(0, 2, 1)
        jb = ia[np.arange(self.nkpts)[None, :, None], kb]
        doubles = ia[:, None, :, :, None, :, None] + jb[:, :, :, None, :, None, :]
        return occupied[:, :, None] - virtual[:, None, :], doubles

    def _hamiltonian(self, eris: Any, levels: Array) -> Hamiltonian:
        fock = eris.fock - levels[:, :, None] * np.eye(self.nmo)
        o, v = slice(0, self.nocc), slice(self.nocc, None)
        if eris.vvvv is not None:
            add_ladder = partial(_add_stored_ladder, self._tensor(eris.vvvv))
        else:
            if not hasattr(eris, "fitting"):
                eris.fitting = Fitting(self, np.asarray(eris.mo_coeff))
            add_ladder = partial(_add_fitted_ladder, eris.fitting)
        arrays = {"foo": fock[:, o, o], "fov": fock[:, o, v], "fvv": fock[:, v, v]}
        arrays |= {
            name: getattr(eris, name) for name in ("oooo", "ooov", "oovv", "ovov", "voov", "vovv")
        }
        return Hamiltonian(
            add_ladder=add_ladder, **{name: self._tensor(x) for name, x in arrays.items()}
        )

    def ao2mo(self, mo_coeff: Any = None) -> Any:
        if not has_gaussian_fitting(self._scf):
            return super().ao2mo(mo_coeff)
        start = logger.process_clock(), logger.perf_counter()
        self.khelper.build_symm_map()  # PySCF's EOM counts on it.
        eris = FittedIntegrals(self, self.mo_coeff if mo_coeff is None else mo_coeff)
        logger.timer(self, "CCSD integral transformation", *start)
        return eris

    def init_amps(self, eris: Any) -> tuple[float, Array, Array]:
        start = logger.process_clock(), logger.perf_counter()
        singles, doubles = self._gaps(np.array(eris.mo_energy))
        t1, t2 = np.zeros(singles.shape, eris.fock.dtype), np.conj(eris.oovv) / doubles
        self.emp2 = self.energy(t1, t2, eris)
        logger.info(self, "Init t2, MP2 energy = %.15g", self.emp2)
        logger.timer(self, "init mp2", *start)
        return self.emp2, t1, t2

    def energy(self, t1: Array | None = None, t2: Array | None = None, eris: Any = None) -> float:
        eris = self.ao2mo(self.mo_coeff) if eris is None else eris
        fov = eris.fock[:, : self.nocc, self.nocc :]
        arrays = fov, eris.oovv, self.t1 if t1 is None else t1, self.t2 if t2 is None else t2
        value: complex = _equations.energy(*map(self._tensor, arrays)) / self.nkpts
        if abs(value.imag) > 1e-4:
            logger.warn(self, "The KRCCSD energy has an imaginary part: %s", value)
        return value.real

    def update_amps(self, t1: Array, t2: Array, eris: Any) -> tuple[Array, Array]:
        start = logger.process_clock(), logger.perf_counter()
        levels = np.array(eris.mo_energy)
        levels[:, self.nocc :] += self.level_shift
        dtype = np.result_type(t1, t2, eris.fock, eris.oovv.dtype)
        amplitudes = (self._tensor(np.asarray(t, dtype)) for t in (t1, t2))
        r1, r2 = _equations.residuals(self._hamiltonian(eris, levels), *amplitudes)
        singles, doubles = self._gaps(levels)
        r2 /= doubles
        logger.timer_debug1(self, "update t1 t2", *start)
        return (r1 / singles).array, r2.array
