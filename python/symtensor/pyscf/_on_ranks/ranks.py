"""The ranks of a job, and how the blocks of a tensor over k-points lie on them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeVar

from numpy.typing import NDArray

import symtensor as st

Result = TypeVar("Result")


class Ranks:
    def __init__(self, comm: Any, engine: str | None) -> None:
        self.comm, self.engine = comm, engine or "scalapack"
        st.zeros([], comm=comm, engine=self.engine)  # Raises if either is unusable.
        self.is_root: bool = comm.rank == 0

    def each(self, work: Callable[[], Result]) -> Result:
        """Returns once all ranks have done it, so that a message of mpi4py may follow."""
        with st.collectively(self.comm):
            return work()

    def from_root(self, work: Callable[[], Result]) -> Result:
        """Rank 0 does it for all, so that rounding cannot make them differ."""
        result: Result = self.comm.bcast(self.each(work if self.is_root else lambda: None))
        return result

    def zeros(self, block_shape: Any, sym: Any, dtype: Any) -> Any:
        return st.zeros(block_shape, sym, dtype, comm=self.comm, engine=self.engine)

    def spread(self, tensor: st.Tensor) -> Any:
        return tensor.distribute(self.comm, self.engine, root=0)


def own_blocks(tensor: Any) -> range:
    """The numbers of the blocks of which this rank has some elements."""
    size, start, length = math.prod(tensor.shape), tensor.local_offset, len(tensor.local)
    return range(start // size, -(-(start + length) // size)) if length else range(0)


def own_part(tensor: Any, blocks: NDArray[Any], first: int) -> NDArray[Any]:
    """A view of this rank's elements among whole blocks, which are numbered from `first`."""
    start = tensor.local_offset - first * math.prod(tensor.shape)
    return blocks.reshape(-1)[start : start + len(tensor.local)]
