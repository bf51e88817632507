"""NumPy's ufuncs and functions, called on tensors. Each keyword is honoured or refused."""

from symtensor._adapters.numpy_protocols import functions, ufuncs  # noqa: F401 (they register)
