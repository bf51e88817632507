"""A case with its operands, seen block by block, and the check of a contender's result."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import symtensor as st
from numpy.typing import NDArray

from bench.cases import Case

Charge = tuple[int, ...]
Choice = dict[str, Charge]
"""A sector for each of some indices."""
Key = tuple[Charge, ...]
"""A sector for each leg of a tensor."""


@dataclass
class Way:
    """One way in which a contender can do a case. Its fastest counts."""

    name: str
    run: Callable[[], Any]
    block: Callable[[Any, Key], Any] | None
    """A block of what `run` returned, or None for one that it left out. Without this function,
    the way has checked itself."""
    share: float = 1.0
    """The part of the work that `run` does. Less than all makes the time an estimate."""
    allocates: bool = True


class CannotError(Exception):
    """The contender cannot express the case."""


def key_of(term: str, *choices: Choice) -> Key:
    merged = {index: charge for choice in choices for index, charge in choice.items()}
    return tuple(merged[index] for index in term)


def tensor_block(result: Any, key: Key) -> Any:
    return result.block(*key) if isinstance(result, st.Tensor) else result


class Problem:
    def __init__(self, case: Case) -> None:
        self.case = case
        self.a, self.b = case.operands()
        self.explanation = st.explain(case.subscripts, self.a, self.b)
        self.samples = list(self._samples())

    @property
    def flops(self) -> float:
        return self.explanation.flops

    @property
    def traffic(self) -> int:
        """The least bytes to move: the operands' blocks that take part, and the result."""
        elements = sum(g.m * g.k + g.k * g.n for g in self.explanation.steps[0].gemms)
        return elements * self.a.dtype.itemsize + self.explanation.result_bytes

    @cached_property
    def blocks(self) -> tuple[dict[Key, NDArray[Any]], ...]:
        """Views of the blocks of each operand."""
        return tuple(
            {
                tuple(q if isinstance(q, tuple) else (q,) for q in key): block
                for key, block in t.blocks()
            }
            for t in (self.a, self.b)
        )

    @cached_property
    def sectors(self) -> list[tuple[list[Choice], list[Choice], list[Choice]]]:
        """For each Q, the choices of sectors for the rows, the inner indices and the columns."""
        case = self.case

        def by_charge(indices: str, operand: int, sign: int) -> dict[Charge, list[Choice]]:
            groups = defaultdict(list)
            signs = [sign * case.sign(operand, index) for index in indices]
            for charges in itertools.product(*(case.sectors[index] for index in indices)):
                sums = (
                    sum(s * q[f] for s, q in zip(signs, charges, strict=True))
                    for f in range(len(case.moduli))
                )
                total = tuple(q % n if n else q for q, n in zip(sums, case.moduli, strict=True))
                groups[total].append(dict(zip(indices, charges, strict=True)))
            return groups

        rows, inner, columns = (
            by_charge(*role) for role in zip(case.roles, (0, 1, 1), (1, 1, -1), strict=True)
        )
        return [(rows[q], inner[q], columns[q]) for q in inner if q in rows and q in columns]

    def _samples(self) -> Iterator[tuple[Key, tuple[int, ...], complex]]:
        """Some elements of the result, summed from the definition."""
        rng = np.random.default_rng(0)
        in_a, in_b, in_c = self.case.terms
        inner_indices = self.case.roles[1]
        for number in range(6 if in_c else 1):
            rows, inner, columns = self.sectors[rng.integers(len(self.sectors)) if number else 0]
            outer = (
                rows[rng.integers(len(rows)) if number else 0]
                | columns[rng.integers(len(columns)) if number else 0]
            )
            at = {i: int(rng.integers(self.case.sectors[i][outer[i]])) for i in in_c}

            def line(tensor: st.Tensor, term: str, choice: Choice, at: dict[str, int] = at) -> Any:
                block = tensor.block(*key_of(term, choice))[
                    tuple(at.get(i, slice(None)) for i in term)
                ]
                return np.einsum(
                    f"{''.join(i for i in term if i not in at)}->{inner_indices}", block
                )

            value = sum(
                np.sum(line(self.a, in_a, outer | k) * line(self.b, in_b, outer | k)) for k in inner
            )
            yield key_of(in_c, outer), tuple(at.values()), complex(value)

    def check(self, way: Way, result: Any) -> None:
        if way.block is None:
            return
        blocks = [(way.block(result, key), at, value) for key, at, value in self.samples]
        checked = [
            (np.asarray(block)[at], value) for block, at, value in blocks if block is not None
        ]
        if len(checked) < (len(blocks) if way.share == 1 else 1):
            raise ArithmeticError("a block of the result is missing")
        for actual, expected in checked:
            if not abs(actual - expected) <= 1e-10 * abs(expected):
                raise ArithmeticError(f"wrong result: {actual} in place of {expected}")
