"""Functions of tensors, other than `einsum`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from symtensor import _core
from symtensor._input import NUMPY_TYPES, as_axes, as_small_int, is_sequence
from symtensor._legs import Leg, core_legs
from symtensor._tensor import Tensor, core_tensor, wrap_result


def _all_plain(*operands: Any) -> bool:
    return not any(isinstance(operand, Tensor) for operand in operands)


def tensordot(a: Any, b: Any, axes: Any = 2) -> Any:
    """As `numpy.tensordot`."""
    x, y = core_tensor(a), core_tensor(b)
    if is_sequence(axes):
        axes_a, axes_b = axes
        result = _core.tensordot(x, y, as_axes(axes_a), as_axes(axes_b))
    else:
        result = _core.tensordot(x, y, as_small_int(axes, "axes"))
    return wrap_result(result, _all_plain(a, b))


def matmul(a: Any, b: Any) -> Any:
    """As `numpy.matmul`, or `a @ b`."""
    return wrap_result(_core.matmul(core_tensor(a), core_tensor(b)), _all_plain(a, b))


def vdot(a: Any, b: Any) -> float | complex:
    """The sum of `conj(a) * b` over all elements."""
    x, y = core_tensor(a), core_tensor(b)
    value = _core.vdot(x, y)
    return value if any(NUMPY_TYPES[one.dtype].kind == "c" for one in (x, y)) else value.real


def norm(a: Any) -> float:
    """The Frobenius norm."""
    return _core.norm(core_tensor(a))


def allclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> bool:
    """As `numpy.allclose`, on the allowed blocks. Raises if those of the two differ."""
    model = next((one for one in (a, b) if isinstance(one, Tensor)), None)

    def filled(one: Any) -> _core.Tensor:
        side = core_tensor(one) if model is None else model._operand(one)
        if model is None or not isinstance(side, complex):
            return side
        return _core.add(_core.zeros_like(model._core, model._core.dtype), side)

    return _core.allclose(filled(a), filled(b), rtol, atol)


def add_scaled(target: Tensor, factor: complex, source: Tensor) -> None:
    """`target += factor * source`, in one pass."""
    _core.add_scaled(target._core, factor, core_tensor(source))


def assign(target: Tensor, source: Tensor) -> None:
    """Write the values of `source` into the memory of `target`."""
    _core.assign(target._core, core_tensor(source))


def fuse(legs: Iterable[Leg | int]) -> Leg:
    """The leg that `Tensor.fuse` makes of these."""
    return Leg._wrap(_core.fuse_legs(core_legs(legs)))
