"""Questions about a `sym` itself."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symtensor._bindings import _core
from symtensor._symmetry.arguments import as_axes
from symtensor._symmetry.sym import Sym, parse_sym


def _symmetric_legs(sym: _core.Symmetry) -> list[_core.Leg]:
    """With sectors of size 1."""
    return [leg for leg in sym.legs([1] * len(sym.signs)) if not leg.is_plain]


def irrep_map(sym: _core.Symmetry) -> NDArray[np.float64]:
    return _core.ones(_symmetric_legs(sym), sym.total, _core.DType.float64).to_dense()


def get_aux_sym_range(sym: Sym | None, idx: Sequence[int], phase: int = 1) -> list[Any]:
    """The values of `phase * sum(sign * charge)` over the legs `idx` that some block has."""
    if sym is None:
        raise ValueError("get_aux_sym_range: the tensor has no symmetry")
    rule = parse_sym(sym)
    group, legs = rule.group, rule.legs([1] * len(rule.signs))
    chosen = {range(len(legs))[axis] for axis in as_axes(idx)}

    def sums(axes: set[int]) -> list[Any]:
        fused = _core.fuse_legs([legs[axis] for axis in sorted(axes)])
        return [group.add(0, charge, fused.sign) for charge in fused.charges]

    others = sums(set(range(len(legs))) - chosen)
    flows = [
        group.add(0, charge, phase)
        for charge in sums(chosen)
        if any(group.equal(group.add(charge, other, 1), rule.total) for other in others)
    ]
    if not group.is_crystal:
        return sorted(flows)
    # k-points are given in the cell whose corner is the origin.
    lattice = np.array(group.reciprocal_vectors)
    fractions = np.reshape(flows, (-1, lattice.shape[1])) @ np.linalg.pinv(lattice)
    return list(np.unique(np.round(np.round(fractions, 10) % 1, 10), axis=0) @ lattice)


def check_sym_equal(sym1: Sym, sym2: Sym) -> tuple[bool, tuple[int, ...] | None]:
    """Whether two rules are the same, or one the negation of the other, up to an order of legs.

    Also returns the order that takes the symmetric legs of the first to those of the second, or
    None if they need no reordering.
    """
    first, second = parse_sym(sym1), parse_sym(sym2)
    legs, targets = _symmetric_legs(first), _symmetric_legs(second)
    if not first.group.same(second.group) or len(legs) != len(targets):
        return False, None
    orders = []
    for flip in (1, -1):
        if not first.group.equal(first.group.add(0, first.total, flip), second.total):
            continue
        # Equal legs can stand in for each other, so taking the first that fits loses nothing.
        order: list[int] = []
        for target in targets:
            flipped = target.with_sign(flip * target.sign)
            fitting = (i for i, leg in enumerate(legs) if i not in order and leg.same(flipped))
            order.extend(itertools.islice(fitting, 1))
        if len(order) == len(legs):
            orders.append(tuple(order))
    best = min(orders, default=None)
    return best is not None, None if best == tuple(range(len(legs))) else best
