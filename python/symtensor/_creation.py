"""Making tensors."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from symtensor import _core
from symtensor._distributed.creation import distribute, world
from symtensor._distributed.tensor import DistributedTensor
from symtensor._foreign import ForeignTensor, is_foreign
from symtensor._input import as_array, as_dtype, as_seed, names_cyclops
from symtensor._legs import Leg, core_legs, core_total
from symtensor._sym import Sym
from symtensor._tensor import Tensor, wrap

if TYPE_CHECKING:
    from symtensor._foreign import ForeignArray

AnyTensor = TypeVar("AnyTensor", Tensor, DistributedTensor)


@overload
def array(
    arr: NDArray[Any] | list[Any] | tuple[Any, ...], sym: Sym | None = None, backend: Any = None
) -> Tensor: ...
@overload
def array(arr: ForeignArray, sym: Sym | None = None, backend: Any = None) -> ForeignTensor: ...
def array(arr: Any, sym: Sym | None = None, backend: Any = None) -> Any:
    """A tensor that shares `arr`, its standard reduced form.

    `sym` is [signs, sectors of each symmetric mode, total or None, modulus or None]. The axes of
    `arr` are the sectors of each symmetric mode but the last, then the block.

    Integer, byte-swapped or misaligned data is copied. An array of another library, such as JAX,
    stays in it: see `ForeignTensor`. The original library's `backend="ctf"` distributes a copy.
    """
    if names_cyclops(backend):
        return distribute(lambda: Tensor(arr, sym)._core, world(), "cyclops")
    return ForeignTensor(arr, sym) if is_foreign(arr) else Tensor(arr, sym, backend)


def zeros(legs: Iterable[Leg | int], total: Any = None, dtype: DTypeLike = float) -> Tensor:
    """A tensor of zeros with these legs and this total charge."""
    listed = core_legs(legs)
    return wrap(_core.zeros(listed, core_total(listed, total), as_dtype(dtype)))


def ones(legs: Iterable[Leg | int], total: Any = None, dtype: DTypeLike = float) -> Tensor:
    """A tensor in which every allowed element is 1."""
    listed = core_legs(legs)
    return wrap(_core.ones(listed, core_total(listed, total), as_dtype(dtype)))


def random(
    legs: Iterable[Leg | int],
    total: Any = None,
    dtype: DTypeLike = float,
    seed: int | np.random.Generator | None = None,
) -> Tensor:
    """Real and imaginary parts uniform in [0, 1). A seed gives the same tensor as in C++."""
    listed = core_legs(legs)
    return wrap(_core.random(listed, core_total(listed, total), as_dtype(dtype), as_seed(seed)))


def zeros_like(a: AnyTensor, dtype: DTypeLike | None = None) -> AnyTensor:
    if isinstance(a, DistributedTensor):
        return a._zeros_like(dtype)
    return wrap(_core.zeros_like(a._core, as_dtype(a.dtype if dtype is None else dtype)))


def identity(leg: Leg | int, dtype: DTypeLike = float) -> Tensor:
    """The unit matrix on the legs `[leg, -leg]`."""
    return wrap(_core.identity(core_legs([leg])[0], as_dtype(dtype)))


def from_dense(
    dense: ArrayLike, legs: Iterable[Leg | int], total: Any = None, atol: float = 0.0
) -> Tensor:
    """Copy the allowed blocks of `dense`. Raises if a forbidden element exceeds `atol` in size."""
    listed = core_legs(legs)
    return wrap(_core.from_dense(as_array(dense), listed, core_total(listed, total), atol))
