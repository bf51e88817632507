"""The original library's module of this name."""

from symtensor._adapters.original.symlib import check_sym_equal, get_aux_sym_range

__all__ = ["check_sym_equal", "get_aux_sym_range"]
