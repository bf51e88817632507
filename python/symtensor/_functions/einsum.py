"""`einsum` and `explain`."""

from __future__ import annotations

from typing import Any

from symtensor._bindings import _core
from symtensor._dispatch import overridable
from symtensor._functions.array_backend import contract_in_numpy
from symtensor._functions.einsum_arguments import (
    CORE_BACKENDS,
    Optimize,
    as_backend,
    as_path,
    core_out,
    split_arguments,
    takes_diagonal,
)
from symtensor._symmetry.arguments import as_optional_int
from symtensor._tensor.tensor import FACES, CopyOfView, Tensor, core_tensors, wrap_result

_new: Any = object.__new__


def einsum(
    subscripts: Any,
    /,
    *operands: Any,
    out: Any = None,
    alpha: complex = 1.0,
    beta: complex = 0.0,
    backend: Any = "native",
    optimize: Optimize = True,
) -> Any:
    """`numpy.einsum` on the dense forms, computed on the allowed blocks alone.

    Args:
        subscripts: As in NumPy, or the first operand of its interleaved form.
        operands: Tensors, or plain arrays, which count as tensors without symmetry. If one is
            distributed, all ranks must make the call, and the others must be the same on all.
        out: Receives `alpha * result + beta * out`, and is returned. It may be an operand.
        backend: "native", "blas" or "numpy". "native_3m" takes three real products for a large
            complex one, in place of four; a part that is far smaller than the other loses digits.
        optimize: A path as `numpy.einsum_path` gives it; else the order of least symmetric cost.

    Returns:
        A Tensor with the rule that the operands imply. As in NumPy, a scalar if no index is left,
        and an array if all operands are arrays. It is never a view.

    Raises:
        ValueError: If the operands do not fit; `out` is then untouched.
    """
    # The common call comes first and bare: for small tensors, each line here counts.
    if type(subscripts) is str and len(operands) == 2 and backend == "native" and optimize is True:
        a, b = operands
        face = FACES.get(type(a))
        if face and FACES.get(type(b)) is face and (out is None or type(out) is face):
            try:
                target, cores = None if out is None else out._target(), [a._core, b._core]
                strict = face is not Tensor
                core = _core.einsum(subscripts, cores, target, alpha, beta, 0, (), strict)
            except ValueError:
                pass  # Nothing is written yet. An adapter may know the form, or it is raised below.
            else:
                if out is not None or not core.ndim:
                    return wrap_result(core) if out is None else out
                result = _new(face)
                result._core = core
                return result
    return general_einsum(subscripts, out, alpha, beta, backend, optimize, *operands)


@overridable
def general_einsum(
    first: Any,
    out: Any,
    alpha: complex,
    beta: complex,
    backend: Any,
    optimize: Optimize,
    *rest: Any,
) -> Any:
    subscripts, operands = split_arguments(first, rest)
    path, name = as_path(optimize), as_backend(backend)
    cores, target = core_tensors(operands), core_out(out)
    if name == "numpy":
        core = contract_in_numpy(subscripts, cores, target, alpha, beta, path)
    else:
        core = _core.einsum(
            subscripts, cores, target, alpha, beta, CORE_BACKENDS[name], path, False
        )
    if out is not None:
        return out
    only_arrays = not any(isinstance(one, Tensor) for one in operands)
    if len(operands) == 1 and takes_diagonal(subscripts):
        diagonal = CopyOfView.of(core, f"the diagonal from einsum({subscripts!r})")
        return diagonal.array if only_arrays else diagonal
    return wrap_result(core, plain=only_arrays)


@overridable
def explain(
    subscripts: Any,
    /,
    *operands: Any,
    backend: Any = "native",
    optimize: Optimize = True,
    ranks: int | None = None,
) -> _core.Explanation:
    """What `einsum` would do: its order, GEMM shapes, flops and memory. Print the result.

    With `ranks`, or distributed operands, it also predicts each rank's flops, bytes sent and
    memory on the ScaLAPACK engine. That needs no MPI, and no other rank.
    """
    subscripts, operands = split_arguments(subscripts, operands)
    return _core.explain(
        subscripts,
        core_tensors(operands),
        CORE_BACKENDS[as_backend(backend)],
        as_path(optimize),
        as_optional_int(ranks, "ranks"),
    )
