"""The methods of the original `tensor` that `Tensor` inherits."""

from __future__ import annotations

from collections.abc import Sequence
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symtensor import _core
from symtensor._core import Tensor as CoreTensor
from symtensor._input import NUMPY_TYPES, as_array, backend_name
from symtensor._original.symlib import get_aux_sym_range, irrep_map
from symtensor._sym import Sym, parse_sym


def require_numpy_backend(backend: Any) -> None:
    """There, a tensor's backend says who holds its data. Here, `einsum` takes a backend."""
    if backend is not None and backend_name(backend) not in ("numpy", "native", "blas"):
        raise ValueError(
            f"there is no backend {backend_name(backend)!r} to hold a tensor here; use numpy, or "
            "ctf with array, zeros, ones, random, fromfunction and frombatchfunc"
        )


def allowed_elements(tensor: CoreTensor, model: CoreTensor) -> NDArray[Any]:
    """A vector of them, in one order for all tensors that allow the same blocks as `model`."""
    packed = _core.zeros(model.legs, model.total, tensor.dtype)
    _core.assign(packed, tensor)
    return packed.flat()


class OriginalMethods:
    __slots__ = ()

    if TYPE_CHECKING:
        _core: CoreTensor

        @property
        def array(self) -> NDArray[Any]: ...
        @property
        def sym(self) -> list[Any] | None: ...

    @property
    def backend(self) -> SimpleNamespace:
        return SimpleNamespace(name="numpy")

    @property
    def n0sym(self) -> int:
        """The number of modes without symmetry, in a tensor that has a rule."""
        return self._core.ndim - self.nsym if self.nsym else 0

    @property
    def nsym(self) -> int:
        """The number of symmetric modes."""
        return sum(not leg.is_plain for leg in self._core.legs)

    def make_dense(self) -> NDArray[Any]:
        """The reduced form with its implicit sector spelled out: sector axes, then block."""
        if self.nsym == 0:
            return self.array
        allowed = np.expand_dims(self.get_irrep_map() != 0, tuple(range(-self._core.ndim, 0)))
        return np.where(allowed, np.expand_dims(self.array, self.nsym - 1), 0)

    def get_irrep_map(self, sym: Sym | None = None) -> NDArray[np.float64]:
        """One axis per symmetric mode: 1 where the sectors are allowed, else 0."""
        return irrep_map(self._core.sym if sym is None else parse_sym(sym))

    def get_aux_sym_range(self, idx: Sequence[int], phase: int = 1) -> list[Any]:
        """The charges Q that can flow between the modes `idx` and the others."""
        return get_aux_sym_range(self.sym, idx, phase)

    def enforce_sym(self) -> None:
        """Zero the stored blocks that have no valid last sector. Nothing reads them anyway."""
        _core.zero_holes(self._core)

    def diagonal(self, preserve_shape: bool = False) -> Any:
        """The diagonal of each stored block of a matrix: an array, or a tensor of this shape."""
        blocks = self._like(self.array, self.sym).copy().array
        if self._core.ndim != 2 or self.nsym == 1:
            raise ValueError("diagonal: the tensor must have two modes, both symmetric or neither")
        if not preserve_shape:
            return np.diagonal(blocks, axis1=-2, axis2=-1).copy()
        return self._like(np.where(np.eye(*blocks.shape[-2:], dtype=np.bool_), blocks, 0), self.sym)

    def ravel(self) -> NDArray[Any]:
        """The reduced form as a vector."""
        return self.array.ravel()

    def reshape(self, *shape: Any) -> NDArray[Any]:
        """The reduced form in another shape."""
        return self.array.reshape(*shape)

    def sum(self) -> Any:
        return allowed_elements(self._core, self._core).sum()

    def max(self) -> Any:
        """Of the allowed elements, as are `min`, `any` and `all`."""
        return allowed_elements(self._core, self._core).max()

    def min(self) -> Any:
        return allowed_elements(self._core, self._core).min()

    def any(self) -> bool:
        return bool(allowed_elements(self._core, self._core).any())

    def all(self) -> bool:
        return bool(allowed_elements(self._core, self._core).all())

    def put(self, idx: ArrayLike, val: ArrayLike) -> None:
        """Write `val` at the positions `idx` of the flattened reduced form."""
        self._writable_array().put(np.asarray(idx, dtype=np.intp), self._castable(val))

    def __getitem__(self, key: Any) -> Any:
        from symtensor._original.indexing import index_by_sector

        return index_by_sector(self, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        if isinstance(value, OriginalMethods) and value.nsym > 1:
            target = self[key]
            if isinstance(target, OriginalMethods):
                _core.require_same_blocks(target._core, value._core)
        values = value.array if isinstance(value, OriginalMethods) else value
        self._writable_array()[key] = self._castable(values)

    def _castable(self, values: Any) -> Any:
        dtype = NUMPY_TYPES[self._core.dtype]
        if np.iscomplexobj(values) and dtype.kind != "c":
            raise TypeError(f"a tensor of {dtype} cannot hold complex values")
        return values

    def _writable_array(self) -> NDArray[Any]:
        array = self.array
        if not array.flags.writeable:
            raise ValueError(
                "the reduced form of this tensor is read-only: it shares a read-only array, or is "
                "stored in another order. Write to block(), or to the result of pad()"
            )
        return array

    def _like(self, data: ArrayLike, sym: Sym | None) -> Any:
        from symtensor._tensor import Tensor

        return Tensor(data, sym)

    def _with_reduced_form(self, values: NDArray[Any]) -> CoreTensor:
        """In arithmetic, a plain array stands for a reduced form."""
        sym = self._core.sym
        shape = tuple(sym.reduced_shape(self._core.shape))
        try:
            values = np.broadcast_to(as_array(values), shape)
        except ValueError:
            raise ValueError(
                f"an array of shape {values.shape} does not fit the reduced shape {shape}; "
                "from_dense makes a tensor of a dense array"
            ) from None
        return _core.array(values, False, sym)
