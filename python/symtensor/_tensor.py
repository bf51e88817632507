"""The tensor."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from symtensor import _core
from symtensor._base import TensorBase
from symtensor._input import (
    Charge,
    as_array,
    as_axes,
    as_charge,
    as_dtype,
    as_inexact_dtype,
    as_list,
    as_order,
)
from symtensor._input import as_small_int as as_axis
from symtensor._legs import Leg, core_legs
from symtensor._original.methods import OriginalMethods, require_numpy_backend
from symtensor._sym import Sym, parse_sym

if TYPE_CHECKING:
    from symtensor._distributed.tensor import DistributedTensor


def share(data: ArrayLike, sym: _core.Symmetry | None = None) -> _core.Tensor:
    """A core tensor on the memory of `data`, if that can be addressed."""
    array = as_array(data)
    return _core.array(array, array.flags.writeable, sym)


class Tensor(TensorBase, OriginalMethods):
    """A tensor that stores only the blocks with `sum(sign * charge) == total`.

    Make one with `array`, `from_dense`, `zeros`, `ones` or `random`. `Tensor(data, sym)` is the
    same as `array(data, sym)`. Arithmetic and NumPy's ufuncs act on the allowed blocks alone.
    """

    __slots__ = ("_core",)
    _core: _core.Tensor

    def __init__(self, array: ArrayLike, sym: Sym | None = None, backend: Any = None) -> None:
        require_numpy_backend(backend)
        self._core = share(array, None if sym is None else parse_sym(sym))

    @property
    def array(self) -> NDArray[Any]:
        """The standard reduced form: a view if it is stored that way, else a read-only copy."""
        return self._core.array()

    @array.setter
    def array(self, data: ArrayLike) -> None:
        self._core = share(data, self._core.sym)

    @property
    def flat(self) -> NDArray[Any]:
        """All `size` stored elements, as a vector that shares them. `from_flat` goes back.

        It includes stored U(1) blocks without a valid last sector; a `copy()` has zeros there.
        Raises if they are scattered, as in a transposed view; those of a `copy()` never are.
        """
        return self._core.flat()

    @flat.setter
    def flat(self, values: ArrayLike) -> None:
        np.copyto(self.flat, values)

    def from_flat(self, values: ArrayLike) -> Tensor:
        """A tensor with these legs and this rule, whose `flat` is a copy of `values`."""
        vector = as_array(values)
        if vector.shape not in ((self.size,), (self.size, 1)):
            raise ValueError(f"from_flat: the tensor has {self.size} elements, got {vector.shape}")
        result = wrap(_core.zeros_like(self._core, as_dtype(vector.dtype)))
        result.flat = vector.reshape(-1)
        return result

    def block(self, *charges: Any) -> NDArray[Any]:
        """A writable view of a block, by one charge per symmetric leg."""
        group = self._core.group
        return self._core.block([as_charge(group, charge) for charge in charges])

    def block_at(self, *sectors: int) -> NDArray[Any]:
        """The same, by one sector number per leg."""
        return self._core.block_at(as_axes(sectors, "a sector number"))

    def blocks(self) -> Iterator[tuple[tuple[Charge, ...], NDArray[Any]]]:
        """The charges of the symmetric legs, and a view, for each of the `nblocks` blocks."""
        charges = {i: leg.charges for i, leg in enumerate(self._core.legs) if not leg.is_plain}
        for sectors in self._core.block_sectors():
            yield (
                tuple(listed[sectors[i]] for i, listed in charges.items()),
                self.block_at(*sectors),
            )

    def to_dense(self) -> NDArray[Any]:
        """One axis per leg, with zeros in the forbidden blocks."""
        return self._core.to_dense()

    def transpose(self, *axes: int | Iterable[int] | None) -> Tensor:
        """A view with its legs in another order, as in NumPy."""
        return wrap(self._core.transpose(as_order(axes)))

    def conj(self) -> Tensor:
        """The complex conjugate, with signs and total negated. A contraction reads it in place.

        Its elements are copied when either tensor is next written to or viewed. Until then, NumPy
        writing to an array that you already held changes both; `conj().copy()` rules that out.
        """
        return wrap(self._core.conj())

    @property
    def real(self) -> Tensor:
        return wrap(_core.real(self._core))

    @property
    def imag(self) -> Tensor:
        return wrap(_core.imag(self._core))

    def copy(self) -> Tensor:
        return wrap(self._core.astype(self._core.dtype))

    def astype(self, dtype: DTypeLike) -> Tensor:
        """A copy with elements of another type. Complex to real raises: use `real`."""
        return wrap(self._core.astype(as_inexact_dtype(dtype)))

    def norm(self) -> float:
        """The Frobenius norm."""
        return _core.norm(self._core)

    def fuse(self, *axes: int | Iterable[int]) -> Tensor:
        """A copy in which the legs `axes` are one, at the place of the lowest of them."""
        return wrap(_core.fuse(self._core, as_axes([a for entry in axes for a in as_list(entry)])))

    def split(self, axis: int, legs: Iterable[Leg | int]) -> Tensor:
        """A copy in which leg `axis` is again the `legs` that it was fused from."""
        return wrap(_core.split(self._core, as_axis(axis, "an axis"), core_legs(legs)))

    def pad(self) -> Tensor:
        """A copy in the paper's form: zeros fill each sector up to its leg's largest."""
        return wrap(_core.pad(self._core))

    def unpad(self, legs: Iterable[Leg | int]) -> Tensor:
        """A copy with each sector cut back to its size in `legs`."""
        return wrap(_core.unpad(self._core, core_legs(legs)))

    def distribute(
        self, comm: Any, engine: str = "scalapack", root: int | None = None
    ) -> DistributedTensor:
        """Spread over the ranks of an mpi4py communicator, all of which must call this.

        Raises unless they hold the same tensor, to the last bit. With `root`, only that rank's
        elements are read, and the others may hold `zeros` of the same legs, which takes no memory.
        """
        from symtensor._distributed.creation import distribute

        return distribute(lambda: self._core, comm, engine, root)

    def __reduce__(self) -> tuple[Any, ...]:
        from symtensor._pickling import reduce_tensor

        return reduce_tensor(self)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if not self._core.group.is_trivial:
            raise TypeError("a symmetric tensor has two array forms: choose .to_dense() or .array")
        return np.array(self.array, dtype=dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        from symtensor._numpy_protocols import apply_ufunc

        if any(map(is_distributed, inputs)):
            return NotImplemented
        return apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(
        self,
        function: Callable[..., Any],
        types: Any,
        args: tuple[Any, ...],
        kwargs: dict[str, Any],
    ) -> Any:
        from symtensor._numpy_protocols import apply_function

        return apply_function(function, args, kwargs)

    def _operand(self, other: Any) -> Any:
        """The other side of an elementwise operation: a core tensor, or a number."""
        if isinstance(other, Tensor):
            return other._core
        if isinstance(other, int | float | complex):
            return complex(other)
        array = as_array(other)
        return complex(array) if array.ndim == 0 else self._with_reduced_form(array)

    def _binary(self, operation: str, other: Any, reflected: bool = False) -> Tensor:
        if getattr(other, "__array_ufunc__", True) is None or is_distributed(other):
            return NotImplemented  # type: ignore[no-any-return]
        function, left, right = getattr(_core, operation), self._core, self._operand(other)
        if isinstance(right, complex) and right.imag == 0 and np.iscomplexobj(other):
            left = left.astype(as_dtype(np.result_type(self.dtype, 1j)))
        return wrap(function(right, left) if reflected else function(left, right))

    def _in_place(self, operation: str, other: Any) -> Tensor:
        getattr(_core, f"{operation}_in_place")(self._core, self._operand(other))
        return self


def is_distributed(value: Any) -> bool:
    return isinstance(value, TensorBase) and not isinstance(value, Tensor)


def wrap(core: _core.Tensor) -> Tensor:
    tensor = object.__new__(Tensor)
    tensor._core = core
    return tensor


def wrap_result(core: _core.Tensor, plain: bool = False) -> Any:
    """A contraction gives a NumPy scalar if no leg is left, and an array if `plain`."""
    return core.array()[()] if plain or core.ndim == 0 else wrap(core)


def core_tensor(operand: Any) -> _core.Tensor:
    """A plain array counts as a tensor without symmetry."""
    return operand._core if isinstance(operand, Tensor) else share(operand)
