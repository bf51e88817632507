"""Decompositions of a tensor seen as a matrix.

The legs `left`, in that order, are its rows, and the others, in their order, its columns. The new
leg, the bond, is the last of the left factor, with sign -1, and the first of the right one, with
sign +1. The left factor has total 0; the right one keeps the tensor's.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any, NamedTuple

from numpy.typing import NDArray

from symtensor._bindings import _core
from symtensor._dispatch import overridable
from symtensor._symmetry.arguments import as_axes, as_choice, as_int
from symtensor._tensor.tensor import core_tensor, wrap

Left = Iterable[int] | int


class _SvdFactors(NamedTuple):
    U: Any
    S: Any
    Vh: Any


class Svd(_SvdFactors):
    """Unpacks as `U, S, Vh`. S is real and diagonal, descending within each sector."""

    discarded_weight: float
    """The sum of the squares of the dropped singular values, over that of all."""

    @functools.cached_property
    def values(self) -> NDArray[Any]:
        """The singular values as a NumPy vector, in the order of the bond's indices."""
        return _core.diag(self.S._core)


class Qr(NamedTuple):
    Q: Any
    R: Any


class Lq(NamedTuple):
    L: Any
    Q: Any


class Polar(NamedTuple):
    """U has the tensor's legs, `left` first. P has the opposites of the columns, then those."""

    U: Any
    P: Any


class _Eigenpairs(NamedTuple):
    D: Any
    V: Any

    @property
    def values(self) -> NDArray[Any]:
        """The eigenvalues as a NumPy vector, in the order of the bond's indices."""
        return _core.diag(self.D._core)


class Eigh(_Eigenpairs):
    """Unpacks as `D, V`. D is real and diagonal, ascending within each sector."""

    discarded_weight: float = 0.0
    """The sum of the squares of the dropped eigenvalues, over that of all."""


class Eig(_Eigenpairs):
    """Unpacks as `D, V`. Both are complex. D descends in magnitude within each sector."""


def _truncation(max_rank: Any, cutoff: Any, degeneracy: float, mode: str) -> _core.Truncation:
    rank = None if max_rank is None else as_int(max_rank, "max_rank")
    return _core.Truncation(
        rank, cutoff or 0, degeneracy, as_choice(mode, _core.CutoffMode, "cutoff_mode")
    )


@overridable
def svd(
    tensor: Any,
    left: Left,
    max_rank: int | None = None,
    cutoff: float | None = 0.0,
    degeneracy: float = 0.0,
    *,
    absorb: str | None = None,
    cutoff_mode: str = "rsum2",
    method: str = "direct",
) -> Svd:
    """`tensor = U S Vh`. Singular values are ranked across all sectors; the largest is always kept.

    Args:
        max_rank: The most values to keep.
        cutoff: Drops the smallest values as long as the discarded weight stays within this.
            At 0 it drops none, not even exact zeros: for those give a tiny one, such as 1e-30.
        degeneracy: Neighbouring values that differ by less than this fraction are kept or dropped
            together. Such a group is split only if it is the first and `max_rank` cannot hold it.
        absorb: "left" multiplies the values into U, "right" into Vh, and "both" their roots into
            each. S is then None, and `.values` still has them.
        cutoff_mode: What `cutoff` bounds instead. "abs": each dropped value; "rel": each over the
            largest; "sum1" and "sum2": their sum, and that of their squares; "rsum1" and "rsum2":
            those over the same sums of all values.
        method: "gram" is faster, but values below 1e-8 of the largest are noise; in single
            precision, below 3e-4. "randomized" is for a `max_rank` that keeps a small part of
            values that fall off quickly. It gives the same result on every run.
    """
    truncation = _truncation(max_rank, cutoff, degeneracy, cutoff_mode)
    side = _core.Absorb.none if absorb is None else as_choice(absorb, _core.Absorb, "absorb")
    way = as_choice(method, _core.SvdMethod, "method")
    u, s, vh, weight = _core.svd(core_tensor(tensor), as_axes(left), truncation, side, way)
    result = Svd(wrap(u), wrap(s) if side is _core.Absorb.none else None, wrap(vh))
    result.discarded_weight, result.values = weight, _core.diag(s)
    return result


@overridable
def svdvals(tensor: Any, left: Left) -> NDArray[Any]:
    """The `values` of `svd`, without the cost of its factors."""
    return _core.svdvals(core_tensor(tensor), as_axes(left))


@overridable
def qr(tensor: Any, left: Left, *, positive: bool = False) -> Qr:
    """`tensor = Q R`, with R upper triangular in each sector once its other legs are fused.

    With `positive`, the diagonal of R is real and not negative, which fixes the gauge.
    """
    return Qr(*map(wrap, _core.qr(core_tensor(tensor), as_axes(left), bool(positive))))


@overridable
def lq(tensor: Any, left: Left, *, positive: bool = False) -> Lq:
    """`tensor = L Q`, with L lower triangular in the same way, and orthonormal rows in Q."""
    return Lq(*map(wrap, _core.lq(core_tensor(tensor), as_axes(left), bool(positive))))


@overridable
def polar(tensor: Any, left: Left) -> Polar:
    """`tensor = U P`, with U the nearest isometry, and P Hermitian and not negative.

    If some sectors are tall and others wide, no symmetric tensor is one: U is a partial isometry.
    """
    return Polar(*map(wrap, _core.polar(core_tensor(tensor), as_axes(left))))


@overridable
def eigh(
    tensor: Any,
    left: Left,
    max_rank: int | None = None,
    cutoff: float | None = 0.0,
    degeneracy: float = 0.0,
    *,
    cutoff_mode: str = "rsum2",
) -> Eigh:
    """`tensor = V D conj(V)`. It must be Hermitian, the other legs matching `left` one by one.

    The other arguments truncate as in `svd`, by the eigenvalues' magnitudes.
    """
    truncation = _truncation(max_rank, cutoff, degeneracy, cutoff_mode)
    d, v, weight = _core.eigh(core_tensor(tensor), as_axes(left), truncation)
    result = Eigh(wrap(d), wrap(v))
    result.discarded_weight = weight
    return result


@overridable
def eigvalsh(tensor: Any, left: Left) -> NDArray[Any]:
    """The `values` of `eigh`, without the cost of its vectors."""
    return _core.eigvalsh(core_tensor(tensor), as_axes(left))


@overridable
def eig(tensor: Any, left: Left) -> Eig:
    """`tensor V = V D`, for any matrix with the legs that `eigh` needs. Columns have norm 1."""
    return Eig(*map(wrap, _core.eig(core_tensor(tensor), as_axes(left))))


@overridable
def null_space(tensor: Any, left: Left, rcond: float | None = None) -> Any:
    """Orthonormal columns N with `tensor N = 0`, on the opposites of its columns and a bond.

    Singular values of up to `rcond` times the largest count as zero. By default that is the
    machine's precision times the longer side of the dense matrix, as in SciPy.
    """
    return wrap(_core.null_space(core_tensor(tensor), as_axes(left), rcond))
