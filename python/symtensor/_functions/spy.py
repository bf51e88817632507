"""A picture of a tensor's blocks."""

from __future__ import annotations

import importlib
import importlib.util
import math
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from symtensor._functions.linalg import Left
from symtensor._symmetry.arguments import as_axes
from symtensor._symmetry.leg import Leg, fuse
from symtensor._tensor.display import charge_text
from symtensor._tensor.tensor import Tensor, core_tensor, wrap

_MOST_BLOCKS = 100_000
_MOST_LABELS = 25
# Each tuple of sectors of one side, with its number of indices.
_Side = dict[tuple[int, ...], int]


def _blocks_by_charge(tensor: Tensor, rows: tuple[int, ...]) -> dict[Any, list[tuple[int, ...]]]:
    """The blocks, by the sector of the fused rows that they lie in."""
    legs, group = tensor.legs, tensor.group
    fused = fuse([legs[axis] for axis in rows] or [Leg.plain(1)])
    charges = [leg.charges for leg in legs]
    found: dict[int, list[tuple[int, ...]]] = {}
    for key in tensor._core.block_sectors():
        charge: Any = None
        for axis in (axis for axis in rows if legs[axis].sign):
            charge = group.add(charge, charges[axis][key[axis]], legs[axis].sign * fused.sign)
        found.setdefault(fused.find(charge) if fused.sign else 0, []).append(tuple(key))
    labels = fused.charges if fused.sign else (0,)
    return {labels[sector]: found[sector] for sector in sorted(found)}


def _lay_out(side: _Side, start: int) -> tuple[dict[tuple[int, ...], int], int]:
    """Where each tuple starts, and where the last one ends."""
    starts = {}
    for sectors in sorted(side):
        starts[sectors], start = start, start + side[sectors]
    return starts, start


def spy(tensor: Any, left: Left, ax: Any = None) -> Any:
    """Draws the blocks of a tensor, seen as a matrix. It needs matplotlib.

    Rows and columns are sorted by the charge of the legs `left`, so that the blocks gather on the
    diagonal: one dense matrix for each charge, which is what `einsum` multiplies and `svd` splits.
    A block's colour is the root mean square of its elements. White is forbidden, and not stored.

    Args:
        tensor: A tensor of up to 100,000 blocks.
        left: The numbers of the legs that form the rows. The others form the columns.
        ax: The matplotlib `Axes` to draw on. By default, those of a new figure.

    Returns:
        The `Axes`. Call `matplotlib.pyplot.show()` to see them, or `.figure.savefig(path)`.

    Examples:
        >>> leg = st.Leg(st.Group(0), {-1: 2, 0: 4, 1: 2})
        >>> st.spy(st.random([leg, leg, -leg]), left=(0, 1)).figure.savefig("blocks.png")
    """
    t = wrap(core_tensor(tensor))
    rows = normalize_axis_tuple(as_axes(left), t.ndim, "left")
    columns = tuple(axis for axis in range(t.ndim) if axis not in rows)
    if t.nblocks > _MOST_BLOCKS:
        raise ValueError(f"spy draws at most {_MOST_BLOCKS} blocks, but there are {t.nblocks}")
    if importlib.util.find_spec("matplotlib") is None:
        raise ImportError("spy needs matplotlib: pip install matplotlib")

    sizes = [leg.sizes for leg in t.legs]

    def side(keys: list[tuple[int, ...]], axes: tuple[int, ...]) -> _Side:
        return {
            tuple(key[axis] for axis in axes): math.prod(sizes[axis][key[axis]] for axis in axes)
            for key in keys
        }

    corners, colours, labels, bottom, right = [], [], {}, 0, 0
    for charge, keys in _blocks_by_charge(t, rows).items():
        top = bottom
        tops, bottom = _lay_out(side(keys, rows), bottom)
        lefts, right = _lay_out(side(keys, columns), right)
        labels[(top + bottom) / 2] = charge_text(charge)
        for key in keys:
            ((down, height),), ((across, width),) = (
                side([key], axes).items() for axes in (rows, columns)
            )
            y, x = tops[down], lefts[across]
            corners.append([(x, y), (x + width, y), (x + width, y + height), (x, y + height)])
            colours.append(np.linalg.norm(t.block_at(*key).ravel()) / math.sqrt(height * width))

    if ax is None:
        ax = importlib.import_module("matplotlib.pyplot").subplots(layout="constrained")[1]
    boxes = importlib.import_module("matplotlib.collections").PolyCollection(
        corners, array=colours, edgecolors="white", linewidths=0.5 if len(corners) < 2000 else 0
    )
    boxes.set_clim(0, None)
    ax.figure.colorbar(ax.add_collection(boxes), ax=ax, label="root mean square of a block")
    height, width = (math.prod(t.dense_shape[axis] for axis in axes) for axes in (rows, columns))
    ax.set(xlim=(0, max(width, 1)), xlabel=f"legs {list(columns)}: {width} columns")
    ax.set(ylim=(max(height, 1), 0), ylabel=f"legs {list(rows)}: {height} rows, by charge")
    shown = list(labels)[:: math.ceil(max(len(labels), 1) / _MOST_LABELS)]
    ax.set_yticks(shown, [labels[at] for at in shown])
    return ax
