"""Decompositions and solvers. The ordinary functions read the arguments, and ask for the core."""

from __future__ import annotations

from typing import Any

from symtensor._bindings import _core
from symtensor._functions import krylov, linalg, matrix_functions
from symtensor._functions.linalg import Left
from symtensor._kinds.su2.tensor import SU2, SU2Tensor, su2_core

_wrap = SU2Tensor._wrap
_SOLVERS = krylov.Solvers(su2_core, _wrap, _core.su2_eigsh, _core.su2_expm_multiply)


@SU2.implements(linalg.core_and_wrap)
def core_and_wrap(tensor: SU2Tensor) -> tuple[Any, Any]:
    return su2_core(tensor), _wrap


@SU2.implements(matrix_functions.expm)
def expm(matrix: SU2Tensor, left: Left) -> SU2Tensor:
    return _wrap(_core.su2_expm(matrix._core, linalg.paired_rows("expm", matrix._core, left)))


SU2.implements(krylov.solvers_for)(lambda _start: _SOLVERS)
