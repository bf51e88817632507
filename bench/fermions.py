"""Fermionic contractions beside the same ones without signs, and beside symmray."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import symtensor as st

from bench.ratios import Row, times_in_turns

Sectors = dict[Any, int]


class Contraction(NamedTuple):
    name: str
    subscripts: str
    moduli: tuple[int, ...]
    sectors: dict[str, Sectors]

    def operands(self, fermionic: bool) -> list[st.Tensor]:
        """The first has kets and bras in turn. The second has kets, but where it must fit."""
        group = st.Group(*self.moduli, fermionic=fermionic)
        first, second = self.subscripts.split("->")[0].split(",")
        signs = {x: (-1) ** at for at, x in enumerate(first)}
        return [
            st.random([st.Leg(group, self.sectors[x], sign(x)) for x in term], seed=0) - 0.5
            for term, sign in ((first, signs.get), (second, lambda x: -signs.get(x, -1)))
        ]


def hubbard_bond(size: int) -> Sectors:
    """The particles of each spin that pass a bond, with weights that fall off from none."""
    charges = list(itertools.product(range(-2, 3), repeat=2))
    sizes = dict.fromkeys(charges, 0)
    for _ in range(size):
        sizes[min(charges, key=lambda q: (sizes[q] + 0.5) * 2.0 ** np.dot(q, q))] += 1
    return {charge: n for charge, n in sizes.items() if n}


def hubbard_peps() -> Iterator[Contraction]:
    """Two sites along a bond; then a corner of CTMRG takes a site, and its conjugate."""
    for bond in (8, 12, 16):
        site = dict.fromkeys(itertools.product((0, 1), repeat=2), 1)
        sectors = dict.fromkeys("uldrULDRb", hubbard_bond(bond)) | dict.fromkeys("st", site)
        sectors |= dict.fromkeys("xy", hubbard_bond(2 * bond))
        for name, subscripts in (
            ("pair", "suldb,tUbDR->suldtUDR"),
            ("ket", "xlLuUy,suldr->xLUysdr"),
            ("bra", "xLUysdr,sULDR->xyrdDR"),
        ):
            yield Contraction(f"Hubbard PEPS {name}, bond {bond}", subscripts, (0, 0), sectors)


def others() -> Iterator[Contraction]:
    parity = dict.fromkeys("abcdkl", {0: 20, 1: 20})  # noqa: RUF024 (never changed)
    yield Contraction("Z2, interleaved", "akbl,lckd->acbd", (2,), parity)
    thin = dict.fromkeys("abcd", {0: 22, 1: 22}) | dict.fromkeys("kl", {0: 2, 1: 2})  # noqa: RUF024
    yield Contraction("Z2, a gate", "akblc,ldk->abdc", (2,), thin | {"d": {0: 8, 1: 8}})
    chain = dict.fromkeys("abc", hubbard_bond(1000)) | dict.fromkeys("st", hubbard_bond(5))
    yield Contraction("two sites of an MPS", "asb,btc->astc", (0, 0), chain)


def _symmrays_ways(subscripts: str, tensors: list[st.Tensor], ours: st.Tensor) -> list[Any]:
    """Its transposes are views with lazy signs, which is left so."""
    import symmray

    def convert(tensor: st.Tensor) -> Any:
        indices = [symmray.BlockIndex(leg.sectors, dual=leg.sign < 0) for leg in tensor.legs]
        return symmray.U1U1FermionicArray(indices, charge=(0, 0), blocks=dict(tensor.blocks()))

    first, second, output = subscripts.replace("->", ",").split(",")
    summed = [x for x in first if x in second]
    axes = tuple(tuple(map(term.index, summed)) for term in (first, second))
    order = tuple(map([x for x in first + second if x not in summed].index, output))
    a, b = map(convert, tensors)

    def way(x: Any, y: Any, **mode: str) -> Any:
        return symmray.tensordot(x, y, axes, **mode).transpose(order)

    packed = partial(way, a.to_packed(), b.to_packed())
    for charges, block in packed().to_blocksparse().phase_sync().blocks.items():
        assert np.abs(ours.block(*charges) - block).max() < 1e-10, "symmray differs"
    packed()  # It keeps a plan from its second use on.
    # Its other two modes take seconds or minutes for more blocks than this.
    modes = ("fused", "blockwise") if tensors[0].nblocks + ours.nblocks < 15_000 else ()
    return [packed, *(partial(way, a, b, mode=mode) for mode in modes)]


def all_ratios(threads: list[int]) -> Iterator[Row]:
    for case, team in itertools.product([*hubbard_peps(), *others()], threads):
        graded = case.operands(fermionic=True)
        signed = partial(st.einsum, case.subscripts, *graded)
        unsigned = partial(st.einsum, case.subscripts, *case.operands(fermionic=False))
        ours, plain = times_in_turns((signed, team), (unsigned, team), turns=8, seconds=0.05)
        what = f"{case.name} in {1e3 * ours:.2f} ms, over"
        yield {"what": f"{what} no signs", "threads": team, "ratio": plain / ours, "goal": 1 / 1.05}
        if "PEPS" not in case.name or team != max(threads):
            continue
        try:
            ways = _symmrays_ways(case.subscripts, graded, signed())
        except ModuleNotFoundError:
            print("symmray is missing")
            continue
        theirs = itertools.product(ways, threads)
        ours, *peers = times_in_turns((signed, team), *theirs, turns=1, seconds=0.05)
        yield {"what": f"{what} symmray", "threads": team, "ratio": min(peers) / ours, "goal": 3}
