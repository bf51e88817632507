"""Turning input as people type it into the few types that the core takes."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from symtensor import _core

Charge: TypeAlias = int | tuple[int, ...] | tuple[float, ...]
"""An int; a tuple of ints in a product group; the coordinates of a k-point."""

NUMPY_TYPES: dict[_core.DType, np.dtype[Any]] = {
    member: np.dtype(member.name) for member in _core.DType
}
_CORE_TYPES = {numpy_type: member for member, numpy_type in NUMPY_TYPES.items()}


def as_dtype(dtype: DTypeLike) -> _core.DType:
    """The element type that holds `dtype`: integers and booleans become float64."""
    given = np.dtype(dtype).newbyteorder("=")
    if given.kind in "biu":
        return _core.DType.float64
    if given == np.float16:
        return _core.DType.float32
    if given not in _CORE_TYPES:
        raise TypeError(f"elements must be float32, float64, complex64 or complex128, not {given}")
    return _CORE_TYPES[given]


def as_inexact_dtype(dtype: DTypeLike) -> _core.DType:
    """The same, where an integer type would promise a rounding that does not happen."""
    if np.dtype(dtype).kind not in "fc":
        raise TypeError(f"astype: a tensor holds real or complex numbers, not {np.dtype(dtype)}")
    return as_dtype(dtype)


def as_array(data: ArrayLike) -> NDArray[Any]:
    """`data` itself if the core can address it, else a copy that it can."""
    if isinstance(data, np.ma.MaskedArray):
        raise TypeError("a masked array would lose its mask; pass its .filled() form")
    if getattr(data, "__array_ufunc__", True) is None:
        raise TypeError(f"a {type(data).__name__} works in einsum and arithmetic only")
    array = np.asarray(data)
    dtype = NUMPY_TYPES[as_dtype(array.dtype)]
    whole_steps = all(stride % dtype.itemsize == 0 for stride in array.strides)
    if array.dtype == dtype and array.flags.aligned and whole_steps:
        return array
    return array.astype(dtype, order="C")


def as_int(value: Any, what: str) -> int:
    """An integer of any type, or a float with a whole value."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real | np.bool_):
        raise TypeError(f"{what} must be an integer, got {value!r}")
    if not isinstance(value, numbers.Integral) and not float(value).is_integer():
        raise ValueError(f"{what} must be a whole number, got {value}")
    whole = int(value)  # type: ignore[arg-type]
    if abs(whole) >= 2**63:
        raise ValueError(f"{what} is too large: {whole}")
    return whole


def as_small_int(value: Any, what: str) -> int:
    """The same, for an axis, a sign or a label."""
    whole = as_int(value, what)
    if abs(whole) >= 2**31:
        raise ValueError(f"{what} is too large: {whole}")
    return whole


def as_seed(seed: int | np.random.Generator | None) -> int | None:
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    if seed is not None and (seed := as_int(seed, "the seed")) < 0:
        raise ValueError(f"the seed must be 0 or more, got {seed}")
    return seed


def is_sequence(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def as_list(value: Any) -> list[Any]:
    """The items of a sequence; anything else is a sequence of one."""
    return list(value) if is_sequence(value) else [value]


def as_axes(axes: Any, what: str = "an axis") -> list[int]:
    return [as_small_int(axis, what) for axis in as_list(axes)]


def as_order(axes: Iterable[Any]) -> list[int]:
    """The arguments of `transpose`: axes, sequences of them, or None."""
    return as_axes([axis for entry in axes if entry is not None for axis in as_list(entry)])


def as_optional_int(value: Any, what: str) -> int | None:
    return None if value is None else as_small_int(value, what)


def as_charge(group: _core.Group, charge: Any) -> Charge:
    """None and 0 stand for the zero of every group."""
    if charge is None:
        return 0
    parts = as_list(charge)
    if not group.is_crystal:
        return tuple(as_int(part, "a charge (double a spin of 1/2)") for part in parts)
    if not all(isinstance(part, numbers.Real) for part in parts):
        raise TypeError(f"a k-point must have real coordinates, got {charge!r}")
    return 0 if not is_sequence(charge) and charge == 0 else tuple(float(part) for part in parts)


def backend_name(backend: Any) -> str:
    """A backend is given by its name, or as an object that has one."""
    name = getattr(backend, "name", backend)
    if not isinstance(name, str):
        raise TypeError(f"backend must be a name, or have a .name; got {backend!r}")
    return name


def names_cyclops(backend: Any) -> bool:
    """Whether it is the original library's backend for tensors on all ranks."""
    name = getattr(backend, "name", backend)
    return isinstance(name, str) and name == "ctf"
