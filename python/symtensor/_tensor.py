"""The tensor."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from symtensor import _core
from symtensor._input import NUMPY_TYPES, Charge, as_array, as_axes, as_charge, as_dtype, as_list
from symtensor._input import as_small_int as as_axis
from symtensor._legs import Group, Leg, core_legs
from symtensor._original.methods import OriginalMethods, require_numpy_backend
from symtensor._sym import Sym, parse_sym, spell_sym


def share(data: ArrayLike, sym: _core.Symmetry | None = None) -> _core.Tensor:
    """A core tensor on the memory of `data`, if that can be addressed."""
    array = as_array(data)
    return _core.array(array, array.flags.writeable, sym)


class Tensor(OriginalMethods):
    """A tensor that stores only the blocks with `sum(sign * charge) == total`.

    Make one with `array`, `from_dense`, `zeros`, `ones` or `random`. `Tensor(data, sym)` is the
    same as `array(data, sym)`. Arithmetic and NumPy's ufuncs act on the allowed blocks alone.
    """

    __slots__ = ("_core",)

    def __init__(self, array: ArrayLike, sym: Sym | None = None, backend: Any = None) -> None:
        require_numpy_backend(backend)
        self._core = share(array, None if sym is None else parse_sym(sym))

    @property
    def ndim(self) -> int:
        return self._core.ndim

    @property
    def legs(self) -> tuple[Leg, ...]:
        return tuple(Leg._wrap(leg) for leg in self._core.legs)

    @property
    def group(self) -> Group:
        """`Group()` if the tensor has no rule."""
        return Group._wrap(self._core.group)

    @property
    def total(self) -> Charge:
        return self._core.total

    @property
    def dtype(self) -> np.dtype[Any]:
        return NUMPY_TYPES[self._core.dtype]

    @property
    def size(self) -> int:
        """Elements stored."""
        return self._core.size

    @property
    def nbytes(self) -> int:
        return self._core.nbytes

    @property
    def nblocks(self) -> int:
        """Allowed blocks that are not empty."""
        return self._core.nblocks

    @property
    def dense_shape(self) -> tuple[int, ...]:
        return tuple(self._core.dense_shape)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of every block. Raises if the sectors of a leg differ in size."""
        return tuple(self._core.shape)

    @property
    def sym(self) -> list[Any] | None:
        """The rule in the paper's form, or None if there is none."""
        return spell_sym(self._core.sym)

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

    def item(self) -> float | complex:
        """The value of a tensor without legs."""
        value = self._core.item()
        return value if self.dtype.kind == "c" else value.real

    def transpose(self, *axes: int | Iterable[int] | None) -> Tensor:
        """A view with its legs in another order, as in NumPy."""
        order = [axis for entry in axes if entry is not None for axis in as_list(entry)]
        return wrap(self._core.transpose(as_axes(order)))

    @property
    def T(self) -> Tensor:
        return self.transpose()

    def conj(self) -> Tensor:
        """The complex conjugate, with signs and total negated. A contraction reads it in place.

        Its elements are copied when either tensor is next written to or viewed. Until then, NumPy
        writing to an array that you already held changes both; `conj().copy()` rules that out.
        """
        return wrap(self._core.conj())

    conjugate = conj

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
        if np.dtype(dtype).kind not in "fc":
            raise TypeError(
                f"astype: a tensor holds real or complex numbers, not {np.dtype(dtype)}"
            )
        return wrap(self._core.astype(as_dtype(dtype)))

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

    def __repr__(self) -> str:
        return str(self._core)

    def __bool__(self) -> bool:
        if self.ndim > 0:
            raise ValueError("the truth of a tensor is ambiguous; use .any() or .all()")
        return bool(self.item())

    def __float__(self) -> float:
        return float(self.item())  # type: ignore[arg-type]

    def __complex__(self) -> complex:
        return complex(self.item())

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Tensor | np.ndarray | int | float | complex):
            raise TypeError("compare tensors with allclose, or elementwise with numpy.equal")
        return NotImplemented

    __hash__ = object.__hash__

    def __copy__(self) -> Tensor:
        return self.copy()

    def __deepcopy__(self, memo: dict[int, Any]) -> Tensor:
        return self.copy()

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if not self._core.group.is_trivial:
            raise TypeError("a symmetric tensor has two array forms: choose .to_dense() or .array")
        return np.array(self.array, dtype=dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        from symtensor._numpy_protocols import apply_ufunc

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

    def _binary(self, function: Any, other: Any, reflected: bool = False) -> Tensor:
        if getattr(other, "__array_ufunc__", True) is None:
            return NotImplemented  # type: ignore[no-any-return]
        left, right = self._core, self._operand(other)
        if isinstance(right, complex) and right.imag == 0 and np.iscomplexobj(other):
            left = left.astype(as_dtype(np.result_type(self.dtype, 1j)))
        return wrap(function(right, left) if reflected else function(left, right))

    def _in_place(self, function: Any, other: Any) -> Tensor:
        function(self._core, self._operand(other))
        return self

    def __add__(self, other: Any) -> Tensor:
        return self._binary(_core.add, other)

    def __sub__(self, other: Any) -> Tensor:
        return self._binary(_core.subtract, other)

    def __mul__(self, other: Any) -> Tensor:
        return self._binary(_core.multiply, other)

    def __truediv__(self, other: Any) -> Tensor:
        return self._binary(_core.divide, other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: Any) -> Tensor:
        return self._binary(_core.subtract, other, reflected=True)

    def __rtruediv__(self, other: Any) -> Tensor:
        return self._binary(_core.divide, other, reflected=True)

    def __iadd__(self, other: Any) -> Tensor:
        return self._in_place(_core.add_in_place, other)

    def __isub__(self, other: Any) -> Tensor:
        return self._in_place(_core.subtract_in_place, other)

    def __imul__(self, other: Any) -> Tensor:
        return self._in_place(_core.multiply_in_place, other)

    def __itruediv__(self, other: Any) -> Tensor:
        return self._in_place(_core.divide_in_place, other)

    def __neg__(self) -> Tensor:
        return self * -1

    def __pos__(self) -> Tensor:
        return self.copy()

    def __abs__(self) -> Tensor:
        result: Tensor = self.__array_ufunc__(np.absolute, "__call__", self)
        return result

    def __pow__(self, exponent: Any) -> Tensor:
        result: Tensor = self.__array_ufunc__(np.power, "__call__", self, exponent)
        return result

    def __matmul__(self, other: Any) -> Any:
        return wrap_result(_core.matmul(self._core, core_tensor(other)))

    def __rmatmul__(self, other: Any) -> Any:
        return wrap_result(_core.matmul(core_tensor(other), self._core))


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
