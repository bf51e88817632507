"""`contract_expression`: an `einsum` that keeps its plan and its constants."""

from __future__ import annotations

from typing import Any

import numpy as np

from symtensor._bindings import _core
from symtensor._dispatch import overridable
from symtensor._functions.einsum import einsum
from symtensor._functions.einsum_arguments import CORE_BACKENDS, Optimize, as_backend, as_path
from symtensor._symmetry.foreign import copied, has_derivative, is_array
from symtensor._tensor.arrays import as_constant, is_traced
from symtensor._tensor.base import TensorBase
from symtensor._tensor.naming import naming
from symtensor._tensor.tensor import FACES, Tensor, core_tensor, wrap_result

_NUMBERS = int, float, complex


class ContractExpression:
    """What `contract_expression` returns. Call it with the operands that were left open.

    A call also takes the `out`, `alpha` and `beta` of `einsum`, and returns what that would.
    """

    __module__ = "symtensor"

    def __init__(self, subscripts: str, operands: list[Any], backend: str, path: Any) -> None:
        self._subscripts, self._operands = subscripts, operands
        self._options: dict[str, Any] = {"backend": backend, "optimize": path or True}
        cores = [core_tensor(one) if _is_ordinary(one) else None for one in operands]
        # Even if calls cannot use it, making it checks the subscripts.
        core = _core.ContractExpression(subscripts, cores, CORE_BACKENDS[backend], path)
        is_ordinary = all(one is None or _is_ordinary(one) for one in operands)
        self._core = core if is_ordinary and backend != "numpy" else None

    def __call__(
        self, *operands: Any, out: Any = None, alpha: complex = 1.0, beta: complex = 0.0
    ) -> Any:
        if len(operands) != (wanted := sum(one is None for one in self._operands)):
            raise TypeError(f"{self!r} takes {_count(wanted)}, but got {len(operands)}")
        if any(one is None for one in operands):
            raise TypeError(f"{self!r} got None. A call takes a tensor for each open operand")
        given = iter(operands)
        every = [next(given) if one is None else one for one in self._operands]
        tensors = [*operands, *[out] * (out is not None)]
        if (
            self._core is None
            or not all(type(one) in FACES for one in tensors)
            or not (isinstance(alpha, _NUMBERS) and isinstance(beta, _NUMBERS))
            or not any(isinstance(one, TensorBase) for one in every)
        ):
            with naming("contract_expression"):
                return evaluate(self, out, alpha, beta, *every)
        faces = [one for one in (*every, out) if FACES.get(type(one), Tensor) is not Tensor]
        if faces:
            with naming("contract_expression"):
                _core.require_strict(self._subscripts, list(map(core_tensor, every)))
        target = None if out is None else out._target()
        core = self._core([one._core for one in operands], target, alpha, beta)
        if out is not None:
            return out
        result = wrap_result(core)
        return faces[0]._like(result) if faces and core.ndim else result

    def __repr__(self) -> str:
        constants = [at for at, one in enumerate(self._operands) if one is not None]
        return f"contract_expression({self._subscripts!r}) with the constants {constants}"

    def __reduce__(self) -> tuple[Any, ...]:
        backend, path = self._options["backend"], as_path(self._options["optimize"])
        return ContractExpression, (self._subscripts, self._operands, backend, path)


@overridable
def evaluate(expression: ContractExpression, out: Any, alpha: Any, beta: Any, *every: Any) -> Any:
    """For the operands, with the constants among them, that the ordinary core does not take."""
    options = {"out": out, "alpha": alpha, "beta": beta} | expression._options
    return einsum(expression._subscripts, *every, **options)


def _count(operands: int) -> str:
    return f"{operands} operand{'s' * (operands != 1)}"


def _is_shape(operand: Any, term: str) -> bool:
    """Whether it is what opt_einsum takes in place of an open operand, and cannot be a vector."""
    is_integers = isinstance(operand, tuple) and all(type(one) is int for one in operand)
    return is_integers and len(operand) == sum(map(str.isalpha, term)) != 1


def _is_ordinary(constant: Any) -> bool:
    return type(constant) in FACES or (
        type(constant) is np.ndarray and constant.dtype in (np.float64, np.complex128)
    )


def _snapshot(operand: Any) -> Any:
    if operand is None or is_traced(operand):
        return operand
    if is_array(operand):
        may_learn = has_derivative(operand) or getattr(operand, "requires_grad", False)
        return operand if may_learn else copied(operand)
    if isinstance(operand, TensorBase):
        return operand.copy()
    return np.array(as_constant(operand), subok=True)


def contract_expression(
    subscripts: str, /, *operands: Any, backend: Any = "native", optimize: Optimize = True
) -> ContractExpression:
    """An `einsum` to be called many times, with some operands that stay the same.

    The first call makes a plan, which lives as long as the expression, and not in the cache.
    Constants that meet each other are multiplied then. The zeros of a small constant, such as the
    site of a matrix product operator, are skipped. A call with other legs or types is planned anew.
    With SU(2), constants that meet each other are multiplied at each call.

    Args:
        subscripts: As for `einsum`, as a string.
        *operands: Each constant, which is copied, and `None` for each operand of a call. A
            constant that is traced or needs a gradient is not copied, so calls see what an
            optimizer writes to it. With traced or distributed tensors, a call is an ordinary
            `einsum`.
        backend: As for `einsum`.
        optimize: As for `einsum`.

    Examples:
        >>> m = st.from_diagonal([2, 3], st.Leg(st.Group(2), {0: 1, 1: 1}))
        >>> sandwich = st.contract_expression("ij,jk,kl->il", m, None, m)
        >>> sandwich(m).to_dense()
        array([[ 8.,  0.],
               [ 0., 27.]])
    """
    if not isinstance(subscripts, str):
        raise TypeError(f"contract_expression: subscripts must be a string, got {subscripts!r}")
    terms = subscripts.partition("->")[0].split(",")
    if len(terms) != len(operands):
        raise ValueError(
            f"contract_expression: {subscripts!r} has {_count(len(terms))}, but got "
            f"{len(operands)}. Write None for each that is not constant"
        )
    if any(map(_is_shape, operands, terms)):
        raise TypeError(
            "contract_expression takes no shapes, as that of opt_einsum does. Write None for each "
            "operand that is not constant"
        )
    constants = list(map(_snapshot, operands))
    return ContractExpression(subscripts, constants, as_backend(backend), as_path(optimize))
