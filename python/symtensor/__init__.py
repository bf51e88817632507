"""einsum for tensors with Abelian group symmetry: Zn, products, U(1) and crystal momentum."""

import importlib
from types import ModuleType

from symtensor import _core, symlib
from symtensor._algebra import add_scaled, allclose, assign, fuse, matmul, norm, tensordot, vdot
from symtensor._core import (
    CacheInfo,
    Explanation,
    available_isas,
    blas_library,
    cache_info,
    clear_cache,
    isa,
    num_threads,
    set_cache_limit,
)
from symtensor._creation import array, from_dense, identity, zeros_like
from symtensor._distributed.ranks import available_engines
from symtensor._distributed.tensor import DistributedTensor, LocalBlock
from symtensor._einsum import einsum, explain
from symtensor._factories import fromfunction, ones, random, zeros
from symtensor._files import load, save
from symtensor._foreign import ForeignTensor
from symtensor._legs import Group, Leg
from symtensor._linalg import Eigh, Qr, Svd, eigh, qr, svd
from symtensor._original.batches import frombatchfunc
from symtensor._original.creation import diag, get_full_shape
from symtensor._tensor import Tensor

__version__ = _core.version()

tensor = Tensor
"""The original library's name for the class."""

__all__ = [
    "CacheInfo",
    "DistributedTensor",
    "Eigh",
    "Explanation",
    "ForeignTensor",
    "Group",
    "Leg",
    "LocalBlock",
    "Qr",
    "Svd",
    "Tensor",
    "add_scaled",
    "allclose",
    "array",
    "assign",
    "available_engines",
    "available_isas",
    "blas_library",
    "cache_info",
    "clear_cache",
    "diag",
    "eigh",
    "einsum",
    "explain",
    "from_dense",
    "frombatchfunc",
    "fromfunction",
    "fuse",
    "get_full_shape",
    "identity",
    "isa",
    "load",
    "matmul",
    "norm",
    "num_threads",
    "ones",
    "qr",
    "random",
    "save",
    "set_cache_limit",
    "svd",
    "symlib",
    "tensor",
    "tensordot",
    "vdot",
    "zeros",
    "zeros_like",
]


def __getattr__(name: str) -> ModuleType:
    if name == "pyscf":  # Imported on first use, since PySCF is optional and slow to load.
        return importlib.import_module("symtensor.pyscf")
    raise AttributeError(f"module 'symtensor' has no attribute {name!r}")
