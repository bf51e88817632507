"""The package's functions, for calls in which some tensor is invariant."""

from __future__ import annotations

from functools import partial
from typing import Any

from numpy.typing import DTypeLike, NDArray

from symtensor._bindings import _core
from symtensor._functions import algebra, along_legs, creation, einsum, shaping
from symtensor._functions.einsum_arguments import Optimize, as_path, require_native, split_arguments
from symtensor._kinds.invariant.tensor import INVARIANT, InvariantTensor
from symtensor._symmetry.arguments import as_number
from symtensor._tensor.arrays import as_array, as_dtype, share
from symtensor._tensor.tensor import FACES, wrap, wrap_result

# Before MPI 4, a count stops at 2**31.
_ELEMENTS_PER_SUM = 2**24


def _either(operand: Any) -> Any:
    if isinstance(operand, InvariantTensor):
        return operand._stored
    return operand._core if type(operand) in FACES else share(as_array(operand, beside_floats=True))


def _expanded(operand: Any) -> Any:
    return operand.expand() if isinstance(operand, InvariantTensor) else operand


def _sum_over_ranks(comm: Any, values: NDArray[Any]) -> None:
    for start in range(0, len(values), _ELEMENTS_PER_SUM):
        piece = values[start : start + _ELEMENTS_PER_SUM]
        comm.Allreduce(piece.copy(), piece)


@INVARIANT.implements(einsum.general_einsum)
def general_einsum(
    first: Any, out: Any, alpha: Any, beta: Any, backend: Any, optimize: Optimize, *rest: Any
) -> Any:
    require_native("einsum", "an invariant tensor", backend)
    subscripts, operands = split_arguments(first, rest)
    if out is not None and type(out) not in (InvariantTensor, *FACES):
        raise TypeError(f"einsum: with an invariant tensor, out cannot be a {type(out).__name__}")
    target = out._target() if type(out) in FACES else None if out is None else out._stored
    comms = (one.comm for one in (*operands, out) if isinstance(one, InvariantTensor))
    comm = next((one for one in comms if one is not None), None)
    ranks = (0, 1, None) if comm is None else (comm.rank, comm.size, partial(_sum_over_ranks, comm))
    alpha, beta = (as_number(factor, "alpha and beta") for factor in (alpha, beta))
    cores, path = list(map(_either, operands)), as_path(optimize)
    result: Any = _core.mixed_einsum(subscripts, cores, target, alpha, beta, path, *ranks)
    if out is not None:
        return out
    is_ordinary = isinstance(result, _core.Tensor)
    return wrap_result(result) if is_ordinary else InvariantTensor._wrap(result, comm)


@INVARIANT.implements(einsum.explain)
def explain(
    first: Any, /, *rest: Any, backend: Any = "native", optimize: Optimize = True, ranks: Any = None
) -> _core.Explanation:
    require_native("explain", "an invariant tensor", backend, ranks)
    subscripts, operands = split_arguments(first, rest)
    return _core.mixed_explain(subscripts, list(map(_either, operands)), as_path(optimize))


@INVARIANT.implements(algebra.vdot)
def vdot(a: Any, b: Any) -> Any:
    x, y = _either(a), _either(b)
    outlines = [getattr(one, "outline", one) for one in (x, y)]
    _core.require_same_blocks(*outlines)
    if isinstance(a, InvariantTensor) and isinstance(b, InvariantTensor):
        pairs = zip(x.representations, y.representations, strict=True)
        if all(p is q if None in (p, q) else p.equals(q) for p, q in pairs):
            return algebra.real_if_both_are(x.vdot(y), *(one.dtype for one in outlines))
    legs = list(range(outlines[0].ndim))
    return einsum.einsum(a.conj(), legs, b, legs, []).item()


@INVARIANT.implements(algebra.norm)
def norm(a: InvariantTensor) -> float:
    return a.norm()


@INVARIANT.implements(algebra.allclose)
def allclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> bool:
    """Elements that are close in one block need not be in its images, so it compares them all."""
    return algebra.allclose(_expanded(a), _expanded(b), rtol, atol)


@INVARIANT.implements(algebra._beside_other_kind)
def beside_an_ordinary_tensor(tensor: Any, operation: str, other: Any, reflected: bool) -> Any:
    return other._binary(operation, tensor, not reflected)


@INVARIANT.implements(algebra.add_scaled)
def add_scaled(target: Any, factor: complex, source: Any) -> None:
    if not isinstance(target, InvariantTensor):
        return algebra.add_scaled(target, factor, _expanded(source))
    target._stored.add_scaled(as_number(factor, "the factor"), target._alike("add_scaled", source))


@INVARIANT.implements(algebra.assign)
def assign(target: Any, source: Any) -> None:
    if not isinstance(target, InvariantTensor):
        return algebra.assign(target, _expanded(source))
    target._stored.assign(target._alike("assign", source))


@INVARIANT.implements(creation.zeros_like)
def zeros_like(a: InvariantTensor, dtype: DTypeLike | None = None) -> Any:
    return a._like(a._stored.zeros_like(as_dtype(a.dtype if dtype is None else dtype)))


@INVARIANT.implements(shaping.twist)
def twist(tensor: InvariantTensor, axes: Any) -> InvariantTensor:
    """It is not fermionic, so only the axes need a check."""
    shaping.twist(wrap(_core.zeros([_core.Leg.plain(0)] * tensor.ndim, 0, as_dtype(float))), axes)
    return tensor.copy()


@INVARIANT.implements(along_legs.narrow)
def narrow(tensor: InvariantTensor, axis: int, *, plain: bool = False, **which: Any) -> Any:
    leg, *chosen = along_legs.narrow_arguments(tensor._core, axis, plain=plain, **which)
    if isinstance(chosen[0], int):  # One range for all sectors.
        is_valid = -tensor.ndim <= leg < tensor.ndim
        charges = tensor._core.legs[leg].charges if is_valid else []
        chosen = [[(charge, *chosen) for charge in charges]]
    part = tensor._like(tensor._stored.narrow(leg, chosen[0]))
    if plain and isinstance(part, InvariantTensor):
        raise TypeError("narrow: the leg of an invariant part cannot become plain; expand() it")
    return along_legs.narrow(part, leg, plain=True) if plain else part


@INVARIANT.implements(along_legs.divided)
def divided(tensor: Any, out: Any, *vectors: Any) -> Any:
    if not isinstance(tensor, InvariantTensor):
        raise TypeError(
            "divide_by_sum: only the tensor that is divided, and then out, may be invariant"
        )
    quotient = tensor._like(tensor._stored.divide_by_sum(along_legs.core_vectors(vectors)))
    if out is None:
        return quotient
    algebra.assign(out, quotient)
    return out
