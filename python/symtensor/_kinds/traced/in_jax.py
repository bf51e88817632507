"""The native operations in JAX: called at once on arrays, and through a callback under `jit`.

A linear map is a primitive, and no `custom_vjp`, so that `jvp`, `vmap` and `hessian` take it too.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.extend
import jax.numpy as jnp
import numpy as np
from jax.interpreters import ad, batching, mlir

from symtensor._bindings import _core
from symtensor._kinds.traced.library import Library
from symtensor._kinds.traced.operations import Decomposition, Linear, Vector

_TYPES = {np.dtype(member.name): member for member in _core.DType}


def _is_tracer(data: Any) -> bool:
    return isinstance(data, jax.core.Tracer)


def _call(function: Callable[..., Any], shapes: Callable[[], Any], *arrays: Any) -> Any:
    def on_host(*given: Any) -> Any:
        return function(*map(np.asarray, given))

    if any(map(_is_tracer, arrays)):
        return jax.pure_callback(on_host, shapes(), *arrays, vmap_method="sequential")
    return jax.device_put(on_host(*arrays))


def _result_of(*vectors: Any, operation: Linear) -> Any:
    return jax.core.ShapedArray((operation.result().size,), vectors[0].dtype)


def _run(*vectors: Any, operation: Linear) -> Any:
    return _call(
        lambda *arrays: operation.run(arrays, [False] * len(arrays)),
        lambda: jax.ShapeDtypeStruct((operation.result().size,), vectors[0].dtype),
        *vectors,
    )


def _push_forward(vectors: Any, tangents: Any, operation: Linear) -> Any:
    result = _linear.bind(*vectors, operation=operation)
    terms = [
        _linear.bind(*vectors[:i], tangent, *vectors[i + 1 :], operation=operation)
        for i, tangent in enumerate(tangents)
        if type(tangent) is not ad.Zero
    ]
    return result, functools.reduce(jnp.add, terms) if terms else jnp.zeros_like(result)


def _transpose(cotangent: Any, *vectors: Any, operation: Linear) -> list[Any]:
    (i,) = (i for i, vector in enumerate(vectors) if ad.is_undefined_primal(vector))
    inputs = *vectors[:i], ad.instantiate_zeros(cotangent), *vectors[i + 1 :]
    result = _linear.bind(*inputs, operation=operation.transposed(i))
    return [result if j == i else None for j in range(len(vectors))]


def _one_by_one(vectors: Any, axes: Any, operation: Linear) -> Any:
    def at(rows: dict[int, Any]) -> Any:
        return _linear.bind(*(rows.get(i, x) for i, x in enumerate(vectors)), operation=operation)

    mapped = {i: jnp.moveaxis(vectors[i], at, 0) for i, at in enumerate(axes) if at is not None}
    return jax.lax.map(at, mapped), 0


_linear = jax.extend.core.Primitive("symtensor")
_linear.def_impl(_run)
_linear.def_abstract_eval(_result_of)
mlir.register_lowering(_linear, mlir.lower_fun(_run, multiple_results=False), cacheable=False)
ad.primitive_jvps[_linear] = _push_forward
ad.primitive_transposes[_linear] = _transpose
batching.primitive_batchers[_linear] = _one_by_one


@functools.partial(jax.custom_jvp, nondiff_argnums=(0, 1, 2))
def _final(name: str, function: Any, shapes: Any, *arrays: Any) -> Any:
    """A call that cannot be differentiated."""
    return _call(function, shapes, *arrays)


@_final.defjvp
def _refuse(name: str, *_: Any) -> Any:
    raise NotImplementedError(f"{name} has no second derivative")


def _forward(operation: Decomposition, vector: Any, for_pullback: bool = True) -> tuple[Any, Any]:
    def shapes() -> list[Any]:
        if operation.sizes_depend_on_data:
            raise ValueError(
                f"{operation.name}: under jit, vmap or checkpoint, the new leg cannot depend on "
                "the elements. Give max_rank as a dict from each charge to a size, and no cutoff"
            )
        zeros = operation.forward(np.zeros(vector.shape, vector.dtype), False)
        return [jax.ShapeDtypeStruct(one.shape, one.dtype) for one in zeros]

    run = functools.partial(operation.forward, for_pullback=for_pullback)
    results, outputs = _final(operation.name, run, shapes, vector), len(operation.outputs)
    return results[:outputs], [*results[outputs:], *[vector] * operation.needs_input]


def _backward(operation: Decomposition, saved: Any, cotangents: Any) -> tuple[Any]:
    shape = jax.ShapeDtypeStruct((operation.source.size,), saved[0].dtype)
    bars = map(jnp.conj, cotangents)
    return (jnp.conj(_final(operation.name, operation.backward, lambda: shape, *bars, *saved)),)


@functools.partial(jax.custom_vjp, nondiff_argnums=(0,))
def _decompose(operation: Decomposition, vector: Any) -> Any:
    return _forward(operation, vector, for_pullback=False)[0]


_decompose.defvjp(_forward, _backward)


class _Jax(Library):
    def native_type(self, data: Any) -> _core.DType | None:
        if _is_tracer(data):
            places = [jax.default_backend()]
        else:
            places = [device.platform for device in data.devices()]
        return _TYPES.get(data.dtype) if places == ["cpu"] else None

    def is_tracked(self, data: Any) -> bool:
        return _is_tracer(data)

    def to_numpy(self, data: Any) -> Vector:
        return np.asarray(jax.lax.stop_gradient(data))

    def linear(self, operation: Linear, *vectors: Any) -> Any:
        return _linear.bind(*vectors, operation=operation)

    def decompose(self, operation: Decomposition, vector: Any) -> list[Any]:
        return list(_decompose(operation, vector))

    def norm(self, vector: Any) -> Any:
        """JAX's own has the gradient NaN at zero."""
        square = jnp.vdot(vector, vector).real
        return jnp.where(square == 0, 0, jnp.sqrt(jnp.where(square == 0, 1, square)))


LIBRARY = _Jax(jnp)
