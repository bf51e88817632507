"""`einsum` and `explain`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from symtensor import _array_backend, _core
from symtensor._distributed import functions as distributed
from symtensor._foreign import contract_foreign, is_foreign
from symtensor._input import (
    as_array,
    as_axes,
    as_optional_int,
    as_small_int,
    backend_name,
    is_sequence,
)
from symtensor._original.indexing import spells_reduced_axes
from symtensor._tensor import Tensor, core_tensor, is_distributed, wrap, wrap_result

Optimize: TypeAlias = bool | str | Sequence[Any] | None
_BACKENDS = ("native", "blas", "numpy")


def _labels(sublist: Any) -> list[int]:
    if not is_sequence(sublist):
        raise TypeError(
            "einsum takes subscripts and then operands, or operands that alternate with lists of "
            f"integers; got {sublist!r} for such a list"
        )
    labels = [None if label is ... else as_small_int(label, "a label") for label in sublist]
    if any(label is not None and label < 0 for label in labels):
        raise ValueError(f"einsum: integer labels must be 0 or more, got {sublist}")
    return [-1 if label is None else label for label in labels]


def _split_arguments(first: Any, rest: tuple[Any, ...]) -> tuple[str, tuple[Any, ...]]:
    """The subscripts and operands of a call in either of NumPy's forms."""
    if isinstance(first, str):
        return first, rest
    arguments = (first, *rest)
    pairs = max(len(arguments) // 2, 1)
    inputs = [_labels(sublist) for sublist in arguments[1::2] or [None]]
    output = _labels(arguments[-1]) if len(arguments) % 2 else None
    return _core.subscripts(inputs, output), arguments[: 2 * pairs : 2]


def _path(optimize: Optimize) -> list[list[int]]:
    """Empty leaves the order to the core. NumPy's names for its searches do the same."""
    if optimize is None or isinstance(optimize, bool | np.bool_):
        return []
    if isinstance(optimize, str):
        if optimize not in ("auto", "greedy", "optimal"):
            raise ValueError(
                f"optimize must be a path, a bool, 'greedy' or 'optimal': {optimize!r}"
            )
        return []
    entries = list(optimize)
    if entries and isinstance(entries[0], str) and entries[0] == "einsum_path":
        del entries[0]
    return [as_axes(entry, "a position in the path") for entry in entries]


def _backend(backend: Any) -> str:
    name = backend_name(backend)
    if name == "ctf":
        raise ValueError("backend 'ctf' needs distributed operands: see Tensor.distribute")
    if name not in _BACKENDS:
        raise ValueError(f"backend must be one of {', '.join(_BACKENDS)}; got {name!r}")
    return name


def _core_out(out: Any) -> _core.Tensor | None:
    if out is None:
        return None
    if not isinstance(out, Tensor) and not (isinstance(out, np.ndarray) and as_array(out) is out):
        raise TypeError(
            "out must be a Tensor, or an aligned NumPy array of native floats or complex numbers; "
            f"got {getattr(out, 'dtype', type(out).__name__)}"
        )
    return core_tensor(out)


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
        backend: "native", "blas" or "numpy".
        optimize: A path as `numpy.einsum_path` gives it; else the order of least symmetric cost.

    Returns:
        A Tensor with the rule that the operands imply. As in NumPy, a scalar if no index is left,
        and an array if all operands are arrays.

    Raises:
        ValueError: If the operands do not fit; `out` is then untouched.
    """
    # The common call comes first and bare: for small tensors, each line here counts.
    if type(subscripts) is str and len(operands) == 2 and backend == "native" and optimize is True:
        a, b = operands
        if type(a) is Tensor and type(b) is Tensor and (out is None or type(out) is Tensor):
            try:
                target = None if out is None else out._core
                core = _core.einsum(subscripts, [a._core, b._core], target, alpha, beta, False, ())
            except ValueError:
                if not spells_reduced_axes(subscripts, operands):
                    raise
            else:
                return out if out is not None else wrap(core) if core.ndim else wrap_result(core)

    if any(map(is_distributed, (subscripts, *operands, out))):
        first, rest = subscripts, operands
        return distributed.einsum(
            (first, *rest, out),
            lambda: (*_split_arguments(first, rest), _path(optimize)),
            out,
            (alpha, beta),
            backend,
        )
    subscripts, operands = _split_arguments(subscripts, operands)
    path, name = _path(optimize), _backend(backend)
    if any(map(is_foreign, operands)):
        if out is not None or beta != 0 or name == "blas":
            raise ValueError("einsum: arrays of another library take no out, beta or BLAS backend")
        return contract_foreign(subscripts, operands, alpha, path)
    if spells_reduced_axes(subscripts, operands):
        operands = tuple(one.array if isinstance(one, Tensor) else one for one in operands)

    cores, target = [core_tensor(operand) for operand in operands], _core_out(out)
    if name == "numpy":
        core = _array_backend.contract_in_numpy(subscripts, cores, target, alpha, beta, path)
    else:
        core = _core.einsum(subscripts, cores, target, alpha, beta, name == "blas", path)
    if out is not None:
        return out
    return wrap_result(core, plain=not any(isinstance(one, Tensor) for one in operands))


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
    subscripts, operands = _split_arguments(subscripts, operands)
    if ranks is None:
        ranks = next((one._core.communicator.size for one in operands if is_distributed(one)), None)
    return _core.explain(
        subscripts,
        [one._core.outline if is_distributed(one) else core_tensor(one) for one in operands],
        _backend(backend) != "native",
        _path(optimize),
        as_optional_int(ranks, "ranks"),
    )
