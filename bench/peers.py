"""Other libraries, each in every way that it offers. Their times include allocating the result."""

from __future__ import annotations

import importlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from bench.cases import Case
from bench.problem import CannotError, Key, Problem, Way


def _axes_and_order(case: Case) -> tuple[tuple[list[int], list[int]], tuple[int, ...]]:
    """The arguments of `tensordot`, and of the `transpose` after it."""
    (in_a, in_b, in_c), (rows, inner, columns) = case.terms, case.roles
    axes = [in_a.index(i) for i in inner], [in_b.index(i) for i in inner]
    return axes, tuple((rows + columns).index(i) for i in in_c)


def _sector_numbers(case: Case, term: str, keys: list[Key]) -> list[list[int]]:
    numbers = [{charge: n for n, charge in enumerate(case.sectors[index])} for index in term]
    return [[number[q] for number, q in zip(numbers, key, strict=True)] for key in keys]


def tenpy(problem: Problem, _threads: int) -> Iterator[Way]:
    npc = importlib.import_module("tenpy.linalg.np_conserved")
    importlib.import_module("tenpy.tools.optimization").set_level("skip_arg_checks")
    case = problem.case
    charges = npc.ChargeInfo([n or 1 for n in case.moduli])

    def convert(operand: int) -> Any:
        term, blocks = case.terms[operand], problem.blocks[operand]
        legs = [
            npc.LegCharge.from_qind(
                charges,
                np.cumsum([0, *case.sectors[i].values()]),
                list(case.sectors[i]),
                case.sign(operand, i),
            )
            for i in term
        ]
        array = npc.Array(legs, case.dtype, labels=list(term))
        # Its public way to insert a block takes quadratic time.
        array._data = list(blocks.values())
        array._qdata = np.array(_sector_numbers(case, term, list(blocks)), dtype=np.intp)
        array._qdata_sorted = False
        array.isort_qdata()
        return array

    a, b = convert(0), convert(1)
    axes, order = _axes_and_order(case)
    rows, inner, columns = map(list, case.roles)

    def direct() -> Any:
        return npc.tensordot(a, b, axes).itranspose(order)

    def combined() -> Any:
        x = a.combine_legs([rows, inner], qconj=[1, -1], new_axes=[0, 1])
        pipes = [x.legs[1].conj(), None]
        y = b.combine_legs([inner, columns], pipes=pipes, qconj=[1, -1], new_axes=[0, 1])
        return npc.tensordot(x, y, 1).split_legs().itranspose(order)

    def block(result: Any, key: Key) -> Any:
        return result.get_block(np.array(_sector_numbers(case, case.terms[2], [key])[0]))

    if len(case.terms[0]) + len(case.terms[1]) > 4:
        yield Way("combine_legs", combined, block)
    yield Way("tensordot", direct, block)


def _symmray_symmetry(sr: Any, moduli: tuple[int, ...]) -> Any:
    if len(moduli) == 1:
        return f"Z{moduli[0]}" if moduli[0] else "U1"
    if moduli == (0, 0):
        return "U1U1"

    class Product(sr.Symmetry):
        def valid(self, *_charges: Any) -> bool:
            return True

        def combine(self, *charges: Any) -> Any:
            return tuple([sum([q[f] for q in charges]) % n for f, n in enumerate(moduli)])

        def sign(self, charge: Any, dual: bool = True) -> Any:
            return tuple([-q % n for q, n in zip(charge, moduli, strict=True)]) if dual else charge

        parity = random_charge = None

    return Product()


def _symmray(storage: str, problem: Problem, _threads: int) -> Iterator[Way]:
    sr = importlib.import_module("symmray")
    case = problem.case
    single = len(case.moduli) == 1
    if storage == "flat" and not (single and case.is_uniform):
        raise CannotError
    symmetry = _symmray_symmetry(sr, case.moduli)

    def label(key: Key) -> Any:
        return tuple(charge[0] for charge in key) if single else key

    def convert(operand: int) -> Any:
        indices = [
            sr.BlockIndex(
                dict(zip(label(tuple(case.sectors[i])), case.sectors[i].values(), strict=True)),
                dual=case.sign(operand, i) < 0,
            )
            for i in case.terms[operand]
        ]
        blocks = {label(key): block for key, block in problem.blocks[operand].items()}
        return sr.AbelianArray(indices, blocks=blocks, symmetry=symmetry)

    axes, order = _axes_and_order(case)

    def way(name: str, x: Any, y: Any, **options: str) -> Way:
        def run() -> Any:
            product = sr.tensordot(x, y, axes, **options)
            return product if order == tuple(sorted(order)) else product.transpose(order)

        def block(result: Any, key: Key) -> Any:
            if not hasattr(result, "to_blocksparse"):
                return result.blocks[label(key)]
            return result.to_blocksparse().blocks[label(key)]

        return Way(name, run, block)

    a, b = convert(0), convert(1)
    if storage == "sparse":
        yield from (way(mode, a, b, mode=mode) for mode in ("fused", "blockwise"))
    elif storage == "flat":
        a, b = a.to_flat(), b.to_flat()
        yield from (way(mode, a, b, mode=mode) for mode in ("fused", "direct"))
    elif single:
        yield way("packed", a.to_packed(), b.to_packed())
    else:
        raise CannotError


symmray = partial(_symmray, "sparse")
symmray_flat = partial(_symmray, "flat")
symmray_packed = partial(_symmray, "packed")


def cytnx(problem: Problem, _threads: int) -> Iterator[Way]:
    cy = importlib.import_module("cytnx")
    case = problem.case
    symmetries = [cy.Symmetry.Zn(n) if n else cy.Symmetry.U1() for n in case.moduli]

    def convert(operand: int) -> Any:
        term = case.terms[operand]
        charges = [list(case.sectors[i]) for i in term]
        bonds = [
            cy.Bond(
                cy.BD_IN if case.sign(operand, i) > 0 else cy.BD_OUT,
                list(map(list, case.sectors[i])),
                list(case.sectors[i].values()),
                symmetries,
            )
            for i in term
        ]
        dtype = cy.Type.ComplexDouble if case.dtype == "complex128" else cy.Type.Double
        tensor = cy.UniTensor(bonds, labels=list(term), dtype=dtype)
        for number in range(tensor.Nblocks()):
            key = tuple(
                listed[s] for listed, s in zip(charges, tensor.get_qindices(number), strict=True)
            )
            tensor.put_block_(cy.from_numpy(problem.blocks[operand][key]), number)
        return tensor

    a, b = convert(0), convert(1)
    in_c = case.terms[2]

    def block(result: Any, key: Key) -> Any:
        return result.get_block(_sector_numbers(case, in_c, [key])[0]).contiguous().numpy()

    yield Way("Contract", lambda: cy.Contract(a, b).permute(list(in_c)), block)
