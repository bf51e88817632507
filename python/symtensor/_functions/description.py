"""The two ways to describe a new tensor: `(legs, total)`, or the paper's `(block shape, sym)`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from symtensor._bindings import _core
from symtensor._symmetry.arguments import as_list, as_seed, is_sequence
from symtensor._symmetry.leg import Leg, core_legs, core_total
from symtensor._symmetry.sym import Shape, Sym, get_full_shape
from symtensor._tensor.arrays import NUMPY_TYPES, as_dtype
from symtensor._tensor.tensor import Tensor

Legs: TypeAlias = Iterable[Leg | int]
Seed: TypeAlias = int | np.random.Generator | None


class Description(NamedTuple):
    outline: _core.Tensor
    """It has the legs, rule and type, but no elements to read."""
    is_papers_form: bool
    seed: int | None = None


def from_legs(legs: Legs, total: Any = None, dtype: DTypeLike = float) -> Description:
    listed = core_legs(legs)
    return Description(_core.outline(listed, core_total(listed, total), as_dtype(dtype)), False)


def from_sym(
    shape: Shape, sym: Sym | None = None, dtype: DTypeLike = float, backend: Any = None
) -> Description:
    zero = np.zeros((), NUMPY_TYPES[as_dtype(dtype)])
    outline = Tensor(np.broadcast_to(zero, get_full_shape(shape, sym)), sym, backend)
    return Description(outline._core, True)


def _seeded_from_legs(
    legs: Legs, total: Any = None, dtype: DTypeLike = float, seed: Seed = None
) -> Description:
    return from_legs(legs, total, dtype)._replace(seed=as_seed(seed))


def _seeded_from_sym(
    shape: Shape,
    sym: Sym | None = None,
    backend: Any = None,
    *,
    dtype: DTypeLike = float,
    seed: Seed = None,
) -> Description:
    return from_sym(shape, sym, dtype, backend)._replace(seed=as_seed(seed))


def names_legs(args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    """Whether a call has the first of the two forms."""
    if "legs" in kwargs or "total" in kwargs:
        return True
    if not args or "sym" in kwargs:
        return False
    given_total = len(args) > 1 and args[1] is not None and not is_sequence(args[1])
    return given_total or any(isinstance(leg, Leg) for leg in args[0])


def describe(args: tuple[Any, ...], kwargs: dict[str, Any], seeded: bool = False) -> Description:
    """Reads the arguments of `zeros` and `ones`, or if `seeded` those of `random`."""
    args = (as_list(args[0]), *args[1:]) if args else args
    kwargs = {key: value for key, value in kwargs.items() if key not in ("comm", "engine")}
    if names_legs(args, kwargs):
        return _seeded_from_legs(*args, **kwargs) if seeded else from_legs(*args, **kwargs)
    return _seeded_from_sym(*args, **kwargs) if seeded else from_sym(*args, **kwargs)
