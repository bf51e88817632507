"""Pickles. Stored ones call the `restore` functions by name, so those must stay as they are."""

from __future__ import annotations

from typing import Any

from symtensor import _core
from symtensor._archives import DictArchive
from symtensor._legs import Group, Leg
from symtensor._tensor import Tensor, wrap


def restore_group(moduli: tuple[int, ...], reciprocal_vectors: list[list[float]]) -> Group:
    return Group.crystal(reciprocal_vectors) if reciprocal_vectors else Group(moduli)


def reduce_tensor(tensor: Tensor) -> tuple[Any, ...]:
    """The vectors of the file format, with its version and checksums."""
    members: dict[str, Any] = {}
    _core.write_tensor(_core.PythonArchive(DictArchive(members)), tensor._core)
    return restore_tensor, (members,)


def restore_tensor(members: dict[str, Any]) -> Tensor:
    return wrap(_core.read_tensor(_core.PythonArchive(DictArchive(members))))


def reduce_leg(leg: Leg) -> tuple[Any, ...]:
    """A leg travels as that of a tensor without elements."""
    return restore_leg, (
        wrap(_core.zeros([leg._core, Leg.plain(0)._core], 0, _core.DType.float64)),
    )


def restore_leg(holder: Tensor) -> Leg:
    return holder.legs[0]
