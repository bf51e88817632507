"""Functions of a tensor seen as a matrix, whose rows are the legs `left`."""

from __future__ import annotations

from typing import Any

from symtensor._bindings import _core
from symtensor._dispatch import overridable
from symtensor._functions.linalg import Left
from symtensor._symmetry.arguments import as_axes
from symtensor._tensor.tensor import core_tensor, wrap


@overridable
def expm(matrix: Any, left: Left) -> Any:
    """The exponential, on the same legs.

    The total must be 0, and the other legs must be the opposites of `left`, one by one.
    """
    return wrap(_core.expm(core_tensor(matrix), as_axes(left)))


@overridable
def sqrtm(matrix: Any, left: Left) -> Any:
    """The principal square root, on the same legs, which must be as for `expm`.

    That of a real matrix is real, unless an eigenvalue is negative by more than rounding.
    """
    return wrap(_core.sqrtm(core_tensor(matrix), as_axes(left)))


@overridable
def inv(matrix: Any, left: Left) -> Any:
    """The inverse. Raises if the matrix is singular to the machine's precision.

    It has the same legs if the others have the sectors of `left`, and else those of `pinv`.
    """
    return wrap(_core.inv(core_tensor(matrix), as_axes(left)))


@overridable
def pinv(matrix: Any, left: Left, rcond: float | None = None) -> Any:
    """The pseudo-inverse. Its legs are the opposites of the columns, then those of the rows.

    `rcond` is as in `null_space`.
    """
    return wrap(_core.pinv(core_tensor(matrix), as_axes(left), rcond))


@overridable
def solve(matrix: Any, b: Any, left: Left) -> Any:
    """The x with `matrix x = b`. The first legs of `b` are the legs `left`.

    x has the opposites of the matrix's other legs in their place.
    """
    return wrap(_core.solve(core_tensor(matrix), core_tensor(b), as_axes(left)))
