"""Contractions and algebra, for calls in which some tensor has SU(2)."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from symtensor._bindings import _core
from symtensor._functions import algebra, einsum, expression, shaping
from symtensor._functions.einsum_arguments import Optimize, as_path, require_native, split_arguments
from symtensor._kinds.su2.tensor import SU2, SU2Tensor, su2_core
from symtensor._symmetry.arguments import as_axes, as_number, as_real, as_small_int
from symtensor._tensor.arrays import as_array, share
from symtensor._tensor.tensor import Tensor, wrap_result

_EXPRESSIONS: WeakKeyDictionary[Any, _core.SU2ContractExpression] = WeakKeyDictionary()


def _target(name: str, target: Any) -> _core.SU2Tensor:
    if not isinstance(target, SU2Tensor):
        raise TypeError(f"{name}: an SU2Tensor cannot be written to a {type(target).__name__}")
    return su2_core(target)


def _contracted(
    contract: Callable[..., _core.SU2Tensor], operands: Any, out: Any, alpha: Any, beta: Any
) -> Any:
    """A result without a leg that has SU(2) is an ordinary tensor, or a number."""
    cores = list(map(su2_core, operands))
    is_array = isinstance(out, np.ndarray)
    if is_array or (isinstance(out, Tensor) and not out.group.moduli):
        room = su2_core(np.zeros(out.shape if is_array else out.dense_shape, out.dtype))
        dense = contract(cores, room, 1, 0).to_dense()
        return einsum.einsum("...->...", dense, out=out, alpha=alpha, beta=beta)
    target = None if out is None else _target("einsum", out)
    alpha, beta = (as_number(factor, "alpha and beta") for factor in (alpha, beta))
    result = contract(cores, target, alpha, beta)
    if out is not None:
        return out
    if all(leg.is_plain for leg in result.legs):
        return wrap_result(share(result.to_dense()))
    return SU2Tensor._wrap(result)


@SU2.implements(einsum.general_einsum)
def general_einsum(
    first: Any, out: Any, alpha: Any, beta: Any, backend: Any, optimize: Optimize, *rest: Any
) -> Any:
    require_native("einsum", "an SU2Tensor", backend)
    subscripts, operands = split_arguments(first, rest)
    contract = partial(_core.su2_einsum, subscripts, path=as_path(optimize))
    return _contracted(contract, operands, out, alpha, beta)


@SU2.implements(expression.evaluate)
def evaluate(
    kept: expression.ContractExpression, out: Any, alpha: Any, beta: Any, *every: Any
) -> Any:
    require_native("einsum", "an SU2Tensor", kept._options["backend"])
    if kept not in _EXPRESSIONS:
        constants = [None if one is None else su2_core(one) for one in kept._operands]
        path = as_path(kept._options["optimize"])
        _EXPRESSIONS[kept] = _core.SU2ContractExpression(kept._subscripts, constants, path)
    given = [one for one, constant in zip(every, kept._operands, strict=True) if constant is None]
    return _contracted(_EXPRESSIONS[kept], given, out, alpha, beta)


@SU2.implements(einsum.explain)
def explain(
    first: Any, /, *rest: Any, backend: Any = "native", optimize: Optimize = True, ranks: Any = None
) -> _core.Explanation:
    require_native("explain", "an SU2Tensor", backend, ranks)
    subscripts, operands = split_arguments(first, rest)
    return _core.su2_explain(subscripts, list(map(su2_core, operands)), as_path(optimize))


@SU2.implements(algebra.vdot)
def vdot(a: Any, b: Any) -> Any:
    x, y = su2_core(a), su2_core(b)
    return algebra.real_if_both_are(x.vdot(y), x.dtype, y.dtype)


@SU2.implements(algebra.norm)
def norm(a: SU2Tensor) -> float:
    return a.norm()


@SU2.implements(algebra.allclose)
def allclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> bool:
    tolerances = as_real(rtol, "rtol"), as_real(atol, "atol")
    if isinstance(a, SU2Tensor) and isinstance(b, int | float | complex) and b == 0:
        b = a * 0
    return su2_core(a).allclose(su2_core(b), *tolerances)


@SU2.implements(algebra.add_scaled)
def add_scaled(target: Any, factor: complex, source: Any) -> None:
    _target("add_scaled", target).add_scaled(as_number(factor, "the factor"), su2_core(source))


@SU2.implements(algebra.assign)
def assign(target: Any, source: Any) -> None:
    _target("assign", target).assign(su2_core(source))


@SU2.implements(shaping.twist)
def twist(tensor: SU2Tensor, axes: Any) -> SU2Tensor:
    return SU2Tensor._wrap(su2_core(tensor).twist(as_axes(axes)))


@SU2.implements(shaping.scale)
def scale(tensor: Any, axis: int, vector: ArrayLike) -> SU2Tensor:
    factors = as_array(vector, beside_floats=True)
    return SU2Tensor._wrap(su2_core(tensor).scale(as_small_int(axis, "an axis"), factors))
