"""Tensors whose data belongs to another array library, such as JAX."""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from symtensor import _array_backend, _core
from symtensor._legs import Leg
from symtensor._sym import Sym, parse_sym, spell_sym
from symtensor._tensor import Tensor, share


class ForeignArray(Protocol):
    def __array_namespace__(self) -> Any: ...


def is_foreign(value: Any) -> bool:
    if isinstance(value, Tensor | np.ndarray | np.generic):
        return False
    return isinstance(value, ForeignTensor) or hasattr(value, "__array_namespace__")


def _outline(shape: Sequence[int], sym: _core.Symmetry | None) -> _core.Tensor:
    """A tensor with the right legs and rule, and one element of memory."""
    return share(np.broadcast_to(0.0, tuple(shape)), sym)


class ForeignTensor:
    """What `array` makes of an array of JAX, or of any library of the array API standard.

    `einsum` and arithmetic run in that library, so they work under `jax.jit` and `jax.grad`.
    It has the paper's form only. For all else, convert: `array(numpy.asarray(t.array), t.sym)`.
    """

    __slots__ = ("_outline", "array")
    __array_ufunc__ = None  # Makes NumPy's scalars and arrays leave arithmetic to this class.

    def __init__(self, array: Any, sym: Sym | None = None) -> None:
        self.array = array
        self._outline = _outline(array.shape, None if sym is None else parse_sym(sym))
        if "jax" in sys.modules:
            _register_with_jax()

    @classmethod
    def _of(cls, array: Any, outline: _core.Tensor) -> ForeignTensor:
        tensor = cls.__new__(cls)
        tensor.array, tensor._outline = array, outline
        return tensor

    @property
    def sym(self) -> list[Any] | None:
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
        return ForeignTensor._of(xp.conj(self.array), _outline(self.array.shape, sym))

    def to_dense(self) -> Any:
        """One axis per leg, in the data's library."""
        places = share(
            np.arange(1.0, self._outline.size + 1).reshape(self.array.shape), self._outline.sym
        )
        xp = self.array.__array_namespace__()
        flat = xp.concat([xp.zeros(1, dtype=self.dtype), xp.reshape(self.array, (-1,))])
        dense = np.asarray(places.to_dense(), dtype=np.int64)
        return xp.reshape(xp.take(flat, xp.asarray(dense.reshape(-1))), dense.shape)

    def _combine(self, function: Callable[[Any, Any], Any], other: Any) -> ForeignTensor:
        if isinstance(other, ForeignTensor | Tensor):
            other = _as_foreign(other)
            _core.require_same_blocks(self._outline, other._outline)
            other = other.array
        shape = tuple(self.array.shape)
        if np.broadcast_shapes(shape, np.shape(other)) != shape:
            raise ValueError(f"the shape {np.shape(other)} does not fit the reduced shape {shape}")
        if self._outline.size == self._outline.nblocks * math.prod(self.shape):
            return ForeignTensor._of(function(self.array, other), self._outline)
        # Stored blocks without a valid last sector must not put NaN into values or gradients.
        xp = self.array.__array_namespace__()
        allowed = _core.ones(self._outline.legs, self.total, _core.DType.float32).array() != 0
        values = function(xp.where(allowed, self.array, 1), xp.where(allowed, other, 1))
        return ForeignTensor._of(xp.where(allowed, values, 0), self._outline)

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


def _as_foreign(operand: Any) -> ForeignTensor:
    if isinstance(operand, ForeignTensor):
        return operand
    if isinstance(operand, Tensor):
        return ForeignTensor._of(operand.array, _outline(operand.array.shape, operand._core.sym))
    return ForeignTensor(operand if is_foreign(operand) else np.asarray(operand))


def contract_foreign(
    subscripts: str, operands: Sequence[Any], alpha: Any, path: list[list[int]]
) -> Any:
    tensors = [_as_foreign(operand) for operand in operands]
    xp = next(one.array for one in tensors if is_foreign(one.array)).__array_namespace__()
    plan = _core.plan_tables(subscripts, [one._outline for one in tensors], None, 1.0, 0.0, path)
    sym, shape = plan.reduced_form()
    flat = [xp.reshape(xp.asarray(one.array), (-1,)) for one in tensors]
    data = alpha * xp.reshape(_array_backend.contract(xp, plan, flat), tuple(shape))
    if not plan.legs or not any(isinstance(one, ForeignTensor | Tensor) for one in operands):
        return data
    return ForeignTensor._of(data, _outline(shape, sym))
