"""The contractions that are timed."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import symtensor as st

Sectors = dict[tuple[int, ...], int]


@dataclass(frozen=True)
class Case:
    name: str
    family: str
    subscripts: str
    signs: tuple[str, str]
    moduli: tuple[int, ...]
    sectors: dict[str, Sectors]
    """Of each index."""
    dtype: str = "float64"

    @property
    def terms(self) -> list[str]:
        """The indices of A, of B and of the result."""
        return self.subscripts.replace("->", ",").split(",")

    @property
    def roles(self) -> tuple[str, str, str]:
        """The indices of the rows, the inner dimension and the columns."""
        a, b, c = self.terms
        return (
            "".join(index for index in a if index in c),
            "".join(index for index in a if index in b),
            "".join(index for index in b if index in c),
        )

    @property
    def is_uniform(self) -> bool:
        """Whether each index has all sectors of a finite group, and of one size."""
        return all(
            len(sectors) == math.prod(self.moduli) and len(set(sectors.values())) == 1
            for sectors in self.sectors.values()
        )

    def sign(self, operand: int, index: str) -> int:
        return 1 if self.signs[operand][self.terms[operand].index(index)] == "+" else -1

    def legs(self, operand: int) -> list[st.Leg]:
        group = st.Group(*self.moduli)
        return [st.Leg(group, self.sectors[i], self.sign(operand, i)) for i in self.terms[operand]]

    def operands(self) -> list[st.Tensor]:
        return [st.random(self.legs(i), dtype=self.dtype, seed=i) for i in range(2)]


def cyclic(
    name: str,
    family: str,
    subscripts: str,
    signs: str,
    moduli: int | tuple[int, ...],
    sizes: dict[str, int],
    dtype: str = "float64",
) -> Case:
    """`sizes` maps runs of indices, such as "ijk", to the size of their sectors."""
    moduli = moduli if isinstance(moduli, tuple) else (moduli,)
    charges = list(itertools.product(*map(range, moduli)))
    sectors = {i: dict.fromkeys(charges, size) for run, size in sizes.items() for i in run}
    first, second = signs.split()
    return Case(name, family, subscripts, (first, second), moduli, sectors, dtype)


# Summed legs are opposite throughout, since some peers insist on it.
CC1 = ("ijkl,mnkl->ijmn", "++-- --++")
CC2 = ("opij,opkm->ijmk", "--++ ++--")
CC3 = ("opmn,opij->ijmn", "++-- --++")
MM = ("ij,jk->ik", "+- +-")
MPS = ("ijk,klm->ijlm", "++- ++-")
PEPS = ("ijkl,klmn->ijmn", "++-- ++--")
RING = ("kaic,jkbc->ijab", "--++ ++--")


def paper_cases(full: bool) -> Iterator[Case]:
    """The paper's table of dimensions. The small versions keep G and shrink the sectors."""
    table = [
        ("CC1a", CC1, 8, {"ijkl": (32, 10), "mn": (16, 5)}),
        ("CC2a", CC2, 8, {"ijk": (32, 12), "mop": (16, 6)}),
        ("CC3a", CC3, 8, {"ij": (32, 12), "mnop": (16, 6)}),
        ("CC1b", CC1, 16, {"ijkl": (16, 6), "mn": (8, 4)}),
        ("CC2b", CC2, 16, {"ijk": (16, 6), "mop": (8, 4)}),
        ("CC3b", CC3, 16, {"ij": (16, 8), "mnop": (8, 4)}),
        ("MMa", MM, 2, {"ijk": (10000, 800)}),
        ("MMb", MM, 100, {"ijk": (2000, 220)}),
        ("MPSa", MPS, 2, {"ikm": (3000, 240), "j": (10, 10), "l": (1, 1)}),
        ("MPSb", MPS, 5, {"ikm": (700, 100), "j": (10, 10), "l": (1, 1)}),
        ("PEPSa", PEPS, 2, {"ij": (400, 80), "klmn": (20, 10)}),
        ("PEPSb", PEPS, 10, {"ij": (64, 20), "klmn": (8, 4)}),
    ]
    for name, (subscripts, signs), order, sizes in table:
        chosen = {run: pair[0 if full else 1] for run, pair in sizes.items()}
        yield cyclic(name if full else f"{name}-small", "paper", subscripts, signs, order, chosen)


def mps_case(name: str, bond: int) -> Case:
    """A left environment times a two-site wave function, with U(1) charge 2Sz."""
    weights = {q: math.exp(-(q**2) / (2 * 3.0**2)) for q in range(-20, 21, 2)}
    sizes = {(q,): round(bond * weight / sum(weights.values())) for q, weight in weights.items()}
    virtual: Sectors = {charge: size for charge, size in sizes.items() if size > 0}
    site: Sectors = {(-1,): 1, (1,): 1}
    operator: Sectors = {(-2,): 1, (0,): 3, (2,): 1}
    sectors = {"a": virtual, "b": virtual, "c": virtual, "w": operator, "s": site, "t": site}
    return Case(name, "design", "awb,bstc->awstc", ("++-", "+++-"), (0,), sectors)


def bell(size: int, factors: int, width: float) -> Sectors:
    """About `size` indices, spread over the charges of so many factors U(1)."""
    charges = itertools.product(range(-7, 8), repeat=factors)
    weights = {q: math.exp(-sum(x * x for x in q) / (2 * width**2)) for q in charges}
    scale = size / sum(weights.values())
    sizes = {q: round(scale * weight) for q, weight in weights.items()}
    return {q: n for q, n in sizes.items() if n} or {(0,) * factors: 1}


def hubbard_case() -> Case:
    """As `mps_case`, with the numbers of up and of down electrons as charges."""
    bond, site = bell(1000, 2, 1.1), dict.fromkeys(itertools.product((0, 1), repeat=2), 1)
    operator: Sectors = {(0, 0): 2, (1, 0): 1, (-1, 0): 1, (0, 1): 1, (0, -1): 1}
    sectors = {"a": bond, "b": bond, "c": bond, "w": operator, "s": site, "t": site}
    return Case("hubbard", "design", "awb,bstc->awstc", ("++-", "+++-"), (0, 0), sectors)


def design_cases() -> Iterator[Case]:
    yield cyclic("ring27", "design", *RING, (3, 3, 3), {"ijkabc": 4}, "complex128")
    yield cyclic("ring8", "design", *RING, (2, 2, 2), {"ijk": 4, "abc": 22}, "complex128")
    yield cyclic("64x2", "design", *PEPS, 64, {"ijklmn": 2})
    yield mps_case("mps1k", 1024)
    yield mps_case("mps64", 64)
    yield hubbard_case()
    bond: Sectors = {(q,): size for q, size in zip(range(-2, 3), (2, 5, 8, 5, 2), strict=True)}
    yield Case(
        "peps-u1",
        "design",
        "iajb,bkal->ikjl",
        ("++--", "++--"),
        (0,),
        dict.fromkeys("iajbkl", bond),
    )
    yield cyclic("tiny", "design", *MM, 2, {"ijk": 2})


def memory_cases() -> Iterator[Case]:
    yield cyclic("dress", "memory", "ac,ijcb->ijab", "-+ ++--", 16, {"ijabc": 8})
    yield cyclic("dress-last", "memory", "ijac,cb->ijab", "++-- +-", 16, {"ijabc": 8})
    yield cyclic("outer", "memory", "ia,jb->ijab", "+- +-", 4, {"ijab": 24})
    yield cyclic("dot", "memory", "ijab,ijab->", "++-- --++", 16, {"ijab": 8})
    yield cyclic("dot-crossed", "memory", "ijab,ijba->", "++-- --++", 16, {"ijab": 8})
    yield cyclic("gemv", "memory", "ijab,jb->ia", "++-- -+", 16, {"ijab": 8})


def stv_cases() -> Iterator[Case]:
    """G = 4, and a fortieth of the paper's flops while the tensors fit in memory."""
    flops, most_elements = 2e9, 25e6
    sweep = [(1, 1, 1), (2, 1, 1), (1, 1, 2), (2, 2, 1), (2, 1, 2), (3, 1, 1), (1, 1, 3), (2, 2, 2)]
    for s, t, v in sweep:
        size = round((flops / 2 / 4 ** (s + t + v - 2)) ** (1 / (s + t + v)))
        order = max(s + t, s + v, t + v)
        size = min(size, int((most_elements / 4 ** (order - 1)) ** (1 / order)))
        left, right, summed = "abc"[:s], "xyz"[:t], "klm"[:v]
        subscripts = f"{left}{summed},{summed}{right}->{left}{right}"
        signs = f"{'+' * s}{'-' * v} {'+' * v}{'-' * t}"
        yield cyclic(f"stv{s}{t}{v}", "stv", subscripts, signs, 4, {left + right + summed: size})


def scaling_cases() -> Iterator[Case]:
    """The paper's cost against G, on one thread."""
    for order in (4, 8):
        yield cyclic(f"MM-G{order}", "scaling", *MM, order, {"ijk": 200})
    for order in (4, 6):
        yield cyclic(f"CC1-G{order}", "scaling", *CC1, order, {"ijkl": 4, "mn": 8})
    for order in (2, 4, 6):
        yield cyclic(f"PEPS-G{order}", "scaling", *PEPS, order, {"ij": 16, "klmn": 4})


def all_cases() -> list[Case]:
    return [
        *paper_cases(full=False),
        *design_cases(),
        *memory_cases(),
        *stv_cases(),
        *scaling_cases(),
    ]
