"""Tensors on the ranks of an MPI job. The module `_mpi` is loaded only once one is asked for."""

from symtensor._kinds.distributed import algebra, creation, einsum, files, linalg  # noqa: F401 (they register)
from symtensor._kinds.distributed.ranks import available_engines, collectively
from symtensor._kinds.distributed.tensor import DistributedTensor, LocalBlock

__all__ = ["DistributedTensor", "LocalBlock", "available_engines", "collectively"]
