"""The functions of the package, for ordinary tensors and arrays."""
