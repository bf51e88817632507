"""Addressing the axes of the reduced form itself: by index, and in subscripts."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from symtensor._bindings import _core
from symtensor._dispatch import intercepts, method_of
from symtensor._functions.einsum import general_einsum
from symtensor._tensor.arrays import share
from symtensor._tensor.misreadings import warn_of_reduced_form
from symtensor._tensor.tensor import Tensor, wrap

# No protocol tells their slices from those of a program for the original library.
_MEAN_DENSE_INDICES = ("autoray", "cotengra", "opt_einsum", "quimb")


def _warn_of_indexing(tensor: Tensor) -> None:
    warn_of_reduced_form(
        tensor._core,
        "t[...] indexes",
        "One element is t.element(i, j), and t.set_element((i, j), value) sets it; by charges it "
        "is t.block(q1, q2)[i, j]. asarray(t)[...] indexes as NumPy does",
    )


@method_of(Tensor)
def __getitem__(self: Tensor, key: Any) -> Any:
    """`self.array[key]`: as a tensor if all legs remain, else as NumPy gives it.

    An integer fixes the sector of a leg, whose charge moves into the total; a slice or a list
    keeps some of its sectors. With all sectors fixed, the block is a tensor without symmetry.
    """
    caller = sys._getframe(1).f_globals.get("__name__", "").partition(".")[0]
    if caller in _MEAN_DENSE_INDICES and not self._core.is_plain:
        raise TypeError(
            f"{caller} indexes a Tensor as if it were dense, but would get its reduced form. "
            "Give it symtensor.asarray(t)"
        )
    _warn_of_indexing(self)
    return _indexed(self, key)


def _indexed(self: Tensor, key: Any) -> Any:
    array = self.array
    data = array[key]
    sym = self._core.sym
    entries = list(key) if isinstance(key, tuple) else [key]
    if any(entry is None or np.ndim(entry) > 1 for entry in entries):
        return data
    dots = [at for at, entry in enumerate(entries) if entry is ...] or [len(entries)]
    del entries[dots[0] : dots[0] + 1]
    entries[dots[0] : dots[0]] = [slice(None)] * (array.ndim - len(entries))

    explicit = max(self.nsym - 1, 0)
    # NumPy pairs up several lists, and moves their axis when an integer stands apart from a list.
    lists = [at for at, entry in enumerate(entries) if np.ndim(entry) == 1]
    fixed = [
        at
        for at, entry in enumerate(entries)
        if np.ndim(entry) == 0 and not isinstance(entry, slice)
    ]
    advanced = sorted(lists + fixed)
    scattered = len(lists) > 1 or (lists and advanced[-1] - advanced[0] >= len(advanced))
    if scattered or any(at >= explicit for at in fixed) or np.ndim(data) == 0:
        return data

    if explicit > 0 and len(fixed) == explicit:
        return wrap(share(data))

    signs, total, sectors = sym.signs, sym.total, []
    legs = [leg for leg, sign in enumerate(signs) if sign != 0]
    for axis, (leg, charges) in enumerate(zip(legs, sym.sectors, strict=True)):
        chosen = np.arange(len(charges))[entries[axis] if axis < explicit else slice(None)]
        if axis in fixed:
            total = sym.group.add(total, charges[int(chosen)], -signs[leg])
            signs[leg] = 0
        else:
            sectors.append([charges[sector] for sector in chosen])
    return wrap(share(data, _core.Symmetry(signs, sectors, total, sym.group)))


@method_of(Tensor)
def __setitem__(self: Tensor, key: Any, value: Any) -> None:
    _warn_of_indexing(self)
    values = value.array if isinstance(value, Tensor) else value
    array = self._writable_array(values)
    if isinstance(value, Tensor) and value.nsym > 1:
        target = _indexed(self, key)
        if isinstance(target, Tensor):
            _core.require_same_blocks(target._core, value._core)
    array[key] = values


def _spells_reduced_axes(subscripts: str, operands: Sequence[Any]) -> bool:
    """Whether the subscripts name the axes of each tensor's reduced form, not its legs."""
    terms = "".join(subscripts.split()).partition("->")[0].split(",")
    if len(terms) != len(operands) or not all(term.isalpha() or not term for term in terms):
        return False
    tensors = [
        (term, one) for term, one in zip(terms, operands, strict=True) if isinstance(one, Tensor)
    ]
    return any(len(term) != one.ndim for term, one in tensors) and all(
        len(term) == one.ndim + max(one.nsym - 1, 0) for term, one in tensors
    )


@intercepts(general_einsum)
def einsum_on_reduced_forms(
    first: Any, out: Any, alpha: Any, beta: Any, backend: Any, optimize: Any, *rest: Any
) -> Any:
    if not isinstance(first, str) or not _spells_reduced_axes(first, rest):
        return NotImplemented
    for one in rest:
        if isinstance(one, Tensor) and one.nsym > 1:
            warn_of_reduced_form(
                one._core,
                f"{first!r} has more letters than a tensor has legs, and so names the axes of",
                f"Give that tensor {one.ndim} letters, one per leg",
            )
    arrays = (one.array if isinstance(one, Tensor) else one for one in rest)
    return general_einsum(first, out, alpha, beta, backend, optimize, *arrays)
