"""What the equations take."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import symtensor as st
from symtensor import Tensor, einsum
from symtensor.pyscf._equations.contractions import add, direct_sum

BLOCKS = ("oooo", "ooov", "oovv", "ovov", "voov", "vovv")
"""Those of the integrals that are always stored."""

FAR = 1e14
"""The level of an orbital that only pads a sector: so far off that its amplitudes stay zero."""

Slabs = Callable[[], Iterable[tuple[Tensor, Tensor]]]
"""Builds <ab|cd> for a few a at a time: the `selector` [x, a] of those, and <xb|cd>."""


def add_vvvv(out: Tensor, factor: float, subscripts: str, vvvv: Any, *others: Tensor) -> None:
    """As `add`, but the first operand may come in `Slabs`. The letter z is reserved."""
    if not callable(vvvv):
        return add(out, factor, subscripts, vvvv, *others)
    for chosen, slab in vvvv():
        add(out, factor, f"z{subscripts[0]},z{subscripts[1:]}", chosen, slab, *others)


def diagonal_of(vvvv: Any) -> NDArray[Any]:
    """<ab|ab>, as a dense matrix."""
    if isinstance(vvvv, Tensor):
        return np.asarray(einsum("abab->ab", vvvv).to_dense())
    return np.asarray(sum(einsum("za,zbab->ab", *both).to_dense() for both in vvvv()))


class Levels(NamedTuple):
    """The energies of the orbitals, in the order of their legs."""

    occupied: NDArray[Any]
    virtual: NDArray[Any]

    def gaps(self, like: Tensor) -> Tensor:
        """The denominators of singles or doubles."""
        rank = like.ndim // 2
        return direct_sum(like, *[self.occupied] * rank, *[-self.virtual] * rank)


@dataclasses.dataclass
class Hamiltonian:
    """The blocks of the Fock matrix and of the integrals."""

    foo: Tensor
    fov: Tensor
    fvv: Tensor
    oooo: Tensor
    ooov: Tensor
    oovv: Tensor
    voov: Tensor
    vovv: Tensor
    # The equations in spin orbitals do without these two.
    ovov: Any = None
    vvvv: Any = None
    """A tensor, or `Slabs`."""

    def less(self, levels: Levels) -> Hamiltonian:
        """Without the levels on the diagonal of the Fock matrix, which an iteration divides by."""

        def reduced(block: Tensor, values: NDArray[Any]) -> Tensor:
            diagonal = np.where(abs(values) < FAR / 2, values, 0)
            result: Tensor = block - einsum("pq,q->pq", st.identity(block.legs[0]), diagonal)
            return result

        foo, fvv = reduced(self.foo, levels.occupied), reduced(self.fvv, levels.virtual)
        return dataclasses.replace(self, foo=foo, fvv=fvv)
