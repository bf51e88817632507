"""Decompositions of a tensor seen as a matrix.

The legs `left`, in that order, are its rows, and the others, in their order, its columns. The new
leg, the bond, is the last of U, Q and V, with sign -1, and the first of Vh and R, with sign +1.
U, Q and V have total 0; Vh and R keep the tensor's.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from symtensor import _core
from symtensor._input import as_axes, as_int
from symtensor._tensor import Tensor, core_tensor, wrap


class _SvdFactors(NamedTuple):
    U: Tensor
    S: Tensor
    Vh: Tensor


class Svd(_SvdFactors):
    """Unpacks as `U, S, Vh`. S is real and diagonal, descending within each sector."""

    discarded_weight: float
    """The sum of the squares of the dropped singular values, over that of all."""


class Qr(NamedTuple):
    Q: Tensor
    R: Tensor


class Eigh(NamedTuple):
    """D is real and diagonal, ascending within each sector."""

    D: Tensor
    V: Tensor


def svd(
    tensor: Any,
    left: Iterable[int] | int,
    max_rank: int | None = None,
    cutoff: float | None = 0.0,
    degeneracy: float = 0.0,
) -> Svd:
    """`tensor = U S Vh`. Singular values are ranked across all sectors; the largest is always kept.

    Args:
        max_rank: The most values to keep.
        cutoff: Drops the smallest values as long as the discarded weight stays within this.
        degeneracy: Neighbouring values that differ by less than this fraction are kept or dropped
            together. Such a group is split only if it is the first and `max_rank` cannot hold it.
    """
    rank = None if max_rank is None else as_int(max_rank, "max_rank")
    u, s, vh, weight = _core.svd(core_tensor(tensor), as_axes(left), rank, cutoff or 0, degeneracy)
    result = Svd(wrap(u), wrap(s), wrap(vh))
    result.discarded_weight = weight
    return result


def qr(tensor: Any, left: Iterable[int] | int) -> Qr:
    """`tensor = Q R`, with R upper triangular in each sector once its other legs are fused."""
    return Qr(*map(wrap, _core.qr(core_tensor(tensor), as_axes(left))))


def eigh(tensor: Any, left: Iterable[int] | int) -> Eigh:
    """`tensor = V D conj(V)`. It must be Hermitian, the other legs matching `left` one by one."""
    return Eigh(*map(wrap, _core.eigh(core_tensor(tensor), as_axes(left))))
