"""Pulay's extrapolation, on amplitudes that stay distributed."""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np

import symtensor as st
from symtensor.pyscf._on_ranks.ranks import Ranks


class Diis:
    def __init__(self, ranks: Ranks, space: int) -> None:
        self._ranks = ranks
        self._history: deque[tuple[Any, Any]] = deque(maxlen=max(space, 1))
        self._overlaps = np.zeros((0, 0), complex)

    def extrapolate(self, amplitudes: list[Any], steps: list[Any]) -> list[Any]:
        """The mixture of the amplitudes so far whose steps add up to the least."""
        self._history.append((amplitudes, steps))
        size, known = len(self._history), len(self._overlaps)
        overlaps = np.zeros((size, size), complex)
        overlaps[:-1, :-1] = self._overlaps[known - size + 1 :, known - size + 1 :]
        overlaps[:, -1] = [sum(map(st.vdot, old, steps)) for _, old in self._history]
        overlaps[-1] = overlaps[:, -1].conj()
        self._overlaps = overlaps

        weights = self._ranks.from_root(self._weights)
        mixtures = [st.zeros_like(one) for one in amplitudes]
        for weight, (old, _) in zip(weights, self._history, strict=True):
            for mixture, one in zip(mixtures, old, strict=True):
                st.add_scaled(mixture, weight if mixture.dtype.kind == "c" else weight.real, one)
        return mixtures

    def _weights(self) -> list[complex]:
        """The steps shrink by orders of magnitude, so each is scaled to length 1 first."""
        lengths = np.sqrt(self._overlaps.diagonal().real)
        if not lengths.all():
            return list(np.eye(len(lengths), dtype=complex)[lengths.argmin()])
        inverse = np.linalg.pinv(self._overlaps / np.outer(lengths, lengths), 1e-14, hermitian=True)
        weights = inverse @ (1 / lengths) / lengths
        return list(weights / weights.sum())
