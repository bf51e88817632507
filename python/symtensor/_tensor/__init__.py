"""`Tensor`: its data, and the methods that only call C++."""

from symtensor._tensor.tensor import Tensor

__all__ = ["Tensor"]  # Stored pickles name it here.
