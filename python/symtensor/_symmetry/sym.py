"""The paper's `sym`: [signs, sectors of each symmetric leg, total or None, modulus or None]."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from symtensor._bindings import _core
from symtensor._symmetry.arguments import as_axes, as_int, as_list, is_sequence
from symtensor._symmetry.group import Group, as_charge

Sym: TypeAlias = Sequence[Any]
Shape: TypeAlias = Sequence[int]


def _signs(signs: Any) -> list[int]:
    if is_sequence(signs):
        signs = list(signs)
        if all(isinstance(sign, str) for sign in signs):
            signs = "".join(signs)
    return _core.parse_signs(signs) if isinstance(signs, str) else as_axes(signs, "a sign")


def _group(sectors: list[list[Any]], total: Any, modulus: Any) -> Group:
    """Whole numbers modulo whole numbers make a product of Zn; other numbers are k-points."""
    if isinstance(modulus, Group):
        return modulus
    width = next((len(as_list(charge)) for listed in sectors for charge in listed), 1)
    if modulus is None:
        return Group([0] * width)
    if np.ndim(modulus) < 2:
        moduli = [0 if n is None else n for n in as_list(modulus)]
        # One vector in a space of more dimensions is written as a matrix of one row.
        matrix = np.diag(np.array(moduli * (width if len(moduli) == 1 else 1), dtype=float))
    else:
        matrix = np.asarray(modulus, dtype=float)
    numbers = [x for row in [*sectors, [total]] for q in row if q is not None for x in as_list(q)]
    whole = all(float(x).is_integer() for x in [*matrix.flat, *numbers])
    if whole and np.array_equal(matrix, np.diag(np.diagonal(matrix))):
        return Group(np.diagonal(matrix))
    return Group.crystal(matrix)


def parse_sym(sym: Sym) -> _core.Symmetry:
    if not is_sequence(sym) or len(sym) != 4:
        raise ValueError(
            f"sym must be [signs, sectors, total or None, modulus or None], got {sym!r}"
        )
    signs, lists, total, modulus = sym
    if not is_sequence(lists) or not all(map(is_sequence, lists)):
        raise ValueError(f"sym needs a list of sectors for each symmetric leg, got {lists!r}")
    sectors = [list(charges) for charges in lists]
    group = _group(sectors, total, modulus)._core if sectors else _core.Group([])
    return _core.Symmetry(
        _signs(signs),
        [[as_charge(group, charge) for charge in charges] for charges in sectors],
        as_charge(group, total if np.any(total) else None),
        group,
    )


def spell_sym(sym: _core.Symmetry) -> list[Any] | None:
    """The inverse of `parse_sym`. None if there is no rule."""
    group = sym.group
    if group.is_trivial:
        return None
    simple = all(abs(sign) <= 1 for sign in sym.signs)
    signs = "".join("-0+"[sign + 1] for sign in sym.signs) if simple else sym.signs
    if group.is_crystal:
        total = None if group.equal(sym.total, 0) else np.array(sym.total)
        sectors = [np.array(charges) for charges in sym.sectors]
        return [signs, sectors, total, np.array(group.reciprocal_vectors)]
    if group.is_fermionic:
        return [signs, sym.sectors, sym.total, Group._wrap(group)]
    moduli = group.moduli
    modulus = None if not any(moduli) else moduli[0] if len(moduli) == 1 else tuple(moduli)
    return [signs, sym.sectors, sym.total, modulus]


def get_full_shape(shape: Shape, sym: Sym | None = None) -> tuple[int, ...]:
    """The shape of the array that `array` takes: an axis per stored sector, and then a block.

    Args:
        shape: The shape of one block.
        sym: The rule, as `array` takes it.

    Examples:
        >>> st.get_full_shape((5, 6, 7), ["++-", [[0, 1]] * 3, 0, 2])
        (2, 2, 5, 6, 7)
    """
    block = [as_int(length, "a length") for length in as_list(shape)]
    return tuple(block if sym is None else parse_sym(sym).reduced_shape(block))
