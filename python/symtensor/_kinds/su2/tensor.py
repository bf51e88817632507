"""The tensor with SU(2)."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from symtensor._bindings import _core as core
from symtensor._dispatch import Kind
from symtensor._symmetry.arguments import as_axes, as_list, as_number, as_order, as_small_int
from symtensor._symmetry.leg import Leg, core_legs
from symtensor._tensor.arrays import as_array, as_constant, as_inexact_dtype, promoted
from symtensor._tensor.base import TensorBase
from symtensor._tensor.callers import users_call
from symtensor._tensor.tensor import FACES, Tensor

_ADVICE = "; docs/su2.md lists what works with SU(2)"


class SU2Tensor(TensorBase):
    """A tensor that rotations of spin leave unchanged.

    `zeros`, `random`, `identity` and `from_dense` make one if the legs' group has SU(2). It stores
    one number for each way to couple a multiplet of each leg to a singlet, and `size` counts those.
    """

    __module__ = "symtensor"
    __slots__ = ()
    _core: Any

    def __init__(self) -> None:
        raise TypeError("make an SU2Tensor with zeros, random, identity or from_dense")

    @classmethod
    def _wrap(cls, stored: core.SU2Tensor) -> SU2Tensor:
        tensor = cls.__new__(cls)
        tensor._core = stored
        return tensor

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the dense form."""
        return self.dense_shape

    @property
    def flat(self) -> NDArray[Any]:
        """Its coordinates in an orthonormal basis of the tensors with these legs and this total.

        It is a read-only copy. The basis may differ in another release, so keep a tensor by `save`.
        """
        coordinates: NDArray[Any] = self._core.flat()
        coordinates.flags.writeable = False
        return coordinates

    def from_flat(self, values: ArrayLike) -> SU2Tensor:
        """The tensor with these legs and this total that has other coordinates."""
        return self._wrap(self._core.from_flat(as_array(values)))

    @property
    def real(self) -> SU2Tensor:
        """The real part, as a read-only copy."""
        return self._wrap(self._core.real())

    @property
    def imag(self) -> SU2Tensor:
        """The imaginary part, as a read-only copy."""
        return self._wrap(self._core.imag())

    def to_dense(self) -> NDArray[Any]:
        """A NumPy array. Each axis lists its sectors, their multiplets, and m from j down to -j."""
        dense: NDArray[Any] = self._core.to_dense()
        return dense

    def transpose(self, *axes: int | Iterable[int] | None) -> SU2Tensor:
        """A view with the legs in another order, for fermions too."""
        return self._wrap(self._core.transpose(as_order(axes)))

    def conj(self) -> SU2Tensor:
        """As `Tensor.conj`."""
        return self._wrap(self._core.conj())

    def copy(self) -> SU2Tensor:
        """As `Tensor.copy`."""
        return self.astype(self.dtype)

    def astype(self, dtype: DTypeLike) -> SU2Tensor:
        """As `Tensor.astype`."""
        return self._wrap(self._core.astype(as_inexact_dtype(dtype)))

    def norm(self) -> float:
        """The Frobenius norm of the dense form."""
        return float(self._core.norm())

    def diagonal(self) -> NDArray[Any]:
        """That of the dense form of a matrix, whose legs must be opposites."""
        values: NDArray[Any] = core.diag(su2_core(self))
        return values

    def fuse(self, *axes: int | Iterable[int]) -> SU2Tensor:
        """A copy in which several legs are one, that of all multiplets to which they couple."""
        return self._wrap(self._core.fuse(as_axes([a for entry in axes for a in as_list(entry)])))

    def split(self, axis: int, legs: Iterable[Leg | int] | None = None) -> SU2Tensor:
        """As `Tensor.split`."""
        parts = [] if legs is None else core_legs(legs)
        return self._wrap(self._core.split(as_small_int(axis, "an axis"), parts))

    def _binary(self, operation: str, other: Any, reflected: bool = False) -> SU2Tensor:
        if operation in ("add", "subtract"):
            left, right = (self._core, _summand(operation, other))[:: -1 if reflected else 1]
            return self._wrap(getattr(left, operation)(right))
        factor, dtype = _factor(operation, other, reflected), promoted(self._core.dtype, other)
        stored = self._core if dtype == self._core.dtype else self._core.astype(dtype)
        return self._wrap(getattr(stored, operation)(factor))

    def _in_place(self, operation: str, other: Any) -> SU2Tensor:
        if operation in ("add", "subtract"):
            self._core.add_scaled(1 if operation == "add" else -1, _summand(operation, other))
        else:
            getattr(self._core, f"{operation}_in_place")(_factor(operation, other))
        return self

    # NumPy's numbers then leave arithmetic to us.
    __array_ufunc__ = None  # type: ignore[assignment]
    _advice_if_refused = _ADVICE

    def __array__(self, *_args: Any, **_kwargs: Any) -> NoReturn:
        raise TypeError(f"{users_call()} takes no SU2Tensor; to_dense() gives its elements")

    def __array_function__(self, function: Any, *_args: Any, **_kwargs: Any) -> NoReturn:
        name = function.__name__
        raise TypeError(
            f"NumPy's {name} takes no SU2Tensor. Use Symtensor's own functions{_ADVICE}"
        )

    def __eq__(self, other: object) -> bool:
        if isinstance(other, TensorBase | np.ndarray | int | float | complex):
            raise TypeError("compare an SU2Tensor with st.allclose")
        return NotImplemented

    __hash__ = TensorBase.__hash__

    def __bool__(self) -> bool:
        raise ValueError("the truth of an SU2Tensor is ambiguous; test its norm()")

    @property
    def _outline(self) -> NoReturn:
        raise TypeError(f"{users_call()} takes no SU2Tensor, or none beside another kind{_ADVICE}")

    @property
    def _is_odd(self) -> bool:
        return bool(self._core.group.is_odd(self._core.total))

    def _title(self) -> str:
        return "SU2Tensor"

    if not TYPE_CHECKING:

        def __getattr__(self, name):  # noqa: ANN001, ANN204
            raise AttributeError(f"an SU2Tensor has no {name!r}{_ADVICE * hasattr(Tensor, name)}")


def _not_invariant(what: str) -> TypeError:
    return TypeError(f"an SU2Tensor has no {what}, which would break SU(2)")


def _summand(operation: str, other: Any) -> core.SU2Tensor:
    if not isinstance(other, TensorBase):
        raise _not_invariant(f"{operation} with a {type(other).__name__}")
    return su2_core(other)


def _factor(operation: str, other: Any, reflected: bool = False) -> complex:
    if isinstance(other, TensorBase) or np.ndim(as_constant(other)) or reflected:
        raise _not_invariant(f"elementwise {operation}")
    return as_number(other, "an operand")


def su2_core(operand: Any) -> core.SU2Tensor:
    """A tensor or an array without symmetry counts as one whose legs all have the spin 0."""
    if isinstance(operand, SU2Tensor):
        stored: core.SU2Tensor = operand._core
        return stored
    if isinstance(operand, TensorBase) and (type(operand) not in FACES or operand.group.moduli):
        what = f"{type(operand).__name__} with {operand.group}"
        raise TypeError(f"{users_call()}: an SU2Tensor cannot be combined with a {what}")
    dense = as_array(operand, beside_floats=True)
    return core.SU2Tensor.from_dense(dense, core_legs(dense.shape), 0, 0.0)


SU2 = Kind(lambda value: isinstance(value, SU2Tensor | core.SU2Tensor))
