"""The original's ways to make a tensor, from the shape of a block and a `sym`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import DTypeLike

from symtensor import _core, _creation
from symtensor._input import NUMPY_TYPES, as_dtype, as_int, as_list, is_sequence
from symtensor._legs import Leg
from symtensor._original.methods import require_numpy_backend
from symtensor._sym import Sym, parse_sym
from symtensor._tensor import Tensor

Shape = Sequence[int]


def get_full_shape(shape: Shape, sym: Sym | None = None) -> tuple[int, ...]:
    """The shape of the standard reduced form: sector axes, then the block."""
    block = [as_int(length, "a length") for length in as_list(shape)]
    return tuple(block if sym is None else parse_sym(sym).reduced_shape(block))


def _zeros(
    shape: Shape, sym: Sym | None = None, dtype: DTypeLike = float, backend: Any = None
) -> Tensor:
    return Tensor(np.zeros(get_full_shape(shape, sym), NUMPY_TYPES[as_dtype(dtype)]), sym, backend)


def _ones(
    shape: Shape, sym: Sym | None = None, dtype: DTypeLike = float, backend: Any = None
) -> Tensor:
    tensor = _zeros(shape, sym, dtype, backend)
    tensor += 1
    return tensor


def _random(
    shape: Shape,
    sym: Sym | None = None,
    backend: Any = None,
    *,
    dtype: DTypeLike = float,
    seed: int | np.random.Generator | None = None,
) -> Tensor:
    tensor = _zeros(shape, sym, dtype, backend)
    if seed is None and tensor.dtype.kind == "f":
        tensor.array[...] = np.random.random(tensor.array.shape)  # So numpy.random.seed holds.
        tensor.enforce_sym()
    else:
        seed = int(np.random.randint(2**31)) if seed is None else seed
        _core.assign(tensor._core, _creation.random(tensor.legs, tensor.total, dtype, seed)._core)
    return tensor


def _names_legs(args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    """Whether a call has the general form, `(legs, total)`, rather than `(shape, sym)`."""
    if "legs" in kwargs or "total" in kwargs:
        return True
    if not args or "sym" in kwargs:
        return False
    given_total = len(args) > 1 and args[1] is not None and not is_sequence(args[1])
    return given_total or any(isinstance(leg, Leg) for leg in as_list(args[0]))


def _in_either_form(
    general: Callable[..., Tensor], original: Callable[..., Tensor], *args: Any, **kwargs: Any
) -> Tensor:
    args = (as_list(args[0]), *args[1:]) if args else args
    return (general if _names_legs(args, kwargs) else original)(*args, **kwargs)


@overload
def zeros(legs: Iterable[Leg | int], total: Any = None, dtype: DTypeLike = float) -> Tensor: ...
@overload
def zeros(
    shape: Shape, sym: Sym | None = None, dtype: DTypeLike = float, backend: Any = None
) -> Tensor: ...
def zeros(*args: Any, **kwargs: Any) -> Tensor:
    """A tensor of zeros: `zeros(legs, total, dtype)`, or `zeros(block shape, sym, dtype)`."""
    return _in_either_form(_creation.zeros, _zeros, *args, **kwargs)


@overload
def ones(legs: Iterable[Leg | int], total: Any = None, dtype: DTypeLike = float) -> Tensor: ...
@overload
def ones(
    shape: Shape, sym: Sym | None = None, dtype: DTypeLike = float, backend: Any = None
) -> Tensor: ...
def ones(*args: Any, **kwargs: Any) -> Tensor:
    """1 wherever allowed: `ones(legs, total, dtype)`, or `ones(block shape, sym, dtype)`."""
    return _in_either_form(_creation.ones, _ones, *args, **kwargs)


@overload
def random(
    legs: Iterable[Leg | int],
    total: Any = None,
    dtype: DTypeLike = float,
    seed: int | np.random.Generator | None = None,
) -> Tensor: ...
@overload
def random(
    shape: Shape,
    sym: Sym | None = None,
    backend: Any = None,
    *,
    dtype: DTypeLike = float,
    seed: int | np.random.Generator | None = None,
) -> Tensor: ...
def random(*args: Any, **kwargs: Any) -> Tensor:
    """Uniform in [0, 1): `random(legs, total, dtype, seed)`, or `random(block shape, sym)`."""
    return _in_either_form(_creation.random, _random, *args, **kwargs)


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


def fromfunction(
    func: Callable[..., Any],
    shape: Shape,
    sym: Sym | None = None,
    dtype: DTypeLike = float,
    backend: Any = None,
    **kwargs: Any,
) -> Tensor:
    """`array[I, J, K] = func(I, J, K)` for each block. Without `sym`, as NumPy's."""
    tensor = _zeros(shape, sym, dtype, backend)
    if tensor.nsym == 0:
        return Tensor(np.fromfunction(func, tensor.shape, dtype=dtype, **kwargs))
    for sectors in np.ndindex(tensor.array.shape[: tensor.nsym - 1]):
        tensor[sectors] = np.reshape(func(*sectors, **kwargs), tensor.shape)
    return tensor


def frombatchfunc(
    func: Callable[..., Any],
    shape: Shape | Sequence[Shape],
    all_tasks: Iterable[Any],
    nout: int = 1,
    out: Tensor | Sequence[Tensor] | None = None,
    sym: Sym | Sequence[Sym] | None = None,
    dtype: DTypeLike = float,
    backend: Any = None,
    **kwargs: Any,
) -> Any:
    """Fill tensors with what `func(*task)` returns: positions in the flat reduced form, and values.

    For several tensors, give a list of shapes, or `nout`, and return a list of each.
    """
    if out is None:
        shapes: list[Any] = list(shape) if is_sequence(shape[0]) else [shape] * nout
        # One sym starts with its signs; a list of them starts with a sym, which holds lists.
        one_sym = sym is None or not any(map(is_sequence, as_list(sym[0])))
        syms: list[Any] = [sym] * len(shapes) if one_sym else as_list(sym)
        made = [_zeros(*pair, dtype, backend) for pair in zip(shapes, syms, strict=True)]
        out = made[0] if len(made) == 1 else made
    targets = [out] if isinstance(out, Tensor) else list(out)
    for task in all_tasks:
        places, values = func(*(task if isinstance(task, tuple | list) else [task]), **kwargs)
        if len(targets) == 1:
            places, values = [places], [values]
        for target, where, what in zip(targets, places, values, strict=True):
            target.put(np.ravel(where), np.ravel(what))
    return out
