"""NumPy's ufuncs and functions, called on tensors."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from symtensor import _core
from symtensor._algebra import allclose, matmul, norm, tensordot, vdot
from symtensor._creation import zeros_like
from symtensor._einsum import einsum
from symtensor._input import NUMPY_TYPES, as_dtype
from symtensor._original.methods import allowed_elements
from symtensor._tensor import Tensor, core_tensor, wrap

ARITHMETIC = {
    np.add: "add",
    np.subtract: "subtract",
    np.multiply: "multiply",
    np.true_divide: "divide",
}

FUNCTIONS: dict[Callable[..., Any], Callable[..., Any]] = {
    np.all: Tensor.all,
    np.allclose: allclose,
    np.any: Tensor.any,
    np.copy: Tensor.copy,
    np.einsum: einsum,
    np.imag: lambda a: a.imag,
    np.iscomplexobj: lambda a: a.dtype.kind == "c",
    np.isrealobj: lambda a: a.dtype.kind != "c",
    np.linalg.norm: norm,
    np.ndim: lambda a: a.ndim,
    np.real: lambda a: a.real,
    np.tensordot: tensordot,
    np.transpose: lambda a, axes=None: a.transpose(axes),
    np.vdot: vdot,
    np.zeros_like: zeros_like,
}


def _tensors_in(value: Any) -> list[Tensor]:
    if isinstance(value, list | tuple):
        return [tensor for item in value for tensor in _tensors_in(item)]
    return [value] if isinstance(value, Tensor) else []


def _as_arrays(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(_as_arrays(item) for item in value)
    return value.array if isinstance(value, Tensor) else value


def apply_function(
    function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]
) -> Any:
    if all(t._core.group.is_trivial for t in _tensors_in([args, list(kwargs.values())])):
        return function(*_as_arrays(args), **{key: _as_arrays(v) for key, v in kwargs.items()})
    if function not in FUNCTIONS:
        raise TypeError(
            f"numpy.{function.__name__} does not take a symmetric tensor; "
            "apply it to .to_dense(), .array or .flat"
        )
    return FUNCTIONS[function](*args, **kwargs)


def _on_allowed_blocks(
    ufunc: np.ufunc, model: Tensor, inputs: tuple[Any, ...], **options: Any
) -> Any:
    """Runs the ufunc on vectors that hold the allowed elements alone, in one order."""
    legs, total = model._core.legs, model._core.total

    def packed(value: Any) -> Any:
        operand = model._operand(value)
        return value if isinstance(operand, complex) else allowed_elements(operand, model._core)

    def unpacked(values: Any) -> Tensor:
        dtype = as_dtype(values.dtype)
        source = wrap(_core.zeros(legs, total, dtype))
        source.flat = values.astype(NUMPY_TYPES[dtype], copy=False)
        result = _core.zeros_like(model._core, dtype)
        _core.assign(result, source._core)
        return wrap(result)

    results = ufunc(*map(packed, inputs), **options)
    return unpacked(results) if ufunc.nout == 1 else tuple(map(unpacked, results))


def apply_ufunc(
    ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    outs = options.pop("out", ())
    model = _tensors_in([inputs, outs])[0]
    if method != "__call__" or "where" in options or (ufunc.signature and ufunc is not np.matmul):
        raise TypeError(
            f"numpy.{ufunc.__name__}.{method} with these options does not take a symmetric tensor; "
            "apply it to .to_dense(), .array or .flat"
        )
    if ufunc is np.matmul and not options:
        result = matmul(*inputs)
    elif ufunc is np.conjugate and not options:
        result = inputs[0].conj()
    elif ufunc in ARITHMETIC and not options and any(model is one for one in inputs):
        reflected = model is not inputs[0]
        result = model._binary(ARITHMETIC[ufunc], inputs[0 if reflected else 1], reflected)
    else:
        result = _on_allowed_blocks(ufunc, model, inputs, **options)
    if not outs:
        return result
    for out, values in zip(outs, result if ufunc.nout > 1 else [result], strict=True):
        if isinstance(out, Tensor):
            _core.assign(out._core, core_tensor(values))
        else:
            np.copyto(out, values.array)
    return outs[0] if ufunc.nout == 1 else outs
