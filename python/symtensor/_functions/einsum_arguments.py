"""Reading the arguments of `einsum`."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from symtensor._bindings import _core
from symtensor._symmetry.arguments import as_axes, as_small_int, backend_name, is_sequence
from symtensor._tensor.arrays import as_array, share
from symtensor._tensor.base import TensorBase
from symtensor._tensor.callers import calling_libraries
from symtensor._tensor.tensor import Tensor

Optimize: TypeAlias = bool | str | Sequence[Any] | None
CORE_BACKENDS = {"native": 0, "blas": 1, "native_3m": 2, "numpy": 1}
"""The number of each in C++. `explain` tells of "numpy" what it tells of "blas"."""


def _labels(sublist: Any) -> list[int]:
    if not is_sequence(sublist):
        raise TypeError(
            "einsum takes subscripts and then operands, or operands that alternate with lists of "
            f"integers; got {sublist!r} for such a list"
        )
    labels = [None if label is ... else as_small_int(label, "a label") for label in sublist]
    if any(label is not None and label < 0 for label in labels):
        raise ValueError(f"einsum: integer labels must be 0 or more, got {sublist}")
    return [-1 if label is None else label for label in labels]


def split_arguments(first: Any, rest: tuple[Any, ...]) -> tuple[str, tuple[Any, ...]]:
    """The subscripts and operands of a call in either of NumPy's forms."""
    if isinstance(first, str):
        return first, rest
    arguments = (first, *rest)
    pairs = max(len(arguments) // 2, 1)
    inputs = [_labels(sublist) for sublist in arguments[1::2] or [None]]
    output = _labels(arguments[-1]) if len(arguments) % 2 else None
    return _core.subscripts(inputs, output), arguments[: 2 * pairs : 2]


def require_native(name: str, tensor: str, backend: Any, ranks: Any = None) -> None:
    """For a kind of tensor that has one engine."""
    if as_backend(backend) != "native":
        raise ValueError(f"{name}: {tensor} takes no backend {backend!r}")
    if ranks is not None:
        raise TypeError(f"{name}: {tensor} takes no ranks")


def as_path(optimize: Optimize) -> list[list[int]]:
    """Empty leaves the order to the core. NumPy's names for its searches do the same."""
    if optimize is None or isinstance(optimize, bool | np.bool_):
        return []
    match optimize:
        case (str(search), Real()):  # The number limits dense intermediates, and we form none.
            optimize = search
    if isinstance(optimize, str):
        if optimize not in ("auto", "greedy", "optimal"):
            raise ValueError(
                f"optimize must be a path, a bool, 'greedy' or 'optimal': {optimize!r}"
            )
        return []
    entries = list(optimize)
    if entries and isinstance(entries[0], str) and entries[0] == "einsum_path":
        del entries[0]
    return [as_axes(entry, "a position in the path") for entry in entries]


def as_backend(backend: Any) -> str:
    name = backend_name(backend)
    if name not in CORE_BACKENDS:
        raise ValueError(f"backend must be one of {', '.join(CORE_BACKENDS)}; got {name!r}")
    return name


def core_out(out: Any) -> _core.Tensor | None:
    if out is None:
        return None
    if not isinstance(out, Tensor) and not (isinstance(out, np.ndarray) and as_array(out) is out):
        raise TypeError(
            "out must be a Tensor, or an aligned NumPy array of native floats or complex numbers; "
            f"got {getattr(out, 'dtype', type(out).__name__)}"
        )
    return out._target() if isinstance(out, Tensor) else share(out)


def takes_diagonal(subscripts: str) -> bool:
    """Whether they repeat an index of one operand and sum none. NumPy then gives a view."""
    inputs, _, output = subscripts.partition("->")
    letters = [letter for letter in inputs if letter.isalpha()]
    return "," not in inputs and len(set(letters)) < len(letters) and set(letters) <= set(output)


def only_moves(subscripts: str) -> bool:
    """Whether they have one operand, and sum no index. NumPy then gives a view."""
    inputs, arrow, output = subscripts.partition("->")
    letters = [letter for letter in inputs if letter.isalpha()]
    kept = set(output) if arrow else {letter for letter in letters if letters.count(letter) == 1}
    return "," not in inputs and set(letters) <= kept


def require_operands_in_order(operands: Sequence[Any]) -> None:
    """Raises if a library that reorders operands is multiplying two odd ones."""
    odd = [one for one in operands if isinstance(one, TensorBase) and one._is_odd]
    libraries = calling_libraries() if len(odd) > 1 else set()
    if libraries & {"opt_einsum", "cotengra"} and not (
        "quimb" in libraries and all(hasattr(x, "_modes") for x in odd)
    ):
        raise ValueError(
            "two fermionic operands have odd totals, so the sign depends on their order, which "
            "opt_einsum and cotengra do not keep. Use symtensor.einsum, or move each total onto a "
            "leg with expand_dims"
        )
