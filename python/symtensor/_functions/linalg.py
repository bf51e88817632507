"""Decompositions of a tensor seen as a matrix.

The legs `left`, in that order, are its rows, and the others, in their order, its columns. The new
leg, the bond, is the last of the left factor, with sign -1, and the first of the right one, with
sign +1. The left factor has total 0; the right one keeps the tensor's.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

from symtensor._bindings import _core
from symtensor._dispatch import overridable
from symtensor._symmetry.arguments import as_axes, as_choice, as_int, as_optional_real, as_real
from symtensor._symmetry.group import as_charge
from symtensor._symmetry.leg import Leg
from symtensor._tensor.misreadings import warn
from symtensor._tensor.tensor import core_tensor, wrap

Left = Iterable[int] | int


class _SvdFactors(NamedTuple):
    U: Any
    S: Any
    Vh: Any


class Svd(_SvdFactors):
    """The result of `svd`, which unpacks as `U, S, Vh`. S is a real diagonal matrix."""

    discarded_weight: float
    """The sum of the squares of the dropped singular values, over that of all."""

    @functools.cached_property
    def values(self) -> NDArray[Any]:
        """The singular values as a NumPy vector, in the order of the bond's indices."""
        return _core.diag(self.S._core)


class Qr(NamedTuple):
    """The result of `qr`, which unpacks as `Q, R`."""

    Q: Any
    R: Any


class Lq(NamedTuple):
    """The result of `lq`, which unpacks as `L, Q`."""

    L: Any
    Q: Any


class Polar(NamedTuple):
    """The result of `polar`, which unpacks as `U, P`.

    U has the tensor's legs, `left` first. P has the opposites of the columns, then the columns.
    """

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
    """The result of `eigh`, which unpacks as `D, V`. D ascends within each sector."""

    discarded_weight: float = 0.0
    """The sum of the squares of the dropped eigenvalues, over that of all."""


class EighWithValues(Eigh):
    """For a kind of tensor that sets `values` itself."""

    values: Any = None


class Eig(_Eigenpairs):
    """The result of `eig`, which unpacks as `D, V`. D descends in magnitude within each sector."""


def paired_rows(name: str, tensor: _core.Tensor, left: Left) -> list[int]:
    """`left`, for a function that pairs row legs with column legs. Warns if it has to guess."""
    axes = as_axes(left, "an axis in left")
    if not tensor.is_fermionic or tensor.ndim != 2 * len(axes) or len(axes) < 2:
        return axes
    legs, rows = list(map(Leg._wrap, tensor.legs)), [axis % tensor.ndim for axis in axes]
    columns = [axis for axis in range(tensor.ndim) if axis not in rows]
    one_by_one = dict(zip(rows, columns, strict=False))
    mirrored = dict(zip(sorted(rows), reversed(columns), strict=False))
    stand_apart = max(rows) < min(columns) or max(columns) < min(rows)
    both_fit = all(legs[a] == -legs[b] for a, b in (*one_by_one.items(), *mirrored.items()))
    if both_fit and one_by_one != mirrored and not stand_apart:
        warn(
            f"{name}: the kets and bras of this fermionic tensor can be paired in two ways, and "
            f"{mirrored} is tried before {one_by_one}. To leave no doubt, transpose it to "
            "(ket 1, ket 2, bra 2, bra 1), and give left=(0, 1)"
        )
    return axes


def as_absorb(absorb: str | None) -> _core.Absorb:
    return _core.Absorb.none if absorb is None else as_choice(absorb, _core.Absorb, "absorb")


def as_truncation(
    group: _core.Group, max_rank: Any, cutoff: Any, degeneracy: float, mode: str
) -> _core.Truncation:
    rank = None if isinstance(max_rank, Mapping | None) else as_int(max_rank, "max_rank")
    truncation = _core.Truncation(
        rank,
        as_optional_real(cutoff, "cutoff") or 0,
        as_real(degeneracy, "degeneracy"),
        as_choice(mode, _core.CutoffMode, "cutoff_mode"),
    )
    if isinstance(max_rank, Mapping):
        for charge, size in max_rank.items() or [(0, 0)]:
            truncation.limit_sector(as_charge(group, charge), as_int(size, "max_rank"))
    return truncation


@overridable
def core_and_wrap(tensor: Any) -> tuple[Any, Callable[[Any], Any]]:
    """For the kinds that the core's `svd`, `qr`, `lq` and `eigh` take: the way there, and back."""
    return core_tensor(tensor), wrap


@overridable
def svd(
    tensor: Any,
    left: Left,
    max_rank: int | Mapping[Any, int] | None = None,
    cutoff: float | None = 0.0,
    degeneracy: float = 0.0,
    *,
    absorb: str | None = None,
    cutoff_mode: str = "rsum2",
    method: str = "direct",
) -> Svd:
    """Splits a tensor as `U S Vh` by a singular value decomposition, and truncates it.

    The values of all sectors compete for `max_rank`, and the largest is always kept.

    Args:
        tensor: The tensor to split. No leg needs fusing first.
        left: The numbers of the legs that go to U, in their order there. The others go to Vh.
        max_rank: The most values to keep. Or a dict with the most for each charge of the new leg,
            such as the `sectors` of an earlier one; a charge that it lacks gets none, and one
            that the new leg cannot have is passed over.
        cutoff: Drops the smallest values as long as the discarded weight stays within this.
            At 0 it drops none, not even exact zeros: for those give a tiny one, such as 1e-30.
        degeneracy: Neighbouring values that differ by less than this fraction are kept or dropped
            together. Such a group is split only if it is the first and `max_rank` cannot hold it.
        absorb: "left" multiplies the values into U, "right" into Vh, and "both" their roots into
            each. S is then None, and `.values` still has them.
        cutoff_mode: What `cutoff` bounds instead. "abs": each dropped value; "rel": each over the
            largest; "sum1" and "sum2": their sum, and that of their squares; "rsum1" and "rsum2":
            those over the same sums of all values.
        method: "direct" is LAPACK's SVD. "gram" is faster, but values below 1e-8 of the largest are
            noise; in single precision, below 3e-4. "randomized" is for a `max_rank` that keeps a
            small part of values that fall off quickly. It gives the same result on every run.

    Returns:
        An `Svd`, which unpacks as `U, S, Vh`. The new leg is the last of U, with sign -1, and the
        first of Vh, which keeps the total. `.values` is a NumPy vector in the order of that leg:
        descending within each sector, but not across them. `.discarded_weight` is the sum of the
        squares of the dropped values, over that of all.

    Examples:
        >>> m = st.from_diagonal([1, 2, 4, 2], st.Leg(st.Group(2), {0: 2, 1: 2}))
        >>> kept = st.svd(m, left=0, max_rank=3)
        >>> kept.values, round(kept.discarded_weight, 6)
        (array([2., 4., 2.]), 0.04)
        >>> U, S, Vh = kept
        >>> st.diag(st.asarray(U @ S @ Vh))
        array([0., 2., 4., 2.])
    """
    core, wrapped = core_and_wrap(tensor)
    truncation = as_truncation(core.group, max_rank, cutoff, degeneracy, cutoff_mode)
    side = as_absorb(absorb)
    way = as_choice(method, _core.SvdMethod, "method")
    u, s, vh, weight = _core.svd(core, as_axes(left, "an axis in left"), truncation, side, way)
    result = Svd(wrapped(u), wrapped(s) if side is _core.Absorb.none else None, wrapped(vh))
    result.discarded_weight, result.values = weight, _core.diag(s)
    return result


@overridable
def svdvals(tensor: Any, left: Left) -> NDArray[Any]:
    """The `values` of `svd`, without the cost of its factors. They descend within each sector.

    Args:
        tensor: The tensor, seen as a matrix.
        left: The numbers of the legs that form the rows.

    Examples:
        >>> st.svdvals(st.from_diagonal([1, 2, -3], st.Leg(st.Group(2), {0: 2, 1: 1})), left=0)
        array([2., 1., 3.])
    """
    core, _ = core_and_wrap(tensor)
    return _core.svdvals(core, as_axes(left, "an axis in left"))


@overridable
def qr(tensor: Any, left: Left, *, positive: bool = False) -> Qr:
    """Splits a tensor as `Q R`: Q has orthonormal columns, and R is triangular in each sector.

    Args:
        tensor: The tensor to split. The new leg is as in `svd`.
        left: The numbers of the legs that go to Q. The others go to R.
        positive: Makes the diagonal of R real and not negative, which fixes the gauge.

    Examples:
        >>> leg = st.Leg(st.Group(2), {0: 2, 1: 3})
        >>> t = st.random([leg, leg, -leg])
        >>> Q, R = st.qr(t, left=(0, 1))
        >>> st.allclose(st.tensordot(Q, R, 1), t)
        True
    """
    core, wrapped = core_and_wrap(tensor)
    return Qr(*map(wrapped, _core.qr(core, as_axes(left, "an axis in left"), bool(positive))))


@overridable
def lq(tensor: Any, left: Left, *, positive: bool = False) -> Lq:
    """Splits a tensor as `L Q`: L is triangular in each sector, and Q has orthonormal rows.

    Args:
        tensor: The tensor to split. The new leg is as in `svd`.
        left: The numbers of the legs that go to L. The others go to Q.
        positive: Makes the diagonal of L real and not negative, which fixes the gauge.

    Examples:
        >>> leg = st.Leg(st.Group(2), {0: 2, 1: 3})
        >>> t = st.random([leg, leg, -leg])
        >>> L, Q = st.lq(t, left=0)
        >>> st.allclose(st.tensordot(L, Q, 1), t)
        True
    """
    core, wrapped = core_and_wrap(tensor)
    return Lq(*map(wrapped, _core.lq(core, as_axes(left, "an axis in left"), bool(positive))))


@overridable
def polar(tensor: Any, left: Left) -> Polar:
    """Splits a tensor as `U P`: U is the nearest isometry, and P is Hermitian and not negative.

    If some sectors are tall and others wide, no symmetric isometry exists, and U is a partial one.

    Args:
        tensor: The tensor, seen as a matrix.
        left: The numbers of the legs that form the rows.

    Examples:
        >>> U, P = st.polar(st.from_diagonal([-2, 3], st.Leg(st.Group(2), {0: 1, 1: 1})), left=0)
        >>> U.flat, P.flat
        (array([-1.,  1.]), array([2., 3.]))
    """
    return Polar(*map(wrap, _core.polar(core_tensor(tensor), as_axes(left, "an axis in left"))))


@overridable
def eigh(
    tensor: Any,
    left: Left,
    max_rank: int | Mapping[Any, int] | None = None,
    cutoff: float | None = 0.0,
    degeneracy: float = 0.0,
    *,
    cutoff_mode: str = "rsum2",
) -> Eigh:
    """Diagonalizes a Hermitian tensor as `V D conj(V)`. It truncates by the values' magnitudes.

    Args:
        tensor: A Hermitian tensor of total 0.
        left: The numbers of the legs that form the rows. The other legs must be their opposites,
            one by one. Those of a fermionic operator mirror them: (ket 1, ket 2, bra 2, bra 1).
        max_rank: The most eigenvalues to keep, in all or by charge, as in `svd`.
        cutoff: The most weight to discard, as in `svd`.
        degeneracy: As in `svd`.
        cutoff_mode: As in `svd`.

    Returns:
        An `Eigh`, which unpacks as `D, V`, and has `.values` and `.discarded_weight`. The values
        ascend within each sector, but not across them.

    Examples:
        >>> leg = st.Leg(st.Group(2), {0: 2, 1: 1})
        >>> h = st.from_dense([[0, 1, 0], [1, 0, 0], [0, 0, -5]], [leg, -leg])
        >>> st.eigh(h, left=0).values
        array([-1.,  1., -5.])
    """
    core, wrapped = core_and_wrap(tensor)
    truncation = as_truncation(core.group, max_rank, cutoff, degeneracy, cutoff_mode)
    d, v, weight = _core.eigh(core, paired_rows("eigh", core, left), truncation)
    result = Eigh(wrapped(d), wrapped(v))
    result.discarded_weight = weight
    return result


@overridable
def eigvalsh(tensor: Any, left: Left) -> NDArray[Any]:
    """The `values` of `eigh`, without the cost of its vectors. They ascend within each sector.

    Args:
        tensor: A Hermitian tensor of total 0.
        left: The numbers of the legs that form the rows, as for `eigh`.

    Examples:
        >>> st.eigvalsh(st.from_diagonal([2, 1, 0], st.Leg(st.Group(2), {0: 2, 1: 1})), left=0)
        array([1., 2., 0.])
    """
    core, _ = core_and_wrap(tensor)
    return _core.eigvalsh(core, paired_rows("eigvalsh", core, left))


@overridable
def eig(tensor: Any, left: Left) -> Eig:
    """The eigenvalues D and the right eigenvectors V of any square tensor: `tensor V = V D`.

    Both are complex, and the columns of V have norm 1.

    Args:
        tensor: A tensor of total 0.
        left: The numbers of the legs that form the rows, as for `eigh`.

    Examples:
        >>> leg = st.Leg(st.Group(2), {0: 2})
        >>> st.eig(st.from_dense([[1, 5], [0, 2]], [leg, -leg]), left=0).values
        array([2.+0.j, 1.+0.j])
    """
    core = core_tensor(tensor)
    return Eig(*map(wrap, _core.eig(core, paired_rows("eig", core, left))))


@overridable
def null_space(tensor: Any, left: Left, rcond: float | None = None) -> Any:
    """Orthonormal columns N with `tensor N = 0`, on the opposites of its columns and a new leg.

    Args:
        tensor: The tensor, seen as a matrix.
        left: The numbers of the legs that form the rows.
        rcond: Singular values of up to this times the largest count as zero. By default it is the
            machine's precision times the longer side of the dense matrix, as in SciPy.

    Examples:
        >>> leg = st.Leg(st.Group(2), {0: 1, 1: 3})
        >>> st.null_space(st.ones([leg, -leg]), left=0).legs[-1].sectors
        {1: 2}
    """
    return wrap(
        _core.null_space(
            core_tensor(tensor), as_axes(left, "an axis in left"), as_optional_real(rcond, "rcond")
        )
    )
