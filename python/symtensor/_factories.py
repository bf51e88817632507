"""The functions that make a tensor from either form of its description, here or on many ranks.

The general form is `(legs, total)`, and the original library's is `(block shape, sym)`.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable, Iterator
from typing import Any, overload

import numpy as np
from numpy.typing import DTypeLike

from symtensor import _core, _creation
from symtensor._distributed import creation as distributed
from symtensor._distributed.tensor import DistributedTensor
from symtensor._input import as_dtype, as_list, as_seed, is_sequence
from symtensor._legs import Leg, core_legs, core_total
from symtensor._original import creation as original
from symtensor._original.creation import Shape
from symtensor._sym import Sym
from symtensor._tensor import Tensor

Legs = Iterable[Leg | int]
Seed = int | np.random.Generator | None


def _names_legs(args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    """Whether a call has the general form."""
    if "legs" in kwargs or "total" in kwargs:
        return True
    if not args or "sym" in kwargs:
        return False
    given_total = len(args) > 1 and args[1] is not None and not is_sequence(args[1])
    return given_total or any(isinstance(leg, Leg) for leg in as_list(args[0]))


def make(
    name: str, *args: Any, comm: Any = None, engine: str | None = None, **kwargs: Any
) -> Tensor | DistributedTensor:
    """`name` is zeros, ones or random."""
    comm, engine = distributed.where(name, comm, engine, *args[1:], kwargs.get("backend"))
    args = distributed.on_all(comm, name, lambda: (as_list(args[0]), *args[1:]) if args else args)
    function = getattr(_creation if _names_legs(args, kwargs) else original, name)
    if comm is None:
        tensor: Tensor = function(*args, **kwargs)
        return tensor

    given: dict[str, Any] = {}

    def outline() -> _core.Tensor:
        given.update(inspect.signature(function).bind(*args, **kwargs).arguments)
        given["seed"], dtype = as_seed(given.get("seed")), given.get("dtype", float)
        if "legs" not in given:
            return original.outline(given["shape"], given.get("sym"), dtype)
        legs = core_legs(given["legs"])
        return _core.outline(legs, core_total(legs, given.get("total")), as_dtype(dtype))

    spread = distributed.zeros(name, outline, comm, engine)
    if name == "ones":
        spread += 1
    elif name == "random":
        spread._core.randomize(given["seed"])
    return spread


@overload
def zeros(legs: Legs, total: Any = None, dtype: DTypeLike = float) -> Tensor: ...
@overload
def zeros(
    shape: Shape, sym: Sym | None = None, dtype: DTypeLike = float, backend: Any = None
) -> Tensor: ...
@overload
def zeros(*args: Any, comm: Any, engine: str = "scalapack", **kwargs: Any) -> DistributedTensor: ...
def zeros(*args: Any, **kwargs: Any) -> Tensor | DistributedTensor:
    """A tensor of zeros: `zeros(legs, total, dtype)`, or `zeros(block shape, sym, dtype)`.

    With `comm=` and optionally `engine=`, it is distributed, and no rank holds more than its share.
    """
    return make("zeros", *args, **kwargs)


@overload
def ones(legs: Legs, total: Any = None, dtype: DTypeLike = float) -> Tensor: ...
@overload
def ones(
    shape: Shape, sym: Sym | None = None, dtype: DTypeLike = float, backend: Any = None
) -> Tensor: ...
@overload
def ones(*args: Any, comm: Any, engine: str = "scalapack", **kwargs: Any) -> DistributedTensor: ...
def ones(*args: Any, **kwargs: Any) -> Tensor | DistributedTensor:
    """1 wherever allowed: `ones(legs, total, dtype)`, or `ones(block shape, sym, dtype)`.

    It takes `comm=` and `engine=` as `zeros` does.
    """
    return make("ones", *args, **kwargs)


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
def random(
    *args: Any, comm: Any, engine: str = "scalapack", **kwargs: Any
) -> DistributedTensor: ...
def random(*args: Any, **kwargs: Any) -> Tensor | DistributedTensor:
    """Uniform in [0, 1): `random(legs, total, dtype, seed)`, or `random(block shape, sym)`.

    It takes `comm=` and `engine=` as `zeros` does. A seed gives the same tensor on any ranks.
    """
    return make("random", *args, **kwargs)


def _boxes(tensor: Tensor | DistributedTensor) -> Iterator[tuple[Any, Any, Any]]:
    """The sector numbers, the slices of the block, and a view, for all that this process holds."""
    if isinstance(tensor, DistributedTensor):
        yield from (block[1:] for block in tensor.local_blocks())
        return
    for sectors in tensor._core.block_sectors():
        yield sectors, (slice(None),) * tensor.ndim, tensor.block_at(*sectors)


def _fill_by_index(tensor: Any, func: Callable[..., Any], index_type: DTypeLike) -> None:
    legs = tensor.legs
    positions = functools.cache(lambda mode, sector: legs[mode].positions(sector))

    def line(mode: int, sector: int, part: slice) -> Any:
        if legs[mode].is_plain:  # It may be as long as the whole tensor.
            return np.arange(*part.indices(legs[mode].size)).astype(index_type)
        return positions(mode, sector)[part].astype(index_type)

    for sectors, slices, view in _boxes(tensor):
        lines = map(line, range(len(legs)), sectors, slices)
        np.copyto(view, func(*np.meshgrid(*lines, indexing="ij", copy=False)))


def _fill_by_block(tensor: Any, func: Callable[..., Any]) -> None:
    explicit = [mode for mode, leg in enumerate(tensor.legs) if not leg.is_plain][:-1]
    shape, known, block = tensor.shape, None, np.empty(0)
    for sectors, slices, view in _boxes(tensor):
        if sectors != known:
            known, block = sectors, np.reshape(func(*(sectors[mode] for mode in explicit)), shape)
        if np.iscomplexobj(block) and tensor.dtype.kind != "c":
            raise TypeError(f"a tensor of {tensor.dtype} cannot hold complex values")
        view[...] = block[slices]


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
    comm, engine = distributed.where("fromfunction", comm, engine, backend)
    shape = distributed.on_all(comm, "fromfunction", lambda: as_list(shape))
    general = total is not None or _names_legs((shape, sym), {})
    if general:
        total = sym if total is None else total
        tensor = make("zeros", shape, total=total, dtype=dtype, comm=comm, engine=engine)
    else:
        tensor = make("zeros", shape, sym, dtype, backend, comm=comm, engine=engine)

    def call(*arguments: Any) -> Any:
        return func(*arguments, **kwargs)

    def fill() -> None:
        if general or tensor.sym is None:  # NumPy's own gives the indices the type of the result.
            _fill_by_index(tensor, call, np.intp if general else dtype)
        else:
            _fill_by_block(tensor, call)

    distributed.on_all(comm, "fromfunction", fill)
    return tensor
