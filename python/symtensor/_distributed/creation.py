"""Making distributed tensors. No rank holds more than its share, unless it brought it along."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from symtensor import _core
from symtensor._distributed.ranks import communicator_of, component, engine_named, mpi4py, together
from symtensor._distributed.tensor import DistributedTensor
from symtensor._input import as_small_int


def world() -> Any:
    return mpi4py().COMM_WORLD


def distribute(
    tensor: Callable[[], _core.Tensor], comm: Any, engine: Any, root: Any = None
) -> DistributedTensor:
    ranks = communicator_of(comm)
    arguments = together(
        ranks,
        "distribute",
        lambda: (
            engine_named(engine),
            tensor(),
            root if root is None else as_small_int(root, "root"),
        ),
    )
    return DistributedTensor._wrap(component().distribute(ranks, *arguments), comm)


def zeros(
    name: str, outline: Callable[[], _core.Tensor], comm: Any, engine: Any
) -> DistributedTensor:
    """Of the structure and type of `outline()`, whose elements are not read."""
    ranks = communicator_of(comm)
    arguments = together(ranks, name, lambda: (engine_named(engine), outline()))
    return DistributedTensor._wrap(component().zeros(ranks, *arguments), comm)
