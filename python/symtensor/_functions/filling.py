"""Filling a new tensor from a function."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from symtensor._bindings import _core
from symtensor._dispatch import overridable_with
from symtensor._functions.description import Description, Legs, from_legs, from_sym, names_legs
from symtensor._symmetry.arguments import as_list
from symtensor._symmetry.sym import Shape
from symtensor._tensor.base import TensorBase
from symtensor._tensor.reduced_form import require_room
from symtensor._tensor.tensor import wrap

Boxes = Iterable[tuple[Any, tuple[slice, ...], NDArray[Any]]]
"""For each: the sector numbers of its block, where it lies in that, and a view."""


def _fill_by_index(
    tensor: TensorBase, boxes: Boxes, func: Callable[..., Any], index_type: DTypeLike
) -> None:
    legs = tensor.legs
    positions = functools.cache(lambda mode, sector: legs[mode].positions(sector))

    def line(mode: int, sector: int, part: slice) -> Any:
        if legs[mode].is_plain:  # It may be as long as the whole tensor.
            return np.arange(*part.indices(legs[mode].size)).astype(index_type)
        return positions(mode, sector)[part].astype(index_type)

    for sectors, slices, view in boxes:
        lines = map(line, range(len(legs)), sectors, slices)
        np.copyto(view, func(*np.meshgrid(*lines, indexing="ij", copy=False)))


def _fill_by_block(tensor: TensorBase, boxes: Boxes, func: Callable[..., Any]) -> None:
    explicit = [mode for mode, leg in enumerate(tensor.legs) if not leg.is_plain][:-1]
    shape, known, block = tensor.shape, None, np.empty(0)
    for sectors, slices, view in boxes:
        if sectors != known:
            known, block = sectors, np.reshape(func(*(sectors[mode] for mode in explicit)), shape)
        require_room(tensor._core.dtype, block)
        view[...] = block[slices]


def describe_filled(
    shape: Any, sym: Any, dtype: DTypeLike, backend: Any, total: Any
) -> Description:
    """Reads these arguments of `fromfunction`."""
    shape = as_list(shape)
    if total is not None or names_legs((shape, sym), {}):
        return from_legs(shape, sym if total is None else total, dtype)
    return from_sym(shape, sym, dtype, backend)


def fill(
    tensor: TensorBase,
    boxes: Boxes,
    func: Callable[..., Any],
    wanted: Description,
    dtype: DTypeLike,
) -> None:
    if not wanted.is_papers_form:
        _fill_by_index(tensor, boxes, func, np.intp)
    elif tensor.sym is None:  # NumPy's own gives the indices the type of the result.
        _fill_by_index(tensor, boxes, func, dtype)
    else:
        _fill_by_block(tensor, boxes, func)


@overridable_with("comm", "engine")
def fromfunction(
    func: Callable[..., Any],
    shape: Shape | Legs,
    sym: Any = None,
    dtype: DTypeLike = float,
    backend: Any = None,
    *,
    total: Any = None,
    comm: Any = None,
    engine: str | None = None,
    **kwargs: Any,
) -> Any:
    """A tensor whose allowed elements come from `func`, which also gets the other `kwargs`.

    - `fromfunction(func, legs, total)`: as NumPy's, `func(i, j, ...)` takes arrays of positions on
      the dense axes. It is called for one block, or part of one, at a time.
    - `fromfunction(func, block shape, sym)`: `array[I, J, K] = func(I, J, K)`, a whole block.

    With `comm`, each rank calls `func` for its own share. An exception on one raises on all.
    """
    wanted = describe_filled(shape, sym, dtype, backend, total)
    tensor = wrap(_core.zeros_like(wanted.outline, wanted.outline.dtype))
    whole = (slice(None),) * tensor.ndim
    boxes = ((key, whole, tensor.block_at(*key)) for key in tensor._core.block_sectors())
    fill(tensor, boxes, functools.partial(func, **kwargs), wanted, dtype)
    return tensor
