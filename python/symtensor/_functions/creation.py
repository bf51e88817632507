"""Making tensors."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from symtensor._bindings import _core
from symtensor._dispatch import overridable, overridable_with
from symtensor._functions.description import Description, Legs, Seed, describe
from symtensor._symmetry.leg import Leg, core_legs, core_total
from symtensor._symmetry.sym import Shape, Sym
from symtensor._tensor.arrays import as_array, as_dtype
from symtensor._tensor.base import TensorBase
from symtensor._tensor.tensor import Tensor, wrap

AnyTensor = TypeVar("AnyTensor", bound=TensorBase)


@overload
def array(
    arr: NDArray[Any] | list[Any] | tuple[Any, ...], sym: Sym | None = None, backend: Any = None
) -> Tensor: ...
@overload
def array(arr: object, sym: Sym | None = None, backend: Any = None) -> Any: ...
@overridable
def array(arr: Any, sym: Sym | None = None, backend: Any = None) -> Any:
    """A tensor that shares `arr`, its standard reduced form.

    `sym` is [signs, sectors of each symmetric mode, total or None, modulus or None]. The axes of
    `arr` are the sectors of each symmetric mode but the last, then the block.

    Integer, byte-swapped or misaligned data is copied. An array of another library, such as JAX,
    stays in it: see `ForeignTensor`. With `backend="ctf"`, all MPI ranks share out a copy.
    """
    return Tensor(arr, sym, backend)


def _zeros_of(wanted: Description) -> Tensor:
    return wrap(_core.zeros_like(wanted.outline, wanted.outline.dtype))


def _random_reduced_form(wanted: Description) -> Tensor:
    """Without a seed, it draws from NumPy's global generator, so that `numpy.random.seed` holds."""
    tensor, outline = _zeros_of(wanted), wanted.outline
    if wanted.seed is None and tensor.dtype.kind == "f":
        tensor.array[...] = np.random.random(tensor.array.shape)
        _core.zero_holes(tensor._core)
    else:
        seed = int(np.random.randint(2**31)) if wanted.seed is None else wanted.seed
        _core.assign(tensor._core, _core.random(outline.legs, outline.total, outline.dtype, seed))
    return tensor


@overload
def zeros(legs: Legs, total: Any = None, dtype: DTypeLike = float) -> Tensor: ...
@overload
def zeros(
    shape: Shape, sym: Sym | None = None, dtype: DTypeLike = float, backend: Any = None
) -> Tensor: ...
@overload
def zeros(*args: Any, comm: Any, engine: str = "scalapack", **kwargs: Any) -> Any: ...
@overridable_with("comm", "engine")
def zeros(*args: Any, **kwargs: Any) -> Any:
    """A tensor of zeros: `zeros(legs, total, dtype)`, or `zeros(block shape, sym, dtype)`.

    With `comm=` and optionally `engine=`, it is distributed, and no rank holds more than its share.
    """
    return _zeros_of(describe(args, kwargs))


@overload
def ones(legs: Legs, total: Any = None, dtype: DTypeLike = float) -> Tensor: ...
@overload
def ones(
    shape: Shape, sym: Sym | None = None, dtype: DTypeLike = float, backend: Any = None
) -> Tensor: ...
@overload
def ones(*args: Any, comm: Any, engine: str = "scalapack", **kwargs: Any) -> Any: ...
@overridable_with("comm", "engine")
def ones(*args: Any, **kwargs: Any) -> Any:
    """1 wherever allowed: `ones(legs, total, dtype)`, or `ones(block shape, sym, dtype)`.

    It takes `comm=` and `engine=` as `zeros` does.
    """
    return wrap(_core.ones_like(describe(args, kwargs).outline))


@overload
def random(
    legs: Legs, total: Any = None, dtype: DTypeLike = float, seed: Seed = None
) -> Tensor: ...
@overload
def random(
    shape: Shape,
    sym: Sym | None = None,
    backend: Any = None,
    *,
    dtype: DTypeLike = float,
    seed: Seed = None,
) -> Tensor: ...
@overload
def random(*args: Any, comm: Any, engine: str = "scalapack", **kwargs: Any) -> Any: ...
@overridable_with("comm", "engine")
def random(*args: Any, **kwargs: Any) -> Any:
    """Uniform in [0, 1): `random(legs, total, dtype, seed)`, or `random(block shape, sym)`.

    It takes `comm=` and `engine=` as `zeros` does. A seed gives the same tensor on any ranks.
    """
    wanted = describe(args, kwargs, seeded=True)
    outline = wanted.outline
    if wanted.is_papers_form:
        return _random_reduced_form(wanted)
    return wrap(_core.random(outline.legs, outline.total, outline.dtype, wanted.seed))


@overridable
def zeros_like(a: AnyTensor, dtype: DTypeLike | None = None) -> AnyTensor:
    """Zeros with the legs and rule of `a`."""
    core: Any = a._core
    kind = as_dtype(a.dtype if dtype is None else dtype)
    return cast(AnyTensor, wrap(_core.zeros_like(core, kind)))


def identity(leg: Leg | int, dtype: DTypeLike = float) -> Tensor:
    """The unit matrix on the legs `[leg, -leg]`."""
    return wrap(_core.identity(core_legs([leg])[0], as_dtype(dtype)))


def from_dense(
    dense: ArrayLike, legs: Iterable[Leg | int], total: Any = None, atol: float = 0.0
) -> Tensor:
    """Copy the allowed blocks of `dense`. Raises if a forbidden element exceeds `atol` in size.

    With `total="infer"`, the total is the one that the elements have.
    """
    listed, values = core_legs(legs), as_array(dense)
    infers = isinstance(total, str) and total == "infer"
    charge = _core.infer_total(values, listed) if infers else core_total(listed, total)
    return wrap(_core.from_dense(values, listed, charge, atol))


def from_diagonal(values: ArrayLike, leg: Leg | int) -> Tensor:
    """The matrix on the legs `[leg, -leg]` with this diagonal, which has a value per dense index.

    It also takes the row per sector that `diag` gives if the sectors are equal.
    """
    vector, core = as_array(values), core_legs([leg])[0]
    if vector.ndim == 2 and core.sizes == [vector.shape[1]] * len(vector):
        positions = [
            position for sector in range(len(vector)) for position in core.positions(sector)
        ]
        vector = vector.reshape(-1)[np.argsort(positions)]
    return wrap(_core.from_diagonal(vector, core))
