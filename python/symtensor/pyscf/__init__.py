"""PySCF's periodic methods on symmetric tensors. Needs PySCF."""

from symtensor.pyscf._krccsd import KRCCSD

__all__ = ["KRCCSD"]
