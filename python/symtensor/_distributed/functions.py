"""The package's functions, for calls in which some tensor is distributed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from symtensor import _core
from symtensor._distributed.ranks import component
from symtensor._distributed.tensor import DistributedTensor
from symtensor._input import backend_name
from symtensor._tensor import Tensor, core_tensor, wrap_result

if TYPE_CHECKING:
    from symtensor import _mpi


def first_among(*values: Any) -> DistributedTensor | None:
    return next((one for one in values if isinstance(one, DistributedTensor)), None)


def _any_core(operand: Any) -> _mpi.Tensor | _core.Tensor:
    return operand._core if isinstance(operand, DistributedTensor) else core_tensor(operand)


def _number(value: Any, what: str) -> complex:
    if not isinstance(value, int | float | complex | np.number | np.ndarray):
        raise TypeError(f"{what} must be a number, got {value!r}")
    return complex(value)


def cores(
    name: str, a: Any, b: Any, factor: Any = 0, writes: bool = False
) -> tuple[Any, Sequence[Any]]:
    """The module that has the function `name` for these two, and their tensors in it."""
    spread = first_among(a, b)

    def convert() -> list[Any]:
        _number(factor, "the factor")
        if writes and not isinstance(a, Tensor if spread is None else DistributedTensor):
            wanted = "a tensor" if spread is None else "distributed, as the source is"
            raise TypeError(f"{name}: the target must be {wanted}")
        return [_any_core(a), _any_core(b)]

    if spread is None:
        return _core, convert()
    return component(), [spread._distributed(one) for one in spread._together(name, convert)]


def einsum(
    arguments: Sequence[Any],
    parse: Callable[[], tuple[str, Sequence[Any], list[list[int]]]],
    out: Any,
    factors: tuple[Any, Any],
    backend: Any,
) -> Any:
    """`parse` gives subscripts, operands and path. One of the `arguments` is distributed."""
    spread = first_among(*arguments)
    assert spread is not None

    def convert() -> tuple[str, list[Any], list[list[int]], list[complex]]:
        if backend_name(backend) not in ("native", spread.engine, spread.backend.name):
            raise ValueError(
                f"einsum: these operands are distributed for the engine {spread.engine!r}, "
                f"and so take no backend {backend_name(backend)!r}"
            )
        if out is not None and not isinstance(out, DistributedTensor):
            raise TypeError("einsum: with distributed operands, out must be distributed too")
        subscripts, operands, path = parse()
        numbers = [_number(factor, "alpha and beta") for factor in factors]
        return subscripts, [_any_core(one) for one in operands], path, numbers

    subscripts, tensors, path, (alpha, beta) = spread._together("einsum", convert)
    operands = [spread._distributed(one) for one in tensors]
    target = None if out is None else out._core
    result = component().einsum(subscripts, operands, target, alpha, beta, path)
    if out is not None:
        return out
    return spread._like(result) if result.ndim else wrap_result(result.gather(None))


def allclose(spread: DistributedTensor, a: Any, b: Any, rtol: float, atol: float) -> bool:
    def filled(one: Any) -> _mpi.Tensor:
        side = spread._operand("allclose", one)
        return (spread._zeros_like(None) + one)._core if isinstance(side, complex) else side

    tolerances = spread._together("allclose", lambda: (float(rtol), float(atol)))
    return bool(component().allclose(filled(a), filled(b), *tolerances))


def apply_ufunc(
    model: DistributedTensor,
    ufunc: np.ufunc,
    method: str,
    inputs: tuple[Any, ...],
    options: dict[str, Any],
) -> Any:
    from symtensor._numpy_protocols import ARITHMETIC

    name = f"numpy.{ufunc.__name__}"
    outs = options.pop("out", ())
    if method != "__call__" or options or ufunc.nout != 1:
        raise TypeError(f"{name}.{method} with these options does not take a distributed tensor")
    if outs:
        module, tensors = cores(name, outs[0], ufunc(*inputs), writes=True)
        module.assign(*tensors)
        return outs[0]
    if ufunc is np.matmul:
        return model @ inputs[1] if model is inputs[0] else model.__rmatmul__(inputs[0])
    if ufunc.signature:
        model.__array__()
    if ufunc is np.conjugate:
        return model.conj()
    if ufunc in ARITHMETIC:
        reflected = model is not inputs[0]
        return model._binary(ARITHMETIC[ufunc], inputs[0 if reflected else 1], reflected)

    sides = [model._operand(name, one) for one in inputs]
    component().agree_on(name, [model._core, *(s for s in sides if not isinstance(s, complex))])

    def local(given: Any, side: _mpi.Tensor | complex) -> Any:
        if isinstance(side, complex):
            return given
        _core.require_same_blocks(model._core.outline, side.outline)
        return side.local.flat()

    # The numbers are part of the call's name, which the ranks compare.
    call = f"{name}({', '.join(str(s) if isinstance(s, complex) else 't' for s in sides)})"
    values = model._together(call, lambda: ufunc(*map(local, inputs, sides)))
    result = model._zeros_like(values.dtype)
    result.local = values
    return result
