"""The interface of the original Python library, github.com/yangcal/symtensor, on top of ours.

docs/migration.md lists where we depart from it.
"""

from symtensor._adapters.original import indexing  # noqa: F401 (it registers)
from symtensor._adapters.original.methods import diag

__all__ = ["diag"]
