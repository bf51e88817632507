"""Filling tensors from tasks that each give some of their elements."""

from __future__ import annotations

import functools
import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from symtensor._distributed import creation as distributed
from symtensor._distributed.tensor import DistributedTensor
from symtensor._factories import make
from symtensor._input import as_list, is_sequence
from symtensor._original.creation import Shape
from symtensor._sym import Sym
from symtensor._tensor import Tensor

Writes = list[tuple[Any, Any, Any]]
"""For each tensor: itself, positions and values."""


def _descriptions(shape: Any, sym: Any, nout: int) -> list[tuple[Any, Any]]:
    shapes = list(shape) if is_sequence(shape[0]) else [shape] * nout
    # One sym starts with its signs; a list of them starts with a sym, which holds lists.
    one_sym = sym is None or not any(map(is_sequence, as_list(sym[0])))
    return list(zip(shapes, [sym] * len(shapes) if one_sym else as_list(sym), strict=True))


def _shared_out(
    tensor: DistributedTensor, tasks: Iterable[Any], run: Callable[[list[Any]], Writes]
) -> Iterator[Writes]:
    """In each round, every rank runs one task or none."""

    def list_tasks() -> tuple[list[Any], str]:
        listed = list(tasks)
        without_addresses = re.sub("0x[0-9a-f]+", "", ascii(listed))
        return listed, hashlib.sha256(without_addresses.encode()).hexdigest()[:8]

    listed, digest = tensor._together("frombatchfunc", list_tasks)
    tensor._together(f"frombatchfunc({len(listed)} tasks, of hash {digest})", lambda: None)
    ranks = tensor._core.communicator
    for at in range(ranks.rank, ranks.rank + len(listed), ranks.size):
        yield tensor._together("frombatchfunc", functools.partial(run, listed[at : at + 1]))


def frombatchfunc(
    func: Callable[..., Any],
    shape: Shape | Sequence[Shape],
    all_tasks: Iterable[Any],
    nout: int = 1,
    out: Any = None,
    sym: Sym | Sequence[Sym] | None = None,
    dtype: DTypeLike = float,
    backend: Any = None,
    *,
    comm: Any = None,
    engine: str | None = None,
    **kwargs: Any,
) -> Any:
    """Fill tensors with what `func(*task)` returns: positions in the flat reduced form, and values.

    For several tensors, give a list of shapes, or `nout`, and return a list of each. If they are
    distributed, every rank passes all the tasks, and runs its share of them.
    """
    if out is None:
        comm, engine = distributed.where("frombatchfunc", comm, engine, backend)
        pairs = distributed.on_all(comm, "frombatchfunc", lambda: _descriptions(shape, sym, nout))
        made = [make("zeros", *pair, dtype, backend, comm=comm, engine=engine) for pair in pairs]
        out = made[0] if len(made) == 1 else made
    targets = [out] if isinstance(out, Tensor | DistributedTensor) else list(out)

    def run(tasks: list[Any]) -> Writes:
        if not tasks:
            return [(target, [], []) for target in targets]
        task = tasks[0]
        places, values = func(*(task if isinstance(task, tuple | list) else [task]), **kwargs)
        if len(targets) == 1:
            places, values = [places], [values]
        return list(zip(targets, map(np.ravel, places), map(np.ravel, values), strict=True))

    if isinstance(targets[0], DistributedTensor):
        rounds = _shared_out(targets[0], all_tasks, run)
    else:
        rounds = (run([task]) for task in all_tasks)
    for writes in rounds:
        for target, where, what in writes:
            target.put(where, what)
    return out
