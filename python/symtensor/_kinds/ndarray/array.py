"""The class."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from symtensor._bindings import _core
from symtensor._functions import shaping
from symtensor._functions.algebra import assign
from symtensor._functions.einsum import einsum
from symtensor._kinds.ndarray.elementwise import apply_ufunc
from symtensor._kinds.ndarray.indexing import element_index, get_item
from symtensor._symmetry.arguments import as_int, as_list, as_order
from symtensor._symmetry.leg import Leg
from symtensor._tensor.base import TensorBase
from symtensor._tensor.tensor import FACES, CopyOfView, CoreTensor, Tensor, wrap


def _comparison(ufunc: np.ufunc) -> Any:
    return lambda self, other: NotImplemented if other is None else ufunc(self, other)


def _as_in_numpy(function: Any) -> Any:
    def method(self: NDArray, *args: Any, **kwargs: Any) -> Any:
        return function(self, *args, **kwargs)

    method.__doc__ = f"As `numpy.{function.__name__}` on the dense form."
    return method


class NDArray(TensorBase):
    """A symmetric tensor that acts as its dense form would in NumPy, or raises an error.

    It is strict: summed legs must be opposite in sign, added ones alike, and no call drops the
    symmetry unless asked. Where NumPy gives a view and this a copy, as for slices and `reshape`,
    an assignment to the copy raises, and an in-place operator warns. Its methods take the arguments
    of NumPy's, or of those of `Tensor`.

    Args:
        tensor: A `Tensor`, whose elements are shared. `asarray` does the same.

    Examples:
        >>> a = st.asarray(st.identity(st.Leg(st.Group(2), {0: 1, 1: 2})))
        >>> a[1, 2] = 5
        >>> a.shape, a[1:, 1:].to_dense().tolist()
        ((3, 3), [[1.0, 5.0], [0.0, 1.0]])
    """

    __module__ = "symtensor"
    __slots__ = ("_core", "_tensor")
    _core: CoreTensor
    _tensor: Tensor

    def __init__(self, tensor: Any) -> None:
        given = unwrapped(tensor)
        if isinstance(given, TensorBase) and not isinstance(given, Tensor):
            raise TypeError(f"asarray takes a Tensor or an array, not a {type(given).__name__}")
        self._tensor = given if isinstance(given, Tensor) else Tensor(given)
        self._core = self._tensor._core

    @property
    def tensor(self) -> Tensor:
        """The same elements as a `Tensor`."""
        return self._tensor if hasattr(self, "_tensor") else wrap(self._core)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the dense form."""
        return tuple(self._core.dense_shape)

    @property
    def size(self) -> int:
        """The number of elements in the dense form. `nbytes` counts only what is stored."""
        return math.prod(self._core.dense_shape)

    def __len__(self) -> int:
        if not self.ndim:
            raise TypeError("len() of an array without legs")
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        if self._core.is_plain:
            values = self.tensor.array[key]
            return NDArray(values) if np.ndim(values) else values
        return rewrapped(get_item(self.tensor, key))

    def __setitem__(self, key: Any, value: Any) -> None:
        tensor = self.tensor
        if self._core.is_plain:
            tensor._writable_array(np.asarray(value))[key] = value
        elif (index := element_index(tensor, key)) is not None:
            tensor.set_element(index, value)
        else:
            tensor._element_target()
            assign(tensor, (np.zeros_like(self) + value).tensor)

    def to_dense(self) -> Any:
        """A NumPy array, with zeros in the forbidden blocks."""
        return self._core.to_dense()

    def block(self, *charges: Any) -> Any:
        """A writable view of a block, by one charge per symmetric leg."""
        return self.tensor.block(*charges)

    def blocks(self) -> Iterator[Any]:
        """The charges of the symmetric legs, and a view, for each block."""
        return self.tensor.blocks()

    def transpose(self, *axes: int | Iterable[int] | None) -> NDArray:
        """A view with its legs in another order."""
        core = self._core.transpose(as_order(axes))
        return NDArray(self._tensor._view(core)) if hasattr(self, "_tensor") else face(core)

    @property
    def mT(self) -> NDArray:
        """A view with the last two legs exchanged."""
        return self.transpose(*range(self.ndim - 2), -1, -2)

    def conj(self) -> NDArray:
        """The complex conjugate, with every leg's sign flipped and the total negated."""
        return face(self._core.conj())

    def copy(self) -> NDArray:
        """An array with elements of its own."""
        return face(self._core.astype(self._core.dtype))

    def astype(self, dtype: DTypeLike) -> Any:
        """A copy with elements of another type, as for a `Tensor`."""
        return rewrapped(self.tensor.astype(dtype))

    @property
    def real(self) -> NDArray:
        """The real part, as a copy."""
        return NDArray(self.tensor.real)

    @property
    def imag(self) -> NDArray:
        """The imaginary part, as a copy."""
        return NDArray(self.tensor.imag)

    def norm(self) -> float:
        """The Frobenius norm."""
        return _core.norm(self._core)

    def item(self, *index: Any) -> Any:
        """One element as a Python number, as in NumPy."""
        if not index:
            return self.reshape(()).tensor.item()
        if len(index) == 1 and not isinstance(index[0], tuple):
            index = np.unravel_index(range(self.size)[index[0]], self.shape)
        return self.tensor.element(*index).item()

    def reshape(self, *shape: int | Iterable[int]) -> NDArray:
        """As in NumPy. A merged leg remembers the legs that it came from, and splits into them."""
        lengths = [as_int(length, "a length") for entry in shape for length in as_list(entry)]
        if tuple(lengths) == self.shape:
            return self
        return NDArray(CopyOfView.of(_core.reshape(self._core, lengths), "reshape"))

    def flatten(self) -> NDArray:
        """A copy with all legs merged into one, in NumPy's order."""
        return face(_core.reshape(self._core, [-1]))

    def fuse(self, *axes: int | Iterable[int]) -> NDArray:
        """As for a `Tensor`: faster than `reshape`, since it keeps each sector in one piece."""
        return NDArray(self.tensor.fuse(*axes))

    def split(self, axis: int, legs: Iterable[Leg | int] | None = None) -> NDArray:
        """Undoes `fuse`."""
        return NDArray(self.tensor.split(axis, legs))

    def take(self, indices: Any, axis: int | None = None) -> Any:
        """As for a `Tensor`. Unlike NumPy's, it reads booleans as a mask."""
        return rewrapped(self.tensor.take(indices, axis))

    def squeeze(self, axis: int | Iterable[int] | None = None) -> NDArray:
        """A copy without legs of size 1, as from the function `squeeze`."""
        return NDArray(CopyOfView.of(shaping.squeeze(self.tensor, axis)._core, "squeeze"))

    def sum(self, axis: Any = None) -> Any:
        """Of all elements, or over legs that carry no symmetry."""
        legs = range(self.ndim)
        summed = legs if axis is None else np.lib.array_utils.normalize_axis_tuple(axis, self.ndim)
        return einsum(self, list(legs), [leg for leg in legs if leg not in summed])

    max, min, mean, any, all = map(_as_in_numpy, (np.max, np.min, np.mean, np.any, np.all))
    dot, ravel, trace = map(_as_in_numpy, (np.dot, np.ravel, np.trace))
    diagonal, swapaxes = map(_as_in_numpy, (np.diagonal, np.swapaxes))
    argmax, argmin, argsort = map(_as_in_numpy, (np.argmax, np.argmin, np.argsort))
    __eq__, __ne__, __lt__ = map(_comparison, (np.equal, np.not_equal, np.less))
    __le__, __gt__, __ge__ = map(_comparison, (np.less_equal, np.greater, np.greater_equal))
    __hash__ = object.__hash__

    def put(self, idx: Any, val: Any) -> None:
        """Sets elements by their positions in the flattened dense form, as in NumPy."""
        for flat, value in np.broadcast(np.ravel(idx), np.ravel(val)):
            self[np.unravel_index(range(self.size)[flat], self.shape)] = value

    def from_flat(self, values: Any) -> NDArray:
        """As for a `Tensor`: `values` has one number for each element of `tensor.flat`."""
        return asarray(self.tensor.from_flat(values))

    def get_params(self) -> Any:
        """A copy of the stored elements as a vector, as quimb asks for it."""
        return self.tensor.copy().flat

    def set_params(self, params: Any) -> None:
        """Takes new elements from a vector like that of `get_params`."""
        self._tensor = self.tensor.from_flat(np.asarray(params))
        self._core = self._tensor._core

    def align_axes(self, other: Any, axes: Any) -> tuple[Any, Any]:
        """Tells quimb that the array has blocks. Our legs keep all their sectors, so they fit."""
        return self, other

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Any:
        if not self._core.is_plain:
            raise TypeError("this would drop the symmetry; call .to_dense() if you mean to")
        return self.tensor.__array__(dtype, copy)

    def __bool__(self) -> bool:
        return bool(self.item()) if self.size == 1 else super().__bool__()

    def _title(self) -> str:
        return "NDArray"

    def __reduce__(self) -> tuple[Any, ...]:
        return NDArray, (wrap(self._core),)

    def _target(self) -> CoreTensor:
        return self._tensor._target() if hasattr(self, "_tensor") else self._core

    def _binary(self, operation: str, other: Any, reflected: bool = False) -> Any:
        # The common calls come first and bare. What they refuse is explained, or done, below.
        try:
            if type(other) is NDArray and operation in ("add", "subtract") and not reflected:
                _core.require_same_signs(operation, self._core, other._core)
                return face(getattr(_core, operation)(self._core, other._core))
        except ValueError:
            pass
        scales = operation == "multiply" or (operation == "divide" and not reflected)
        if scales and isinstance(other, int | float | complex) and other:
            return face(self.tensor._binary(operation, other)._core)
        mixed = Tensor._beside_other_kind(self, operation, other, reflected)  # type: ignore[arg-type]
        if mixed is not NotImplemented:
            return mixed
        return elementwise(getattr(np, operation), *((other, self) if reflected else (self, other)))

    def _in_place(self, operation: str, other: Any) -> NDArray:
        if (
            type(other) is NDArray
            and operation in ("add", "subtract")
            and self.total == other.total
        ):
            _core.require_same_signs(operation, self._core, other._core)
            self.tensor._in_place(operation, other.tensor)
        elif operation in ("multiply", "divide") and isinstance(other, int | float | complex):
            self.tensor._in_place(operation, other)
        else:
            assign(self.tensor, self._binary(operation, other).tensor)
        return self


FACES[NDArray] = NDArray


def asarray(tensor: Any) -> NDArray:
    """The same elements, not copied, as an `NDArray`: a tensor with NumPy's meaning throughout.

    Args:
        tensor: A `Tensor`. A NumPy array will do too, and gets plain legs. A `TracedTensor` stays
            traced, and takes on the same meaning.

    Examples:
        >>> a = st.asarray(st.identity(st.Leg(st.Group(2), {0: 1, 1: 2})))
        >>> print(a.shape, a[2, 2], a.sum())
        (3, 3) 1.0 3.0
    """
    if isinstance(tensor, NDArray):
        return tensor
    return getattr(type(tensor), "_as_array", NDArray)(tensor)  # Another kind may have its own.


def face(core: CoreTensor) -> NDArray:
    array = object.__new__(NDArray)
    array._core = core
    return array


def unwrapped(value: Any) -> Any:
    return value.tensor if isinstance(value, NDArray) else value


def rewrapped(result: Any) -> Any:
    """With an `NDArray` for each tensor, also in a list or in the result of a decomposition."""
    if isinstance(result, Tensor):
        return face(result._core) if type(result) is Tensor else NDArray(result)
    if not isinstance(result, list | tuple):
        return result
    if not hasattr(result, "_fields"):
        return type(result)(map(rewrapped, result))
    named = type(result)(*map(rewrapped, result))
    getattr(named, "__dict__", {}).update(getattr(result, "__dict__", {}))
    return named


def elementwise(ufunc: np.ufunc, *inputs: Any, **options: Any) -> Any:
    tensors = [unwrapped(one) for one in inputs]
    if all(one._core.is_plain for one in tensors if isinstance(one, Tensor)):
        return rewrapped(ufunc(*tensors, **options))
    return rewrapped(apply_ufunc(ufunc, *tensors, **options))
