"""Tensors whose data belongs to another array library, such as JAX."""

from symtensor._kinds.foreign import functions  # noqa: F401 (it registers)
from symtensor._kinds.foreign.tensor import ForeignTensor

__all__ = ["ForeignTensor"]
