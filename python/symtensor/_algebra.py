"""Functions of tensors, other than `einsum`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from symtensor import _core
from symtensor._distributed import functions as distributed
from symtensor._einsum import einsum
from symtensor._input import NUMPY_TYPES, as_axes, as_small_int, is_sequence
from symtensor._legs import Leg, core_legs
from symtensor._tensor import Tensor, core_tensor, is_distributed


def _product(name: str, a: Any, b: Any, spell: Callable[[int, int], str]) -> Any:
    """`spell` gives the subscripts from the orders of the two."""

    def subscripts() -> str:
        return spell(
            *(one.ndim if is_distributed(one) else core_tensor(one).ndim for one in (a, b))
        )

    spread = distributed.first_among(a, b)
    return einsum(subscripts() if spread is None else spread._together(name, subscripts), a, b)


def tensordot(a: Any, b: Any, axes: Any = 2) -> Any:
    """As `numpy.tensordot`."""

    def spell(order_a: int, order_b: int) -> str:
        if not is_sequence(axes):
            return _core.tensordot_subscripts(order_a, order_b, as_small_int(axes, "axes"))
        axes_a, axes_b = axes
        return _core.tensordot_subscripts(order_a, order_b, as_axes(axes_a), as_axes(axes_b))

    return _product("tensordot", a, b, spell)


def matmul(a: Any, b: Any) -> Any:
    """As `numpy.matmul`, or `a @ b`."""
    return _product("matmul", a, b, _core.matmul_subscripts)


def vdot(a: Any, b: Any) -> float | complex:
    """The sum of `conj(a) * b` over all elements."""
    module, (x, y) = distributed.cores("vdot", a, b)
    value: complex = module.vdot(x, y)
    return value if any(NUMPY_TYPES[one.dtype].kind == "c" for one in (x, y)) else value.real


def norm(a: Any) -> float:
    """The Frobenius norm."""
    return a.norm() if is_distributed(a) else _core.norm(core_tensor(a))


def allclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> bool:
    """As `numpy.allclose`, on the allowed blocks. Raises if those of the two differ."""
    if (spread := distributed.first_among(a, b)) is not None:
        return distributed.allclose(spread, a, b, rtol, atol)
    model = next((one for one in (a, b) if isinstance(one, Tensor)), None)

    def filled(one: Any) -> _core.Tensor:
        side = core_tensor(one) if model is None else model._operand(one)
        if model is None or not isinstance(side, complex):
            return side
        return _core.add(_core.zeros_like(model._core, model._core.dtype), side)

    return _core.allclose(filled(a), filled(b), rtol, atol)


def add_scaled(target: Any, factor: complex, source: Any) -> None:
    """`target += factor * source`, in one pass."""
    module, (x, y) = distributed.cores("add_scaled", target, source, factor=factor, writes=True)
    module.add_scaled(x, factor, y)


def assign(target: Any, source: Any) -> None:
    """Write the values of `source` into the memory of `target`."""
    module, (x, y) = distributed.cores("assign", target, source, writes=True)
    module.assign(x, y)


def fuse(legs: Iterable[Leg | int]) -> Leg:
    """The leg that `Tensor.fuse` makes of these."""
    return Leg._wrap(_core.fuse_legs(core_legs(legs)))
