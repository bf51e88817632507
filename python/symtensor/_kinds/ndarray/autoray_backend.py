"""What autoray, and through it quimb and cotengra, call for arrays of this package."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from symtensor._functions import linalg, matrix_functions, shaping
from symtensor._functions.elementwise import allowed_elements
from symtensor._kinds.ndarray.after_import import after_import
from symtensor._kinds.ndarray.array import NDArray, asarray
from symtensor._kinds.ndarray.matrix_views import as_matrix, fuse, merged, unfuse
from symtensor._tensor.base import TensorBase

# quimb names these by number or by word. For each: the powers of the singular values that the left
# and the right factor get, or None for a factor that is not wanted.
_ABSORB: dict[Any, tuple[float | None, float | None]] = {
    key: powers
    for keys, powers in {
        (None, "U,s,VH"): (0, 0),
        (2, "s"): (None, None),
        (-12, "lsqrt"): (0.5, None),
        (-11, "VH", "rorthog"): (None, 0),
        (-10, "Us", "lfactor"): (1, None),
        (-1, "Us,VH", "left"): (1, 0),
        (0, "Usq,sqVH", "both"): (0.5, 0.5),
        (1, "U,sVH", "right"): (0, 1),
        (10, "U", "lorthog"): (0, None),
        (11, "sVH", "rfactor"): (None, 1),
        (12, "sqVH", "rsqrt"): (None, 0.5),
    }.items()
    for key in keys
}
_CUTOFF_MODES = dict(enumerate(("abs", "rel", "sum2", "rsum2", "sum1", "rsum1"), start=1))


def _as_matrices(u: NDArray, values: Any, vh: NDArray, absorb: Any) -> tuple[Any, Any, Any]:
    def factor(array: NDArray, axis: int, power: float | None, counts: list[int]) -> Any:
        if power is None:
            return None
        return merged(shaping.scale(array, axis, values**power) if power else array, counts)

    left, right = _ABSORB[absorb]
    matrices = factor(u, -1, left, [u.ndim - 1, 1]), factor(vh, 0, right, [1, vh.ndim - 1])
    return matrices[0], values if left == right and not left else None, matrices[1]


def _truncation(cutoff: float | None, cutoff_mode: Any, max_bond: int | None) -> dict[str, Any]:
    mode, bound = _CUTOFF_MODES.get(cutoff_mode, cutoff_mode), max(cutoff or 0, 0)
    rank = max_bond if max_bond and max_bond > 0 else None
    if mode.startswith("r") and bound >= 1:
        rank, bound = 1, 0
    return {"max_rank": rank, "cutoff": bound, "cutoff_mode": mode}


def _renormalized(values: Any, power: float, all_values: Callable[[], Any]) -> Any:
    kept = np.sum(abs(values) ** power)
    return values * (np.sum(abs(all_values()) ** power) / kept) ** (1 / power) if kept else values


def svd_truncated(
    x: Any,
    cutoff: float = -1.0,
    cutoff_mode: Any = "rel",
    max_bond: int = -1,
    absorb: Any = "both",
    renorm: float = 0,
    info: dict[str, Any] | None = None,
    method: str = "direct",
) -> tuple[Any, Any, Any]:
    array, rows = as_matrix(x)
    result = linalg.svd(
        array, range(rows), method=method, **_truncation(cutoff, cutoff_mode, max_bond)
    )
    if info is not None:
        info["error"] = array.norm() * result.discarded_weight**0.5
    values = result.values
    if renorm:
        values = _renormalized(values, renorm, lambda: linalg.svdvals(array, range(rows)))
    return _as_matrices(result.U, values, result.Vh, absorb)


def eigh_truncated(
    x: Any,
    cutoff: float = -1.0,
    cutoff_mode: Any = "rel",
    max_bond: int = -1,
    absorb: Any = "both",
    renorm: float = 0,
    positive: bool = False,
    shift: float = 0,
) -> tuple[Any, Any, Any]:
    if shift and shift is not True:
        raise NotImplementedError("eigh_truncated takes no shift on a symmetric array")
    array, rows = as_matrix(x)
    result = linalg.eigh(array, range(rows), **_truncation(cutoff, cutoff_mode, max_bond))
    values = result.values
    if renorm:
        values = _renormalized(values, renorm, lambda: linalg.eigvalsh(array, range(rows)))
    if positive and 0.5 in _ABSORB[absorb]:
        values = np.maximum(values, 0)
    adjoint = result.V.conj().transpose(rows, *range(rows))
    return _as_matrices(result.V, values, adjoint, absorb)


def qr_stabilized(x: Any, absorb: Any = "right", stabilized: bool = True) -> tuple[Any, Any, Any]:
    left, right = _ABSORB[absorb]
    if left == right or 0.5 in (left, right):
        raise ValueError(f"a QR decomposition has no singular values to absorb as {absorb!r}")
    array, rows = as_matrix(x)
    decompose = linalg.qr if left == 0 or right == 1 else linalg.lq
    first, second = decompose(array, range(rows), positive=stabilized)
    return (
        None if left is None else merged(first, [rows, 1]),
        None,
        None if right is None else merged(second, [1, second.ndim - 1]),
    )


def polar_right(x: Any) -> tuple[Any, Any, Any]:
    u, p = linalg.polar(asarray(x), 0)
    return u, None, p


def polar_left(x: Any) -> tuple[Any, Any, Any]:
    u, p = linalg.polar(asarray(x), 1)
    return p.T, None, u.T


def expm(x: Any) -> NDArray:
    array, rows = as_matrix(x)
    return merged(matrix_functions.expm(array, range(rows)), [rows, array.ndim - rows])


def _inverse(values: Any) -> Any:
    """It goes to zero where the values are rounding, beside the largest."""
    values = np.asarray(values)
    largest = abs(values).max(initial=0) or 1
    ratios = values / largest
    return ratios.conj() / ((abs(ratios) ** 2 + np.finfo(ratios.dtype).eps ** 2) * largest)


def multiply_diagonals(x: Any, vectors: Sequence[Any], axes: Sequence[int]) -> Any:
    for vector, axis in zip(vectors, axes, strict=True):
        x = shaping.scale(x, axis, vector)
    return x


def _on_ndarrays(function: Callable[..., Any]) -> Callable[..., Any]:
    """Callers mean the dense form, also where they were given a `Tensor`."""

    @functools.wraps(function)
    def version(*args: Any, **kwargs: Any) -> Any:
        return function(*(asarray(x) if isinstance(x, TensorBase) else x for x in args), **kwargs)

    return version


def _isfinite(x: Any) -> Any:
    """quimb only asks whether all are."""
    core = asarray(x)._core
    return np.isfinite(allowed_elements(core, core))


def _pad(x: Any, *args: Any, **kwargs: Any) -> Any:
    if isinstance(x, TensorBase) and not all(leg.is_plain for leg in x.legs):
        raise TypeError("padding cannot know the new charges; to add states, use direct_sum")
    return np.pad(x, *args, **kwargs)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "align_axes": lambda x, y, axes: (x, y),
    "array": lambda x, **options: x if isinstance(x, TensorBase) else np.array(x, **options),
    "asarray": lambda x, **options: x if isinstance(x, TensorBase) else np.asarray(x, **options),
    "astype": lambda x, dtype: x.astype(dtype),
    "conj": lambda x: x.conj() if isinstance(x, TensorBase) else np.conj(x),
    "eigh_truncated": eigh_truncated,
    "fuse": fuse,
    "isfinite": _isfinite,
    "lddiv": lambda values, x: shaping.scale(x, 0, _inverse(values)),
    "ldmul": lambda values, x: shaping.scale(x, 0, values),
    "linalg.norm": _on_ndarrays(np.linalg.norm),
    "multiply_diagonal": lambda x, v, axis: shaping.scale(x, axis, v),
    "multiply_diagonals": multiply_diagonals,
    "ndim": lambda x: x.ndim if isinstance(x, TensorBase) else np.ndim(x),
    "norm_fro": lambda x: x.norm(),
    "pad": _pad,
    "polar_left": polar_left,
    "polar_right": polar_right,
    "qr_auto": qr_stabilized,
    "qr_stabilized": qr_stabilized,
    "rddiv": lambda x, values: shaping.scale(x, -1, _inverse(values)),
    "rdmul": lambda x, values: shaping.scale(x, -1, values),
    "scipy.linalg.expm": expm,
    "linalg.expm": expm,
    "shape": lambda x: x.dense_shape if isinstance(x, TensorBase) else np.shape(x),
    "svd_truncated": svd_truncated,
    "svd_via_eig_truncated": functools.partial(svd_truncated, method="gram"),
    "to_numpy": lambda x: asarray(x).to_dense() if isinstance(x, TensorBase) else np.asarray(x),
    "unfuse": unfuse,
}
# These reach an array through NumPy's protocols. Those that make one give a plain NumPy array.
_FROM_NUMPY = (
    *("abs", "all", "allclose", "any", "concatenate", "diag", "diagonal", "expand_dims", "eye"),
    *("imag", "log", "log10", "log2", "max", "mean", "min", "moveaxis", "ones", "real"),
    *("reshape", "size", "sqrt", "squeeze", "stack", "sum", "swapaxes", "take", "trace", "zeros"),
)


def _register(autoray: Any) -> None:
    functions = {name: _on_ndarrays(getattr(np, name)) for name in _FROM_NUMPY} | _FUNCTIONS
    for name in ("finfo", "float32", "float64", "complex64", "complex128"):
        functions[name] = getattr(np, name)
    for name, function in functions.items():
        autoray.register_function("symtensor", name, function)


after_import("autoray", _register)
