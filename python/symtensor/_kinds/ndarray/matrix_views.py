"""Legs that are merged only if someone looks at the elements.

quimb merges legs into a matrix, decomposes that, and splits the legs of the factors again. Our
decompositions take the legs as they are, so none of those copies is ever made.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

from symtensor._bindings import _core
from symtensor._kinds.ndarray.array import NDArray, asarray, face
from symtensor._tensor.tensor import FACES


class Merged(NDArray):
    """`source`, with each run of `counts[i]` legs merged as `reshape` would."""

    __slots__ = ("_made", "counts", "source")

    def __init__(self, source: NDArray, counts: Sequence[int]) -> None:
        self.source, self.counts = source, list(counts)
        self._made: _core.Tensor | None = None

    @property
    def ndim(self) -> int:
        return len(self.counts)

    @property
    def shape(self) -> tuple[int, ...]:
        lengths = iter(self.source.shape)
        return tuple(math.prod(itertools.islice(lengths, count)) for count in self.counts)

    @property
    def _core(self) -> _core.Tensor:
        if self._made is None:
            self._made = _core.merge(self.source._core, self.counts)
        return self._made

    @_core.setter
    def _core(self, core: Any) -> None:
        self._made = core


FACES[Merged] = NDArray


def _is_pending(x: Any) -> bool:
    """Once its elements exist, someone may have written to them."""
    return type(x) is Merged and x._made is None


def merged(source: NDArray, counts: Sequence[int]) -> NDArray:
    return source if all(count == 1 for count in counts) else Merged(source, counts)


def fuse(x: Any, *groups: Iterable[int]) -> NDArray:
    """Each group of axes becomes one. They stand together, where the lowest of all axes was."""
    lists = [list(group) for group in groups]
    fused = [axis for group in lists for axis in group]
    if not fused:
        return asarray(x)
    first = min(fused)
    after = [axis for axis in range(first, x.ndim) if axis not in fused]
    source = asarray(x).transpose([*range(first), *fused, *after])
    return merged(source, [1] * first + [len(group) for group in lists] + [1] * len(after))


def unfuse(x: Any, axis: int, axis_dims: Iterable[int]) -> NDArray:
    lengths = tuple(axis_dims)
    if _is_pending(x):
        first = sum(x.counts[:axis])
        if x.source.shape[first : first + x.counts[axis]] == lengths:
            return merged(x.source, [*x.counts[:axis], *[1] * len(lengths), *x.counts[axis + 1 :]])
    return face(_core.reshape(x._core, [*x.shape[:axis], *lengths, *x.shape[axis + 1 :]]))


def as_matrix(x: Any) -> tuple[NDArray, int]:
    """An array, and how many of its first legs are the rows of this matrix."""
    if x.ndim != 2:
        raise ValueError(f"a decomposition needs a matrix, but the array has {x.ndim} legs")
    return (x.source, x.counts[0]) if _is_pending(x) else (asarray(x), 1)
