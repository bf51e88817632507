"""What `asarray` makes of a traced tensor."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from symtensor._bindings import _core
from symtensor._dispatch import method_of
from symtensor._kinds.traced.library import is_array
from symtensor._kinds.traced.tensor import TracedTensor
from symtensor._tensor.base import TensorBase
from symtensor._tensor.tensor import FACES, Tensor, core_tensor, wrap


def is_strict(value: Any) -> bool:
    """Whether it is an `NDArray`, traced or not."""
    return isinstance(value, TracedArray) or FACES.get(type(value), Tensor) is not Tensor


def _face(tensor: Tensor) -> Any:
    return next(face for face in FACES.values() if face is not Tensor)(tensor)


class TracedArray(TracedTensor):
    """A traced tensor that is strict as an `NDArray` is, and has its shapes and indices."""

    __slots__ = ()

    @property
    def tensor(self) -> TracedTensor:
        """The same elements, with the meaning of a `Tensor`."""
        return TracedTensor._from(self._elements)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.dense_shape

    @property
    def size(self) -> int:
        return math.prod(self.dense_shape)

    def __len__(self) -> int:
        return len(_face(wrap(self._core)))

    def _as_ndarray_would(self, function: Callable[[Any], Any]) -> Any:
        return self._gathered(lambda t: core_tensor(function(_face(wrap(t)))))

    def __getitem__(self, key: Any) -> Any:
        return self._as_ndarray_would(lambda a: a[key])

    def reshape(self, *shape: int | Iterable[int]) -> Any:
        return self._as_ndarray_would(lambda a: a.reshape(*shape))

    def squeeze(self, axis: int | Iterable[int] | None = None) -> Any:
        return self._as_ndarray_would(lambda a: a.squeeze(axis))

    @property
    def mT(self) -> TracedArray:
        return self.transpose(*range(self.ndim - 2), -1, -2)

    def from_flat(self, values: Any) -> Any:
        return _face(wrap(self._core)).from_flat(values)

    def detach(self) -> Any:
        return _face(super().detach())

    def _binary(self, operation: str, other: Any, reflected: bool = False) -> Any:
        """Only what leaves the forbidden elements zero."""
        if isinstance(other, TensorBase):
            _core.require_same_signs(operation, self._core, other._core)  # type: ignore[arg-type]
            keeps_zeros = operation in ("add", "subtract", "multiply")
        elif getattr(other, "ndim", None) or (not is_array(other) and np.ndim(other)):
            keeps_zeros = False
        elif operation in ("multiply", "divide"):
            keeps_zeros = operation == "multiply" or not reflected
        else:
            is_known = not is_array(other)
            keeps_zeros = is_known and (other > 0 if operation == "power" else other == 0)
        if not keeps_zeros and not self._core.is_plain:
            raise ValueError(
                f"{operation}: with this operand, the forbidden elements would not stay zero. "
                "Use scale for a vector on one leg, or .tensor to act on the allowed blocks alone"
            )
        return super()._binary(operation, other, reflected)


@method_of(TracedTensor)
def _as_array(self: TracedTensor) -> TracedArray:
    """`asarray` looks for this method."""
    return TracedArray._from(self._elements)
