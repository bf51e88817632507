"""The steps of closed-shell coupled cluster that molecules and crystals share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyscf.cc import ccsd_lambda
from pyscf.lib import logger

from symtensor import Tensor
from symtensor.pyscf._driver import KeepsIntegrals, announce_memory, spare_bytes
from symtensor.pyscf._equations import ccsd, response
from symtensor.pyscf._equations.contractions import ALL
from symtensor.pyscf._equations.hamiltonian import Hamiltonian, Levels
from symtensor.pyscf._equations.hbar import Hbar
from symtensor.pyscf._equations.triples import Triples

Array = NDArray[Any]


class ClosedShell(KeepsIntegrals):
    """A base, before one of PySCF's classes. The other class turns its arrays into tensors."""

    def _tensors(self, eris: Any, *amplitudes: Any) -> list[Tensor]:
        raise NotImplementedError

    def _array(self, amplitudes: Tensor) -> Array:
        raise NotImplementedError

    def _hamiltonian(self, eris: Any, dtype: np.dtype[Any]) -> Hamiltonian:
        raise NotImplementedError

    def _levels(self, eris: Any) -> Levels:
        raise NotImplementedError

    def _batches(self) -> list[slice]:
        return [ALL]

    def _cells(self) -> int:
        return 1

    def _stored(self, name: str) -> Any:
        return getattr(self, name)

    def _amplitudes(self: Any, eris: Any, t1: Any, t2: Any) -> list[Tensor]:
        t1, t2 = (self._stored(name) if t is None else t for name, t in (("t1", t1), ("t2", t2)))
        if t1 is None or t2 is None:
            raise TypeError("there are no amplitudes yet: call kernel() first")
        shape = t1.shape if hasattr(t1, "shape") else np.shape(t1)
        if shape[-2:] != (wanted := (int(self.nocc), int(self.nmo - self.nocc))):
            raise ValueError(
                f"t1 has the shape {shape}, but there are {wanted} occupied and virtual "
                "orbitals. After a change of frozen, call kernel() again"
            )
        tensors: list[Tensor] = self._tensors(eris, t1, t2)
        return tensors

    def _shifted_levels(self: Any, eris: Any) -> Levels:
        occupied, virtual = self._levels(eris)
        return Levels(occupied, virtual + self.level_shift)

    def _hbar(self, eris: Any, t1: Any = None, t2: Any = None) -> Hbar:
        singles, doubles = self._amplitudes(eris, t1, t2)
        return Hbar(self._hamiltonian(eris, doubles.dtype), singles, doubles)

    def _triples(self, eris: Any, t1: Tensor, t2: Tensor) -> Triples:
        h = self._hamiltonian(eris, t2.dtype)
        return Triples(h, self._levels(eris), t1, t2, spare_bytes(self))

    def update_amps(self, t1: Array, t2: Array, eris: Any) -> tuple[Array, Array]:
        start = logger.process_clock(), logger.perf_counter()
        levels, (singles, doubles) = self._shifted_levels(eris), self._tensors(eris, t1, t2)
        h = self._hamiltonian(eris, doubles.dtype).less(levels)
        r1, r2 = ccsd.residuals(h, singles, doubles, self._batches())
        r1 /= levels.gaps(r1)
        r2 /= levels.gaps(r2)
        logger.timer_debug1(self, "update t1 t2", *start)
        return self._array(r1), self._array(r2)

    def ccsd_t(self, t1: Any = None, t2: Any = None, eris: Any = None) -> float:
        """The (T) correction to the energy; for a crystal, per cell.

        Args:
            t1: The singles. By default, those of `ccsd`.
            t2: The doubles, likewise.
            eris: The integrals, likewise.
        """
        start = logger.process_clock(), logger.perf_counter()
        eris = self._integrals(eris)
        triples = self._triples(eris, *self._amplitudes(eris, t1, t2))
        announce_memory(self, "(T)", triples.bytes)
        tenths = [0]

        def report(fraction: float) -> None:
            if int(10 * fraction) > tenths[0]:
                tenths[0] = int(10 * fraction)
                seconds = logger.perf_counter() - start[1]
                logger.info(self, "(T) is %.0f%% done after %.1f s", 100 * fraction, seconds)

        energy = triples.energy(report) / self._cells()
        logger.timer(self, "CCSD(T)", *start)
        logger.note(self, "CCSD(T) correction = %.15g", energy)
        return energy

    def solve_lambda(
        self: Any, t1: Any = None, t2: Any = None, l1: Any = None, l2: Any = None, eris: Any = None
    ) -> tuple[Array, Array]:
        """`l1` and `l2`, laid out as `t1` and `t2`, whose conjugates they are to first order.

        Args:
            t1: The singles. By default, those of `ccsd`.
            t2: The doubles, likewise.
            l1: A first guess.
            l2: A first guess.
            eris: The integrals. By default, those of `ccsd`.
        """
        eris = self._integrals(eris)
        w, levels = self._hbar(eris, t1, t2), self._shifted_levels(eris)
        t1, t2 = self._array(w.t1), self._array(w.t2)
        iteration, diis = 2 * w.h.vovv.nbytes + 18 * w.t2.nbytes, 2 * self.diis_space * t2.nbytes
        announce_memory(self, "Lambda", iteration + diis)
        gaps = levels.gaps(w.t1), levels.gaps(w.t2)

        def update(_cc: Any, _t1: Any, _t2: Any, l1: Any, l2: Any, *_: Any) -> list[Array]:
            old = self._tensors(eris, l1, l2)
            steps = zip(old, response.residuals(w, *old), gaps, strict=True)
            return [self._array(amplitudes + r / gap) for amplitudes, r, gap in steps]

        guess = (t1.conj() if l1 is None else l1), (t2.conj() if l2 is None else l2)
        limits = self.max_cycle, self.conv_tol_normt, self.verbose
        self.converged_lambda, self.l1, self.l2 = ccsd_lambda.kernel(
            self, eris, t1, t2, *guess, *limits, lambda *_: None, update
        )
        if not self.converged_lambda:
            logger.warn(self, "The lambda equations have not converged")
        return self.l1, self.l2
