"""`__array_ufunc__`."""

from __future__ import annotations

from typing import Any

import numpy as np

from symtensor._adapters.numpy_protocols import arguments
from symtensor._dispatch import method_of
from symtensor._functions.algebra import assign
from symtensor._functions.elementwise import map_elements
from symtensor._functions.products import matmul
from symtensor._tensor.base import TensorBase
from symtensor._tensor.misreadings import warn_of_reduced_form
from symtensor._tensor.plain import is_plain
from symtensor._tensor.tensor import Tensor

ARITHMETIC = (np.add, np.subtract, np.multiply, np.divide)
KEYWORDS = {"casting", "dtype", "order", "subok"}


@method_of(TensorBase)
def __array_ufunc__(
    self: TensorBase, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any
) -> Any:
    tensors = arguments.tensors_in([inputs, list(options.values())])
    if arguments.has_other_face(tensors):
        return NotImplemented
    ours = method == "__call__" and (ufunc is np.matmul or not ufunc.signature)
    if all(map(is_plain, tensors)) and (options or not ours):
        return _on_arrays(ufunc, method, inputs, options)
    outs = options.pop("out", None)
    if options.get("where") is True:
        del options["where"]
    if not ours:
        arguments.refuse(ufunc.__name__ + ("" if method == "__call__" else f".{method}"), tensors)
    if unknown := options.keys() - KEYWORDS - (set() if ufunc.signature else {"signature"}):
        arguments.refuse(f"{ufunc.__name__} with {min(unknown)}=", tensors)
    arguments.require_layout(options.pop("order", None), options.pop("subok", True))
    arguments.require_element_type(options.get("dtype"))

    # An ordinary tensor leaves arithmetic to one of another class.
    model = next((one for one in tensors if not isinstance(one, Tensor)), tensors[0])
    result = _call(ufunc, model, inputs, options)
    if outs is None:
        return result
    pairs = list(zip(outs, result if ufunc.nout > 1 else [result], strict=True))
    for out, values in pairs:
        if out is not None:
            arguments.require_cast(values.dtype, out.dtype, options.get("casting", "same_kind"))
    written = tuple(values if out is None else _write(out, values) for out, values in pairs)
    return written if ufunc.nout > 1 else written[0]


def _on_arrays(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    """For tensors without symmetry."""
    outs = options.get("out")
    if method == "__call__" and outs is None and not ufunc.signature:
        model = arguments.tensors_in([inputs, list(options.values())])[0]
        keywords = {key: arguments.as_arrays(value) for key, value in options.items()}
        return map_elements(ufunc, model, *inputs, **keywords)
    if method == "at" and isinstance(inputs[0], Tensor):  # It would write to a read-only array.
        inputs[0]._writable_array(0)
    keywords = {key: arguments.as_arrays(value) for key, value in options.items()}
    if outs is None:
        return getattr(ufunc, method)(*arguments.as_arrays(inputs), **keywords)
    keywords["out"] = tuple(out._target().array() if is_plain(out) else out for out in outs)
    result = getattr(ufunc, method)(*arguments.as_arrays(inputs), **keywords)
    if ufunc.nout == 1:
        return outs[0]
    return tuple(new if out is None else out for out, new in zip(outs, result, strict=True))


def _call(ufunc: np.ufunc, model: TensorBase, inputs: Any, options: dict[str, Any]) -> Any:
    if ufunc is np.matmul:
        casting = options.get("casting", "same_kind")
        return matmul(*arguments.cast(inputs, options.get("dtype"), casting))
    if ufunc is np.conjugate and model is inputs[0]:  # It negates the signs too.
        return np.positive(model.conj(), **options) if options else model.conj()
    if ufunc in ARITHMETIC and not options and any(model is one for one in inputs):
        reflected = model is not inputs[0]
        return model._binary(ufunc.__name__, inputs[0 if reflected else 1], reflected)
    return map_elements(ufunc, model, *inputs, **options)


def _write(out: Any, values: Any) -> Any:
    if not isinstance(out, np.ndarray):
        assign(out, values)
    elif isinstance(values, Tensor):
        warn_of_reduced_form(values._core, "an array as out receives", "Give a tensor as out")
        np.copyto(out, values.array, casting="unsafe")
    else:
        np.copyto(out, np.asarray(values), casting="unsafe")
    return out
