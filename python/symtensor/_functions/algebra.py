"""Sums, norms and comparisons of whole tensors."""

from __future__ import annotations

from typing import Any

from symtensor._bindings import _core
from symtensor._dispatch import overridable
from symtensor._symmetry.arguments import as_number
from symtensor._tensor.arrays import NUMPY_TYPES
from symtensor._tensor.tensor import Tensor, core_tensor, core_tensors


@overridable
def vdot(a: Any, b: Any) -> float | complex:
    """The sum of `conj(a) * b` over all elements."""
    x, y = (a._core, b._core) if type(a) is type(b) is Tensor else core_tensors((a, b))
    return real_if_both_are(_core.vdot(x, y), x.dtype, y.dtype)


def real_if_both_are(value: complex, a: _core.DType, b: _core.DType) -> float | complex:
    return value if "c" in (NUMPY_TYPES[a].kind, NUMPY_TYPES[b].kind) else value.real


@overridable
def norm(a: Any) -> float:
    """The Frobenius norm."""
    return _core.norm(core_tensor(a))


@overridable
def allclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> bool:
    """As `numpy.allclose`, on the allowed blocks. Raises if those of the two differ."""
    model = next((one for one in (a, b) if isinstance(one, Tensor)), None)

    def filled(one: Any) -> _core.Tensor:
        side = core_tensor(one) if model is None else model._operand(one)
        if model is None or not isinstance(side, complex):
            return side
        return _core.add(_core.zeros_like(model._core, model._core.dtype), side)

    return _core.allclose(filled(a), filled(b), rtol, atol)


def _core_target(name: str, target: Any) -> _core.Tensor:
    if not isinstance(target, Tensor):
        raise TypeError(f"{name}: the target must be a tensor")
    return target._target()


@overridable
def add_scaled(target: Any, factor: complex, source: Any) -> None:
    """`target += factor * source`, in one pass."""
    number = as_number(factor, "the factor")
    _core.add_scaled(_core_target("add_scaled", target), number, core_tensor(source))


@overridable
def assign(target: Any, source: Any) -> None:
    """Write the values of `source` into the memory of `target`."""
    _core.assign(_core_target("assign", target), core_tensor(source))
