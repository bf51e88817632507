"""The original's ways to make a tensor, from the shape of a block and a `sym`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from symtensor import _core, _creation
from symtensor._input import NUMPY_TYPES, as_dtype, as_int, as_list
from symtensor._original.methods import require_numpy_backend
from symtensor._sym import Sym, parse_sym
from symtensor._tensor import Tensor

Shape = Sequence[int]


def get_full_shape(shape: Shape, sym: Sym | None = None) -> tuple[int, ...]:
    """The shape of the standard reduced form: sector axes, then the block."""
    block = [as_int(length, "a length") for length in as_list(shape)]
    return tuple(block if sym is None else parse_sym(sym).reduced_shape(block))


def zeros(
    shape: Shape, sym: Sym | None = None, dtype: DTypeLike = float, backend: Any = None
) -> Tensor:
    return Tensor(np.zeros(get_full_shape(shape, sym), NUMPY_TYPES[as_dtype(dtype)]), sym, backend)


def ones(
    shape: Shape, sym: Sym | None = None, dtype: DTypeLike = float, backend: Any = None
) -> Tensor:
    tensor = zeros(shape, sym, dtype, backend)
    tensor += 1
    return tensor


def random(
    shape: Shape,
    sym: Sym | None = None,
    backend: Any = None,
    *,
    dtype: DTypeLike = float,
    seed: int | np.random.Generator | None = None,
) -> Tensor:
    tensor = zeros(shape, sym, dtype, backend)
    if seed is None and tensor.dtype.kind == "f":
        tensor.array[...] = np.random.random(tensor.array.shape)  # So numpy.random.seed holds.
        tensor.enforce_sym()
    else:
        seed = int(np.random.randint(2**31)) if seed is None else seed
        _core.assign(tensor._core, _creation.random(tensor.legs, tensor.total, dtype, seed)._core)
    return tensor


def outline(shape: Shape, sym: Sym | None = None, dtype: DTypeLike = float) -> _core.Tensor:
    """A tensor of that structure and type, with one element of memory."""
    zero = np.zeros((), NUMPY_TYPES[as_dtype(dtype)])
    return Tensor(np.broadcast_to(zero, get_full_shape(shape, sym)), sym)._core


def diag(array: Any, sym: Sym | None = None, backend: Any = None) -> Any:
    """As `numpy.diag`, sector by sector: the diagonals of a matrix, or a matrix from them."""
    require_numpy_backend(backend)
    if isinstance(array, Tensor):
        return np.diag(array.array) if array.nsym == 0 else array.diagonal()
    values = np.asarray(array)
    if sym is None or len(sym[1]) < 2:
        return np.diag(values)
    if values.ndim != 2:
        return Tensor(values, sym).diagonal()
    return Tensor(np.where(np.eye(values.shape[1], dtype=bool), values[:, :, None], 0), sym)
