"""The shorthand in which the equations are written."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import symtensor as st
from symtensor import Leg, Tensor, einsum

ALL = slice(None)


def add(out: Tensor, factor: float, subscripts: str, *operands: Any) -> None:
    einsum(subscripts, *operands, out=out, alpha=factor, beta=1)


def exchanged(subscripts: str, pair: str, first: Tensor, *others: Tensor) -> Any:
    """Twice the contraction, less the one with two indices of the first operand exchanged."""
    term, rest = subscripts.split(",", 1)
    result = einsum(subscripts, first, *others, alpha=2)
    result -= einsum(f"{term.translate(str.maketrans(pair, pair[::-1]))},{rest}", first, *others)
    return result


def part(tensor: Tensor, axis: int, orbitals: slice) -> Tensor:
    """A view of the same orbitals in each sector of one leg. Only the paper's form has such."""
    if orbitals == ALL:
        return tensor
    view: Tensor = tensor[(..., orbitals, *[ALL] * (tensor.ndim - 1 - axis))]
    return view


def selector(leg: Leg, positions: ArrayLike) -> Tensor:
    """The matrix [x, p] that picks these indices of a leg."""
    charges = leg.dense_charges
    chosen = Leg.from_charges(leg.group, [charges[p] for p in np.asarray(positions)], leg.sign)
    return st.from_dense(np.eye(leg.size)[np.asarray(positions)], [chosen, -leg])


def direct_sum(like: Tensor, *vectors: NDArray[Any]) -> Tensor:
    """`u[p] + v[q] + ...`, with a vector for each leg, wherever `like` allows."""
    letters, result = "pqrs"[: like.ndim], st.zeros_like(like, float)
    ones = result + 1
    for letter, vector in zip(letters, vectors, strict=True):
        add(result, 1, f"{letters},{letter}->{letters}", ones, vector)
    return result
