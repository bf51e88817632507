"""Addressing the axes of the reduced form itself: by index, and in subscripts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from symtensor import _core
from symtensor._original.methods import OriginalMethods
from symtensor._tensor import Tensor, share, wrap


def index_by_sector(tensor: OriginalMethods, key: Any) -> Any:
    """`tensor.array[key]`: as a tensor if all modes remain, else as NumPy gives it.

    An integer fixes the sector of a mode, whose charge moves into the total; a slice or a list
    keeps some of its sectors. With all sectors fixed, the block is a tensor without symmetry.
    """
    array = tensor.array
    data = array[key]
    sym = tensor._core.sym
    entries = list(key) if isinstance(key, tuple) else [key]
    if any(entry is None or np.ndim(entry) > 1 for entry in entries):
        return data
    dots = [at for at, entry in enumerate(entries) if entry is ...] or [len(entries)]
    del entries[dots[0] : dots[0] + 1]
    entries[dots[0] : dots[0]] = [slice(None)] * (array.ndim - len(entries))

    explicit = max(tensor.nsym - 1, 0)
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
    modes = [mode for mode, sign in enumerate(signs) if sign != 0]
    for axis, (mode, charges) in enumerate(zip(modes, sym.sectors, strict=True)):
        chosen = np.arange(len(charges))[entries[axis] if axis < explicit else slice(None)]
        if axis in fixed:
            total = sym.group.add(total, charges[int(chosen)], -signs[mode])
            signs[mode] = 0
        else:
            sectors.append([charges[sector] for sector in chosen])
    return wrap(share(data, _core.Symmetry(signs, sectors, total, sym.group)))


def spells_reduced_axes(subscripts: str, operands: Sequence[Any]) -> bool:
    """Whether the subscripts name the axes of each tensor's reduced form, not its modes."""
    terms = "".join(subscripts.split()).partition("->")[0].split(",")
    if len(terms) != len(operands) or not all(term.isalpha() or not term for term in terms):
        return False
    tensors = [
        (term, one) for term, one in zip(terms, operands, strict=True) if isinstance(one, Tensor)
    ]
    return any(len(term) != one.ndim for term, one in tensors) and all(
        len(term) == one.ndim + max(one.nsym - 1, 0) for term, one in tensors
    )
