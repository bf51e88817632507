"""The tensor on an array of another library."""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from symtensor._bindings import _core
from symtensor._functions.array_backend import beside
from symtensor._functions.products import matmul
from symtensor._symmetry.leg import Leg
from symtensor._symmetry.sym import Sym, parse_sym, spell_sym
from symtensor._tensor.arrays import share
from symtensor._tensor.tensor import Tensor


def is_foreign(value: Any) -> bool:
    if isinstance(value, Tensor | np.ndarray | np.generic):
        return False
    return isinstance(value, ForeignTensor) or hasattr(value, "__array_namespace__")


def outline_of(shape: Sequence[int], sym: _core.Symmetry | None) -> _core.Tensor:
    """A tensor with the right legs and rule, and one element of memory."""
    return share(np.broadcast_to(0.0, tuple(shape)), sym)


class ForeignTensor:
    """What `array` makes of an array of JAX, or of any library of the array API standard.

    `einsum`, `matmul`, `tensordot` and arithmetic run in that library, so they work under
    `jax.jit` and `jax.grad`. Integers become its default floats.
    It has the paper's form only. For all else, convert: `array(numpy.asarray(t.array), t.sym)`.
    """

    __slots__ = ("_outline", "array")
    __array_ufunc__ = None  # Makes NumPy's scalars and arrays leave arithmetic to this class.

    def __init__(self, array: Any, sym: Sym | None = None) -> None:
        xp = array.__array_namespace__()
        if not xp.isdtype(array.dtype, ("real floating", "complex floating")):
            array = xp.astype(array, xp.asarray(0.0).dtype)  # Sums of integers would overflow.
        self.array = array
        self._outline = outline_of(array.shape, None if sym is None else parse_sym(sym))
        if "jax" in sys.modules:
            _register_with_jax()

    @classmethod
    def _of(cls, array: Any, outline: _core.Tensor) -> ForeignTensor:
        tensor = cls.__new__(cls)
        tensor.array, tensor._outline = array, outline
        return tensor

    @property
    def sym(self) -> list[Any] | None:
        """The rule in the paper's form, or None if there is none."""
        return spell_sym(self._outline.sym)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a block."""
        return tuple(self._outline.shape)

    @property
    def ndim(self) -> int:
        return self._outline.ndim

    @property
    def dtype(self) -> Any:
        return self.array.dtype

    @property
    def legs(self) -> tuple[Leg, ...]:
        return tuple(Leg._wrap(leg) for leg in self._outline.legs)

    @property
    def total(self) -> Any:
        return self._outline.total

    def conj(self) -> ForeignTensor:
        xp = self.array.__array_namespace__()
        sym = self._outline.conj().sym
        signs = beside(
            xp, self.array, share(np.ones(self.array.shape), self._outline.sym).conj().array() < 0
        )
        values = xp.conj(self.array)
        return ForeignTensor._of(
            xp.where(signs, -values, values), outline_of(self.array.shape, sym)
        )

    def to_dense(self) -> Any:
        """One axis per leg, in the data's library."""
        places = share(
            np.arange(1.0, self._outline.size + 1).reshape(self.array.shape), self._outline.sym
        )
        xp = self.array.__array_namespace__()
        zero = beside(xp, self.array, xp.zeros(1, dtype=self.dtype))
        flat = xp.concat([zero, xp.reshape(self.array, (-1,))])
        dense = np.asarray(places.to_dense(), dtype=np.int64)
        return xp.reshape(xp.take(flat, beside(xp, flat, dense.reshape(-1))), dense.shape)

    def _combine(self, function: Callable[[Any, Any], Any], other: Any) -> ForeignTensor:
        if isinstance(other, ForeignTensor | Tensor):
            other = as_foreign(other)
            _core.require_same_blocks(self._outline, other._outline)
            other = other.array
        shape = tuple(self.array.shape)
        if np.broadcast_shapes(shape, np.shape(other)) != shape:
            raise ValueError(f"the shape {np.shape(other)} does not fit the reduced shape {shape}")
        xp = self.array.__array_namespace__()
        if isinstance(other, np.generic):
            other = other.item()
        if isinstance(other, np.ndarray):
            other = beside(xp, self.array, other)
        if self._outline.size == self._outline.nblocks * math.prod(self.shape):
            return ForeignTensor._of(function(self.array, other), self._outline)
        # Stored blocks without a valid last sector must not put NaN into values or gradients.
        ones = _core.ones(self._outline.legs, self.total, _core.DType.float32).array()
        allowed = beside(xp, self.array, ones != 0)
        left, right = (
            xp.where(allowed, side, xp.ones_like(side)) if is_foreign(side) else side
            for side in (self.array, other)
        )
        values = function(left, right)
        return ForeignTensor._of(xp.where(allowed, values, xp.zeros_like(values)), self._outline)

    def _updated(self, result: Any) -> Any:
        """What an in-place operator gives: this tensor, if its library writes to arrays at all."""
        probe = alias = self.array.__array_namespace__().zeros(())
        alias += 0
        if alias is not probe:
            return result
        _core.require_same_blocks(self._outline, as_foreign(result)._outline)
        self.array[...] = result.array
        return self

    def __add__(self, other: Any) -> ForeignTensor:
        return self._combine(lambda a, b: a + b, other)

    def __sub__(self, other: Any) -> ForeignTensor:
        return self._combine(lambda a, b: a - b, other)

    def __rsub__(self, other: Any) -> ForeignTensor:
        return self._combine(lambda a, b: b - a, other)

    def __mul__(self, other: Any) -> ForeignTensor:
        return self._combine(lambda a, b: a * b, other)

    def __truediv__(self, other: Any) -> ForeignTensor:
        return self._combine(lambda a, b: a / b, other)

    def __rtruediv__(self, other: Any) -> ForeignTensor:
        return self._combine(lambda a, b: b / a, other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __matmul__(self, other: Any) -> Any:
        return matmul(self, other)

    def __rmatmul__(self, other: Any) -> Any:
        return matmul(other, self)

    def __iadd__(self, other: Any) -> Any:
        return self._updated(self + other)

    def __isub__(self, other: Any) -> Any:
        return self._updated(self - other)

    def __imul__(self, other: Any) -> Any:
        return self._updated(self * other)

    def __itruediv__(self, other: Any) -> Any:
        return self._updated(self / other)

    def __imatmul__(self, other: Any) -> Any:
        return self._updated(self @ other)

    def __neg__(self) -> ForeignTensor:
        return self * -1

    def __repr__(self) -> str:
        return f"ForeignTensor({type(self.array).__name__}, {self.dtype}, legs {self.legs})"


class _Rule:
    """An outline as JAX's static data, which it compares to tell whether to trace again."""

    def __init__(self, outline: _core.Tensor) -> None:
        self.outline = outline

    def __hash__(self) -> int:
        return hash(tuple(self.outline.dense_shape))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Rule) and _core.same_structure(self.outline, other.outline)


@functools.cache
def _register_with_jax() -> None:
    sys.modules["jax"].tree_util.register_pytree_node(
        ForeignTensor,
        lambda tensor: ((tensor.array,), _Rule(tensor._outline)),
        lambda rule, leaves: ForeignTensor._of(leaves[0], rule.outline),
    )


def as_foreign(operand: Any) -> ForeignTensor:
    if isinstance(operand, ForeignTensor):
        return operand
    if isinstance(operand, Tensor):
        if any(len(set(leg.sizes)) > 1 for leg in operand.legs):
            raise ValueError(
                "beside arrays of another library, a tensor needs equal sectors on each leg: "
                "pad() it, or convert those arrays with numpy.asarray"
            )
        return ForeignTensor._of(operand.array, outline_of(operand.array.shape, operand._core.sym))
    return ForeignTensor(operand if is_foreign(operand) else np.asarray(operand))
