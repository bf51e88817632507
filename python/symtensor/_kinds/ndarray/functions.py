"""The package's functions on an `NDArray`: the ordinary ones, after the strict checks."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from symtensor._bindings import _core
from symtensor._dispatch import Kind
from symtensor._functions import (
    algebra,
    creation,
    einsum,
    files,
    krylov,
    linalg,
    matrix_functions,
    shaping,
)
from symtensor._functions import elementwise as ordinary_elementwise
from symtensor._functions.einsum_arguments import split_arguments
from symtensor._kinds.ndarray.array import NDArray, elementwise, face, rewrapped, unwrapped
from symtensor._tensor.tensor import Tensor, core_tensor

_scale = inspect.unwrap(shaping.scale)
NDARRAY = Kind(lambda value: isinstance(value, NDArray))


def _on_tensors(function: Callable[..., Any]) -> Callable[..., Any]:
    def version(*args: Any, **kwargs: Any) -> Any:
        if kwargs:
            kwargs = {name: unwrapped(value) for name, value in kwargs.items()}
        return rewrapped(function(*map(unwrapped, args), **kwargs))

    return version


def _with_apply(solver: Callable[..., Any]) -> Callable[..., Any]:
    def version(apply: Any, *args: Any, **kwargs: Any) -> Any:
        def on_tensor(tensor: Tensor) -> Any:
            result = apply(face(tensor._core))
            if isinstance(result, NDArray | Tensor):
                _core.require_same_signs("the result of apply", tensor._core, result._core)
            return result

        return _on_tensors(solver)(on_tensor if callable(apply) else apply, *args, **kwargs)

    return version


for _function in (
    *(linalg.svd, linalg.svdvals, linalg.qr, linalg.lq, linalg.polar, linalg.null_space),
    *(linalg.eigh, linalg.eigvalsh, linalg.eig, matrix_functions.expm, matrix_functions.sqrtm),
    *(matrix_functions.inv, matrix_functions.pinv, matrix_functions.solve),
    *(shaping.expand_dims, shaping.squeeze, shaping.joined, shaping.twist),
    *(creation.zeros_like, einsum.explain, files.save),
):
    NDARRAY.implements(_function)(_on_tensors(_function))
for _solver in (krylov.eigsh, krylov.expm_multiply):
    NDARRAY.implements(_solver)(_with_apply(_solver))


@NDARRAY.implements(einsum.general_einsum)
def general_einsum(
    first: Any, out: Any, alpha: Any, beta: Any, backend: Any, optimize: Any, *rest: Any
) -> Any:
    subscripts, given = split_arguments(unwrapped(first), tuple(map(unwrapped, rest)))
    operands = [one if isinstance(one, Tensor) else np.asanyarray(one) for one in given]
    _core.require_strict(subscripts, [core_tensor(one) for one in operands])
    options = unwrapped(out), alpha, beta, backend, optimize
    result = einsum.general_einsum(subscripts, *options, *operands)
    return rewrapped(result) if out is None else out


@NDARRAY.implements(ordinary_elementwise.map_elements)
def map_elements(ufunc: np.ufunc, model: Any, *inputs: Any, **options: Any) -> Any:
    return elementwise(ufunc, *inputs, **options)


def _alike(name: str, a: Any, b: Any) -> tuple[_core.Tensor, _core.Tensor]:
    cores = core_tensor(a), core_tensor(b)
    _core.require_same_signs(name, *cores)
    return cores


@NDARRAY.implements(shaping.scale)
def scale(tensor: Any, axis: int, vector: Any) -> NDArray:
    """Gauges make this the commonest call of all, so it skips the second dispatch."""
    return face(_scale(tensor, axis, vector)._core)


@NDARRAY.implements(algebra.vdot)
def vdot(a: Any, b: Any) -> float | complex:
    x, y = _alike("vdot", a, b)
    return algebra.real_if_both_are(_core.vdot(x, y), x.dtype, y.dtype)


@NDARRAY.implements(algebra.add_scaled)
def add_scaled(target: Any, factor: complex, source: Any) -> None:
    _alike("add_scaled", target, source)
    algebra.add_scaled(unwrapped(target), factor, unwrapped(source))


@NDARRAY.implements(algebra.assign)
def assign(target: Any, source: Any) -> None:
    _alike("assign", target, source)
    algebra.assign(unwrapped(target), unwrapped(source))


@NDARRAY.implements(algebra.allclose)
def allclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> bool:
    """Beside a dense array or a number, the forbidden elements count too."""
    sides = [unwrapped(a), unwrapped(b)]
    if all(isinstance(side, Tensor) and not side._core.is_plain for side in sides):
        x, y = sides
        if x.legs == y.legs and not x.group.equal(x.total, y.total):  # They share no block.
            return algebra.allclose(x, 0, rtol, atol) and algebra.allclose(0, y, rtol, atol)
        return algebra.allclose(x, y, rtol, atol)
    if any(np.ndim(side) > 0 and not hasattr(side, "legs") for side in sides) or all(
        isinstance(side, Tensor) for side in sides
    ):
        x, y = (side.to_dense() if isinstance(side, Tensor) else side for side in sides)
        return bool(np.allclose(x, y, rtol, atol))
    array = a if isinstance(a, NDArray) else b
    x, y = (0 if isinstance(side, Tensor) else side for side in sides)
    zeros_fit = array._core.allowed == array.size or bool(np.allclose(x, y, rtol, atol))
    return zeros_fit and algebra.allclose(sides[0], sides[1], rtol, atol)
