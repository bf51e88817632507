"""PySCF's driver for k-point coupled cluster, around our equations."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from pyscf import lib
from pyscf.lib import logger
from pyscf.pbc import scf
from pyscf.pbc.cc import kccsd_rhf
from pyscf.pbc.mp.kmp2 import padding_k_idx

import symtensor as st
from symtensor.pyscf._closed_shell import Array, ClosedShell
from symtensor.pyscf._eom import EOMEA, EOMIP
from symtensor.pyscf._equations import ccsd, response
from symtensor.pyscf._equations.hamiltonian import BLOCKS, FAR, Hamiltonian, Levels, Slabs
from symtensor.pyscf._integrals import FittedIntegrals, StoredIntegrals
from symtensor.pyscf._mesh import Mesh, require_whole_mesh
from symtensor.pyscf._on_ranks.driver import OnRanks
from symtensor.pyscf._on_ranks.ranks import Ranks
from symtensor.pyscf._transformation import Fitting, has_gaussian_fitting


def _restricted(mf: Any) -> Any:
    require_whole_mesh("KRCCSD", mf)
    return mf if isinstance(mf, scf.khf.KRHF) else mf.to_rhf()


def _orbitals_of(mf: Any, mo_coeff: Any, mo_occ: Any) -> tuple[Any, Any]:
    mf = _restricted(mf)
    if mo_coeff is None and mf.mo_coeff is None:
        raise ValueError("KRCCSD: the mean field has no orbitals; run it on rank 0 first")
    return mf.mo_coeff if mo_coeff is None else mo_coeff, mf.mo_occ if mo_occ is None else mo_occ


class KRCCSD(ClosedShell, kccsd_rhf.RCCSD):
    """Coupled cluster for a crystal with closed shells, in place of `pyscf.pbc.cc.KRCCSD`.

    The driver, DIIS, logging and settings are PySCF's, and `t1` and `t2` are arrays in its layout.
    If you pass integrals that PySCF keeps on disk, each iteration reads them into memory.
    docs/tutorial-chemistry.md has an example.

    Args:
        mf: A converged KRHF on a whole mesh of k-points, or a KUHF with closed shells.
        frozen: The orbitals to leave out: a number, a list, or a list for each k-point.
        mo_coeff: The orbitals, if they are not those of `mf`.
        mo_occ: Their occupations, likewise.
        comm: An mpi4py communicator, over whose ranks CCSD and (T) are spread. All must make each
            call, and ask for `t1` and `t2` if any does. Only rank 0 needs to have run `mf`.
        engine: With `comm`, "scalapack" or "cyclops".
        checkpoint: With `comm`, a file that all ranks can read. Each iteration is saved to it, and
            a run goes on from it if it is there, on any number of ranks.
    """

    _keys = {"checkpoint"}  # noqa: RUF012 (PySCF's list of settings)

    def __init__(
        self,
        mf: Any,
        frozen: Any = None,
        mo_coeff: Any = None,
        mo_occ: Any = None,
        *,
        comm: Any = None,
        engine: str | None = None,
        checkpoint: Any = None,
    ) -> None:
        if comm is None and (engine, checkpoint) != (None, None):
            raise ValueError("KRCCSD: engine and checkpoint need comm; for one process, COMM_SELF")
        if comm is None:
            self._set_up(mf, frozen, mo_coeff, mo_occ)
            return
        self._ranks, self.checkpoint = Ranks(comm, engine), checkpoint
        lib.set_class(self, (OnRanks, type(self)))
        mo_coeff, mo_occ = self._ranks.from_root(lambda: _orbitals_of(mf, mo_coeff, mo_occ))
        self._ranks.each(lambda: self._set_up(mf, frozen, mo_coeff, mo_occ))

    def _set_up(self, mf: Any, frozen: Any, mo_coeff: Any, mo_occ: Any) -> None:
        super().__init__(_restricted(mf), frozen, mo_coeff, mo_occ)
        if not all(
            np.allclose(occupied * (occupied - 2), 0) for occupied in map(np.array, self.mo_occ)
        ):
            raise ValueError(
                "KRCCSD needs closed shells, but some occupations are neither 0 nor 2; "
                "open shells take KUCCSD"
            )
        self.khelper.kconserv = self._mesh().kconserv

    def _mesh(self) -> Mesh:
        return Mesh(self._scf.cell, self.kpts)

    def _cells(self) -> int:
        return int(self.nkpts)

    def _batches(self) -> list[slice]:
        """Taking half of the occupied orbitals at a time halves the memory of an iteration."""
        return [slice(0, self.nocc // 2), slice(self.nocc // 2, self.nocc)]

    def _tensor(self, data: Any) -> st.Tensor:
        """PySCF's layout of two- and four-index quantities is the standard reduced form."""
        array = np.asarray(data)
        return st.Tensor(array, self._sym(2 if array.ndim == 3 else 4))

    def _sym(self, legs: int) -> list[Any]:
        signs = "+-" if legs == 2 else "++--"
        return [signs, [self.kpts] * legs, None, self._scf.cell.reciprocal_vectors()]

    def _tensors(self, eris: Any, *amplitudes: Any) -> list[st.Tensor]:
        dtype = np.result_type(eris.fock, eris.oovv.dtype, *map(np.asarray, amplitudes))
        return [self._tensor(np.asarray(t, dtype)) for t in amplitudes]

    def _array(self, amplitudes: st.Tensor) -> Array:
        return amplitudes.array

    def _levels(self, eris: Any) -> Levels:
        levels = np.array(eris.mo_energy)
        occupied = np.full((self.nkpts, self.nocc), -FAR)
        virtual = np.full((self.nkpts, self.nmo - self.nocc), FAR)
        for k, (i, a) in enumerate(zip(*padding_k_idx(self, kind="split"), strict=True)):
            occupied[k, i], virtual[k, a] = levels[k, i], levels[k, self.nocc + np.asarray(a, int)]
        return Levels(occupied.ravel(), virtual.ravel())

    def _hamiltonian(self, eris: Any, dtype: np.dtype[Any]) -> Hamiltonian:
        fock, o, v = np.asarray(eris.fock), slice(0, self.nocc), slice(self.nocc, self.nmo)
        vvvv: st.Tensor | Slabs
        if eris.vvvv is not None:
            vvvv = self._tensor(eris.vvvv)
        elif not has_gaussian_fitting(self._scf):
            raise ValueError(
                "these integrals lack <ab|cd>, which only Gaussian fitting can build again; "
                "take them from this object's ao2mo()"
            )
        else:
            if not hasattr(eris, "fitting"):
                eris.fitting = Fitting(self, np.asarray(eris.mo_coeff))
            vvvv = partial(eris.fitting.slabs, v, v, self.nocc, dtype.kind != "c")
        arrays = {"foo": fock[:, o, o], "fov": fock[:, o, v], "fvv": fock[:, v, v]}
        arrays |= {name: getattr(eris, name) for name in BLOCKS}
        return Hamiltonian(
            vvvv=vvvv,
            **{name: self._tensor(np.asarray(x, dtype)) for name, x in arrays.items()},
        )

    def ao2mo(self, mo_coeff: Any = None) -> Any:
        start = logger.process_clock(), logger.perf_counter()
        self.khelper.build_symm_map()
        integrals = FittedIntegrals if has_gaussian_fitting(self._scf) else StoredIntegrals
        eris = integrals(self, self.mo_coeff if mo_coeff is None else mo_coeff)
        logger.timer(self, "CCSD integral transformation", *start)
        return eris

    def init_amps(self, eris: Any) -> tuple[float, Array, Array]:
        start = logger.process_clock(), logger.perf_counter()
        oovv = self._tensor(np.conj(eris.oovv))
        t1 = np.zeros((self.nkpts, self.nocc, self.nmo - self.nocc), eris.fock.dtype)
        t2 = (oovv / self._levels(eris).gaps(oovv)).array
        self.emp2 = self.energy(t1, t2, eris)
        logger.info(self, "Init t2, MP2 energy = %.15g", self.emp2)
        logger.timer(self, "init mp2", *start)
        return self.emp2, t1, t2

    def energy(self, t1: Array | None = None, t2: Array | None = None, eris: Any = None) -> float:
        eris = self._integrals(eris)
        fov = eris.fock[:, : self.nocc, self.nocc :]
        arrays = fov, eris.oovv, self.t1 if t1 is None else t1, self.t2 if t2 is None else t2
        return self._real_per_cell(ccsd.energy(*map(self._tensor, arrays)))

    def _real_per_cell(self, energy: complex) -> float:
        value: complex = energy / self.nkpts
        if abs(value.imag) > 1e-4:
            logger.warn(self, "The KRCCSD energy has an imaginary part: %s", value)
        return value.real

    def ccsd(self, t1: Any = None, t2: Any = None, eris: Any = None, mbpt2: bool = False) -> Any:
        """Solves the equations, as `run` and `kernel` do. Returns `e_corr, t1, t2`.

        Args:
            t1: A first guess for the singles, real or complex. By default, zeros.
            t2: The same for the doubles. By default, those of MP2.
            eris: The integrals, from `ao2mo`. By default they are built, and kept for later steps.
            mbpt2: Stops at MP2.
        """
        eris = self._integrals(eris, anew=True)
        self.l1 = self.l2 = None  # They belong to the old amplitudes.
        if t1 is not None or t2 is not None:
            t1 = np.zeros((self.nkpts, self.nocc, self.nmo - self.nocc)) if t1 is None else t1
            t2 = self.init_amps(eris)[2] if t2 is None else t2
            # PySCF's driver joins the two into one vector, and works on that in place.
            dtype = np.result_type(eris.fock, np.asarray(t1), np.asarray(t2))
            t1, t2 = np.asarray(t1, dtype), np.asarray(t2, dtype)
        return super().ccsd(t1, t2, eris, mbpt2)

    def ipccsd(
        self,
        nroots: int = 1,
        left: bool = False,
        koopmans: bool = False,
        guess: Any = None,
        partition: Any = None,
        eris: Any = None,
        kptlist: Any = None,
    ) -> tuple[Array, Array]:
        """The lowest ionization energies [k, root] and their vectors [k, root, :].

        Args:
            nroots: How many states at each k-point.
            left: Gives the left eigenvectors.
            koopmans: Seeks the states that are most like one hole, and not the lowest.
            guess: Seeks the states most like these vectors: [root, :], or [k, root, :].
            partition: Must be None: there are no partitions for k-points.
            eris: The integrals. By default, those of `ccsd`.
            kptlist: The numbers of the k-points. By default, all.
        """
        options = {"left": left, "koopmans": koopmans, "guess": guess, "partition": partition}
        return EOMIP(self).roots(nroots, kptlist, eris, **options)

    def eaccsd(
        self,
        nroots: int = 1,
        left: bool = False,
        koopmans: bool = False,
        guess: Any = None,
        partition: Any = None,
        eris: Any = None,
        kptlist: Any = None,
    ) -> tuple[Array, Array]:
        """The energies and vectors of an added electron, with the arguments of `ipccsd`."""
        options = {"left": left, "koopmans": koopmans, "guess": guess, "partition": partition}
        return EOMEA(self).roots(nroots, kptlist, eris, **options)

    def make_rdm1(
        self,
        t1: Any = None,
        t2: Any = None,
        l1: Any = None,
        l2: Any = None,
        ao_repr: bool = False,
        with_frozen: bool = True,
        with_mf: bool = True,
    ) -> Any:
        """`dm[k, p, q]` is <q+ p>, summed over spin. It solves for lambda if that is not known.

        It is a list of matrices if the k-points differ in their numbers of orbitals.
        """
        t1, t2 = (self.t1 if t1 is None else t1), (self.t2 if t2 is None else t2)
        l1, l2 = (self.l1 if l1 is None else l1), (self.l2 if l2 is None else l2)
        if l1 is None or l2 is None:
            l1, l2 = self.solve_lambda(t1, t2)
        dtype = np.result_type(*map(np.asarray, (t1, t2, l1, l2)))
        blocks = response.density(*(self._tensor(np.asarray(x, dtype)) for x in (t1, t2, l1, l2)))
        one_spin = np.block([[block.array for block in row] for row in blocks])
        padded = one_spin.conj() + one_spin.transpose(0, 2, 1)

        matrices = []
        for k, (real, active) in enumerate(
            zip(padding_k_idx(self, kind="joint"), self.get_frozen_mask(), strict=True)
        ):
            dm = np.diag(np.asarray(self.mo_occ[k]) * with_mf).astype(dtype)
            dm[np.ix_(active, active)] += padded[k][np.ix_(real, real)]
            kept = np.flatnonzero(active | with_frozen)
            dm, orbitals = dm[np.ix_(kept, kept)], np.asarray(self.mo_coeff[k])[:, kept]
            matrices.append(orbitals @ dm @ orbitals.conj().T if ao_repr else dm)
        return np.array(matrices) if len({dm.shape for dm in matrices}) == 1 else matrices

    def make_rdm2(self, *args: Any, **kwargs: Any) -> Any:
        raise NotImplementedError("KRCCSD has no two-particle density matrix")
