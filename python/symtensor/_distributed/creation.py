"""Making distributed tensors. No rank holds more than its share, unless it brought it along."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from symtensor import _core
from symtensor._distributed.ranks import (
    Result,
    communicator_of,
    component,
    engine_named,
    mpi4py,
    together,
)
from symtensor._distributed.tensor import DistributedTensor
from symtensor._input import as_optional_int, names_cyclops


def world() -> Any:
    return mpi4py().COMM_WORLD


def where(name: str, comm: Any, engine: str | None, *backends: Any) -> tuple[Any, str | None]:
    """The communicator and the engine that a call asks for, or None twice."""
    if any(map(names_cyclops, backends)):
        return world() if comm is None else comm, engine or "cyclops"
    if comm is None and engine is not None:
        raise ValueError(f"{name}: an engine is for distributed tensors, and needs comm too")
    return comm, None if comm is None else engine or "scalapack"


def on_all(comm: Any, name: str, work: Callable[[], Result]) -> Result:
    """`together`, or just the work if `comm` is None."""
    return work() if comm is None else together(communicator_of(comm), name, work)


def distribute(
    tensor: Callable[[], _core.Tensor], comm: Any, engine: Any, root: Any = None
) -> DistributedTensor:
    ranks = communicator_of(comm)
    arguments = together(
        ranks, "distribute", lambda: (engine_named(engine), tensor(), as_optional_int(root, "root"))
    )
    return DistributedTensor._wrap(component().distribute(ranks, *arguments), comm)


def zeros(
    name: str, outline: Callable[[], _core.Tensor], comm: Any, engine: Any
) -> DistributedTensor:
    """Of the structure and type of `outline()`, whose elements are not read."""
    ranks = communicator_of(comm)
    arguments = together(ranks, name, lambda: (engine_named(engine), outline()))
    return DistributedTensor._wrap(component().zeros(ranks, *arguments), comm)
