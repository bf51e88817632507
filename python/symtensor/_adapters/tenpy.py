"""To and from TeNPy's `np_conserved.Array`, block by block. The dense forms are the same."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from symtensor._functions.creation import zeros
from symtensor._symmetry.group import Group
from symtensor._symmetry.leg import Leg
from symtensor._tensor.tensor import Tensor, core_tensor, wrap


def _places(leg: Leg, theirs: Any) -> Iterator[tuple[int, slice]]:
    """For each block of TeNPy's leg, our sector and the part of it. Theirs may repeat a charge."""
    filled = [0] * len(leg.sizes)
    sector_at = np.zeros(leg.size + 1, int)
    for sector in range(len(filled)):
        sector_at[leg.positions(sector)] = sector
    for start, stop in itertools.pairwise(theirs.slices.tolist()):
        sector = int(sector_at[start])
        yield sector, slice(filled[sector], filled[sector] + stop - start)
        filled[sector] += stop - start


def from_tenpy(array: Any) -> Tensor:
    """A copy of a TeNPy array, with its legs in the same order. `qconj` becomes the sign.

    Args:
        array: An `np_conserved.Array`. Its labels are dropped, so transpose it first. A pipe
            becomes one leg, without a record of its parts.

    Examples:
        >>> import tenpy
        >>> st.from_tenpy(tenpy.SpinHalfSite(conserve="Sz").Sp).total
        2
    """
    if not hasattr(array, "chinfo"):
        raise TypeError(f"from_tenpy needs an np_conserved.Array, got {type(array).__name__}")
    group = Group(*(0 if modulus == 1 else modulus for modulus in array.chinfo.mod.tolist()))
    legs = [
        Leg.from_charges(group, leg.to_qflat().tolist(), int(leg.qconj))
        if group.moduli
        else Leg.plain(leg.ind_len)
        for leg in array.legs
    ]
    tensor = zeros(legs, array.qtotal.tolist() if group.moduli else None, array.dtype)
    places = [list(_places(*both)) for both in zip(legs, array.legs, strict=True)]
    for block, _, _, numbers in array:
        sectors, part = zip(*(of[n] for of, n in zip(places, numbers, strict=True)), strict=True)
        if block.size:
            tensor.block_at(*sectors)[part] = block
    return tensor


def to_tenpy(tensor: Any, labels: Sequence[str] | None = None, chinfo: Any = None) -> Any:
    """A copy as a TeNPy array. A plain leg gets charge 0.

    Args:
        tensor: A tensor over Zn, U(1) or a product of those.
        labels: A name for each leg.
        chinfo: TeNPy's `ChargeInfo`, such as `site.leg.chinfo`, if its names of charges matter.

    Examples:
        >>> st.to_tenpy(st.identity(st.Leg(st.Group(0), {0: 1, 1: 2})), ["p", "p*"]).shape
        (3, 3)
    """
    from tenpy.linalg import np_conserved as npc  # noqa: PLC0415 (optional)

    ours = wrap(core_tensor(tensor))
    moduli = [modulus or 1 for modulus in ours.group.moduli]
    group = ours._core.group
    if group.is_crystal or group.is_fermionic or 1 in group.moduli or not ours.ndim:
        raise ValueError(f"to_tenpy: TeNPy has no array with {ours.ndim} legs on {ours.group}")
    chinfo = npc.ChargeInfo(moduli) if chinfo is None else chinfo
    if chinfo.mod.tolist() != moduli:
        raise ValueError(f"to_tenpy: chinfo has mod {chinfo.mod}, but the tensor needs {moduli}")

    def their_leg(leg: Leg) -> Any:
        charges = np.zeros((leg.size, len(moduli)), int)
        if not leg.is_plain:
            charges += abs(leg.sign) * np.reshape(leg.dense_charges, charges.shape).astype(int)
        # Cut where our sectors change, which the charges do not show if the sign is 0 or 2.
        given = leg.dense_charges
        starts = [i for i in range(leg.size) if i == 0 or given[i] != given[i - 1]]
        valid, qconj = chinfo.make_valid(charges[starts]), -1 if leg.sign < 0 else 1
        return npc.LegCharge.from_qind(chinfo, [*starts, leg.size], valid, qconj)

    legs = [their_leg(leg) for leg in ours.legs]
    total = np.reshape(ours.total, -1)[: len(moduli)]
    array = npc.zeros(legs, ours.dtype, total, labels)
    places = [list(enumerate(_places(*both))) for both in zip(ours.legs, legs, strict=True)]
    for sectors in ours._core.block_sectors():
        block = ours.block_at(*sectors)
        pieces = (
            [(number, part) for number, (at, part) in of_leg if at == sector]
            for of_leg, sector in zip(places, sectors, strict=True)
        )
        for piece in itertools.product(*pieces):
            numbers, part = zip(*piece, strict=True)
            array.get_block(np.array(numbers, np.intp), insert=True)[...] = block[part]
    return array
