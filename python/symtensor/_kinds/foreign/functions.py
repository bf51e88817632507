"""The functions that take arrays of another library, and leave them in it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from symtensor._bindings import _core
from symtensor._dispatch import Kind
from symtensor._functions import array_backend, creation, einsum, products
from symtensor._functions.array_backend import beside
from symtensor._functions.einsum_arguments import Optimize, as_backend, as_path, split_arguments
from symtensor._kinds.foreign.tensor import ForeignTensor, as_foreign, is_foreign, outline_of
from symtensor._tensor.tensor import Tensor

FOREIGN = Kind(is_foreign)


@FOREIGN.implements(creation.array)
def array(arr: Any, sym: Any = None, backend: Any = None) -> Any:
    return ForeignTensor(arr, sym) if is_foreign(arr) else NotImplemented


@FOREIGN.implements(einsum.general_einsum)
def general_einsum(
    first: Any, out: Any, alpha: Any, beta: Any, backend: Any, optimize: Optimize, *rest: Any
) -> Any:
    subscripts, operands = split_arguments(first, rest)
    if not any(map(is_foreign, operands)):
        return NotImplemented
    if out is not None or beta != 0 or as_backend(backend) == "blas":
        raise ValueError("einsum: arrays of another library take no out, beta or BLAS backend")
    return _contract(subscripts, operands, alpha, as_path(optimize))


@FOREIGN.implements(products.product)
def product(name: str, a: Any, b: Any, spell: products.Spell) -> Any:
    shapes = (as_foreign(one)._outline.dense_shape for one in (a, b))
    return einsum.einsum(spell(*shapes), a, b)


def _contract(subscripts: str, operands: Sequence[Any], alpha: Any, path: list[list[int]]) -> Any:
    tensors = [as_foreign(operand) for operand in operands]
    model = next(one.array for one in tensors if is_foreign(one.array))
    xp = model.__array_namespace__()
    plan = _core.plan_tables(subscripts, [one._outline for one in tensors], None, 1.0, 0.0, path)
    sym, shape = plan.reduced_form()
    arrays = (one.array for one in tensors)
    flat = [xp.reshape(a if is_foreign(a) else beside(xp, model, a), (-1,)) for a in arrays]
    data = alpha * xp.reshape(array_backend.contract(xp, plan, flat), tuple(shape))
    if not plan.legs or not any(isinstance(one, ForeignTensor | Tensor) for one in operands):
        return data
    return ForeignTensor._of(data, outline_of(shape, sym))
