"""The compiled modules. Only this file imports from the package's root, which holds all layers."""

from typing import TYPE_CHECKING

from symtensor import _core

if TYPE_CHECKING:  # At run time it is loaded once it is needed, since it loads MPI.
    from symtensor import _mpi

__all__ = ["_core", "_mpi"]
