"""Ufuncs with their meaning on the dense form, where they meet the forbidden elements too."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from symtensor._bindings import _core
from symtensor._functions.creation import from_dense, zeros_like
from symtensor._functions.einsum import einsum
from symtensor._functions.shaping import scale
from symtensor._tensor.arrays import NUMPY_TYPES
from symtensor._tensor.tensor import Tensor


def is_symmetric(value: Any) -> bool:
    return isinstance(value, Tensor) and not value._core.is_plain


def _require_zeros_stay(ufunc: np.ufunc, inputs: Sequence[Any], options: dict[str, Any]) -> None:
    model = next(filter(is_symmetric, inputs))
    samples = [np.zeros((), x.dtype) if is_symmetric(x) else np.asarray(x) for x in inputs]
    with np.errstate(all="ignore"):
        outcome = np.asarray(ufunc(*samples, dtype=options.get("dtype")))
    if outcome.dtype not in NUMPY_TYPES.values():
        raise TypeError(f"a symmetric array cannot hold the {outcome.dtype} of {ufunc.__name__}")
    if outcome.any() and model._core.allowed < math.prod(model.dense_shape):
        raise ValueError(
            f"{ufunc.__name__} would put {outcome[outcome != 0].flat[0]} in the forbidden blocks, "
            "and so drop the symmetry. Apply it to .to_dense() for that, to .tensor for the "
            "allowed blocks alone, or to the .values of a decomposition"
        )


def _broadcast_product(tensor: Tensor, factors: Any) -> Any:
    shape = tensor.dense_shape
    if np.broadcast_shapes(shape, factors.shape) != shape:
        raise ValueError(
            f"a symmetric array of shape {shape} cannot stretch to fit {factors.shape}"
        )
    first = len(shape) - factors.ndim
    axes = [first + axis for axis, length in enumerate(factors.shape) if length != 1]
    if len(axes) == 1:
        return scale(tensor, axes[0], factors.reshape(-1))
    legs = list(range(len(shape)))
    return einsum(tensor, legs, factors.squeeze(), axes, legs)


def _summands(operation: str, a: Tensor, b: Tensor) -> tuple[Tensor, Tensor]:
    """Zeros take any total: that of a slice through forbidden elements means nothing."""
    _core.require_same_signs(operation, a._core, b._core)
    if a.total == b.total or a.legs != b.legs:
        return a, b
    if b.norm() == 0:
        return a, zeros_like(a, b.dtype)
    return (zeros_like(b, a.dtype) if a.norm() == 0 else a), b


def on_legs_of(model: Tensor, dense: Any) -> Tensor:
    """A plain array or a number, if it is zero wherever the model's rule forbids."""
    values = np.broadcast_to(np.asarray(dense), model.dense_shape)
    try:
        return from_dense(values, model.legs, model.total)
    except ValueError as error:
        raise ValueError(f"a plain operand would drop the symmetry: {error}") from None


def apply_ufunc(ufunc: np.ufunc, *inputs: Any, **options: Any) -> Any:
    """At least one of the inputs is a symmetric tensor."""
    if ufunc is np.conjugate:
        return ufunc(*inputs, **options)
    arrays = [at for at, x in enumerate(inputs) if not is_symmetric(x) and np.ndim(x) > 0]
    if arrays and ufunc in (np.add, np.subtract):
        model = inputs[1 - arrays[0]]
        return apply_ufunc(
            ufunc, *(x if x is model else on_legs_of(model, x) for x in inputs), **options
        )
    if arrays and (options or ufunc not in (np.multiply, np.divide)):
        raise TypeError(
            f"{ufunc.__name__} of a symmetric array and a plain one would drop the symmetry. "
            "Give the plain one its legs with from_dense, or use .to_dense()"
        )
    _require_zeros_stay(ufunc, inputs, options)
    if arrays == [0] and ufunc is np.divide:
        return _broadcast_product(1 / inputs[1], np.asarray(inputs[0]))
    if arrays:
        factors = np.asarray(inputs[arrays[0]])
        factors = 1 / factors if ufunc is np.divide else factors
        return _broadcast_product(inputs[1 - arrays[0]], factors)
    if ufunc in (np.add, np.subtract) and all(map(is_symmetric, inputs)):
        inputs = _summands(ufunc.__name__, *inputs)
    numbers = (x.array[()] if isinstance(x, Tensor) and not is_symmetric(x) else x for x in inputs)
    return ufunc(*numbers, **options)
