"""PySCF's Davidson solver, kept from losing roots that are complex.

Without a centre of inversion, the roots of EOM-CCSD at k are only the conjugates of those at -k,
and may have small imaginary parts. PySCF takes roots for real. It then fails to converge, or passes
over a low root without a word. So its search runs first, which keeps our answers its own wherever
it succeeds, and a search for complex roots follows where it does not.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyscf import lib
from pyscf.lib import logger

Array = NDArray[Any]
_NEARLY_REAL = 1e-3  # PySCF's bound on an imaginary part, in Hartree.


class _Choice:
    """Which Ritz pairs to pursue: the lowest, or those most like the states to `follow`."""

    def __init__(self, follow: Array | None, as_real: bool) -> None:
        self._follow, self._as_real, self.passed_over = follow, as_real, False

    def __call__(self, values: Array, vectors: Array, nroots: int, solver: Any) -> Any:
        order = np.arange(len(values))
        if self._follow is not None:
            overlaps = np.array([self._follow.conj() @ x for x in solver["xs"]]).T @ vectors
            order = np.argsort(-np.linalg.norm(overlaps, axis=0))[:nroots]
        elif self._as_real:
            bound = max(_NEARLY_REAL, np.sort(abs(values.imag))[:nroots][-1])
            order = order[abs(values.imag) <= bound]
            self.passed_over = (
                np.sum(values.real <= np.sort(values.real[order])[:nroots][-1]) > nroots
            )
        order = order[np.argsort(values.real[order])]
        values, vectors = values[order], vectors[:, order]
        if solver["dtype"].kind != "c":  # A conjugate pair spans two real vectors.
            vectors = np.where(values.imag < 0, vectors.imag, vectors.real)
        return values.real if self._as_real else values, vectors, order


def davidson(
    eom: Any, matvec: Callable[..., Any], diagonal: Array, nroots: int, guess: Array, follows: bool
) -> tuple[bool, Array, Array]:
    """Whether all have converged, the roots, and their vectors."""
    for as_real in (True, False):
        choice = _Choice(guess if follows else None, as_real)
        converged, roots, vectors = lib.davidson_nosym1(
            matvec,
            list(guess),
            lambda residual, root, _: residual / (root - diagonal + 1e-12),
            tol=eom.conv_tol,
            max_cycle=eom.max_cycle,
            max_space=eom.max_space,
            max_memory=eom.max_memory,
            nroots=nroots,
            pick=choice,
            verbose=logger.new_logger(eom),
        )
        if (all(converged) and not choice.passed_over) or diagonal.dtype.kind != "c":
            break
    return all(converged), np.asarray(roots), np.array(vectors)
