"""The "numpy" backend: irrep alignment as dense array operations alone.

It follows the core's plan, as tables of blocks. The tables are always NumPy arrays; the data
belongs to any library of the array API standard, `xp`, and is never written in place.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symtensor._bindings import _core
from symtensor._tensor.arrays import NUMPY_TYPES


class _Blocks:
    """The blocks of one tensor in a grid of slots, each padded with zeros to one shape."""

    def __init__(self, table: _core.BlockTable) -> None:
        self.grid, self.indices, self.stored = table.grid, table.indices, table.stored
        self.shape = tuple(table.padded)
        self.volume = math.prod(self.shape)
        rows = np.asarray(table.rows)
        self.offsets, self.signs = rows[:, 0], np.array(table.signs)
        self.extents, self.strides = np.split(rows[:, 1:], 2, axis=1)

    def _unit_places(self) -> tuple[int, NDArray[np.int64]]:
        """A unit of elements, and for each unit in the slots its place in the data, or -1.

        The unit is a whole block if all lie unpadded and in C order, as in the reduced form.
        """
        used = self.offsets >= 0
        c_order = [math.prod(self.shape[axis + 1 :]) for axis in range(len(self.shape))]
        if (
            self.volume > 0
            and self.stored % self.volume == 0
            and np.all(self.offsets[used] % self.volume == 0)
            and np.all(self.extents[used] == self.shape)
            and np.all((self.strides[used] == c_order) | (self.extents[used] == 1))
        ):
            return self.volume, np.where(used, self.offsets // self.volume, -1)
        places, inside = self.offsets, used
        for axis, length in enumerate(self.shape):
            per_slot = (slice(None), axis) + (None,) * (axis + 1)
            places = places[..., None] + np.arange(length) * self.strides[per_slot]
            inside = inside[..., None] & (np.arange(length) < self.extents[per_slot])
        return 1, np.where(inside, places, -1).reshape(-1)

    def _signed(self, xp: Any, blocks: Any) -> Any:
        """With the fermionic sign of each slot, in any shape."""
        if np.all(self.signs > 0):
            return blocks
        by_slot = xp.reshape(blocks, (len(self.signs), self.volume))
        return xp.where(beside(xp, blocks, self.signs[:, None] > 0), by_slot, -by_slot)

    def gather(self, xp: Any, data: Any) -> Any:
        """From a tensor's flat data to the axes (slots..., block...)."""
        unit, places = self._unit_places()
        units = _take(xp, xp.reshape(data, (self.stored // unit, unit)), places)
        return xp.reshape(self._signed(xp, units), (*self.grid, *self.shape))

    def scatter(self, xp: Any, blocks: Any) -> Any:
        """The way back, with zeros wherever no slot reaches."""
        unit, places = self._unit_places()
        sources = np.full(self.stored // unit, -1)
        sources[places[places >= 0]] = np.flatnonzero(places >= 0)
        units = _take(xp, xp.reshape(self._signed(xp, blocks), (places.size, unit)), sources)
        return xp.reshape(units, (self.stored,))


def beside(xp: Any, data: Any, values: Any) -> Any:
    """`values` as an array on the device of `data`."""
    # JAX moves it there itself, and may have spread the data over several.
    device = None if hasattr(data, "sharding") else getattr(data, "device", None)
    return xp.asarray(values, device=device)


def _take(xp: Any, rows: Any, places: NDArray[np.int64]) -> Any:
    """The given rows, and zeros for -1. This is the paper's product with a Kronecker delta."""
    if rows.shape[0] == 0:
        rows = xp.concat([rows, beside(xp, rows, xp.zeros((1, rows.shape[1]), dtype=rows.dtype))])
    taken = xp.take(rows, beside(xp, rows, np.maximum(places, 0)), axis=0)
    if np.all(places >= 0):
        return taken
    zero = beside(xp, rows, xp.zeros((), dtype=rows.dtype))
    return xp.where(beside(xp, rows, places[:, None] >= 0), taken, zero)


def _multiply(xp: Any, a: _Blocks, b: _Blocks, c: _Blocks, data_a: Any, data_b: Any) -> Any:
    batch = [index for index in a.indices if index in b.indices and index in c.indices]
    rows = [index for index in a.indices if index not in b.indices]
    inner = [index for index in a.indices if index not in c.indices]
    columns = [index for index in b.indices if index not in a.indices]

    def fused(blocks: _Blocks, *roles: list[int]) -> tuple[list[int], list[int], list[int]]:
        """The order of axes that puts each role's slots beside its indices, and two shapes."""
        groups = [[0]] + [
            [1 + number] + [4 + blocks.indices.index(index) for index in role]
            for number, role in enumerate(roles)
        ]
        shape = [*blocks.grid, *blocks.shape]
        order = [axis for group in groups for axis in group]
        merged = [math.prod(shape[axis] for axis in group) for group in groups]
        return order, [shape[axis] for axis in order], merged

    def aligned(blocks: _Blocks, data: Any, *roles: list[int]) -> Any:
        order, _, merged = fused(blocks, *roles)
        return xp.reshape(xp.permute_dims(blocks.gather(xp, data), tuple(order)), tuple(merged))

    product = xp.matmul(
        aligned(a, data_a, batch, rows, inner), aligned(b, data_b, batch, inner, columns)
    )
    order, shape, _ = fused(c, batch, rows, columns)
    back = tuple(int(axis) for axis in np.argsort(order))
    return c.scatter(xp, xp.permute_dims(xp.reshape(product, tuple(shape)), back))


def _reduce(xp: Any, a: _Blocks, c: _Blocks, data: Any) -> Any:
    summed = [2 + axis for axis, index in enumerate(a.indices) if index not in c.indices]
    kept = [index for index in a.indices if index in c.indices]
    sums = xp.sum(a.gather(xp, data), axis=(1, *summed))
    return c.scatter(xp, xp.permute_dims(sums, (0, *(1 + kept.index(i) for i in c.indices))))


def contract(xp: Any, plan: _core.PlanTables, operands: Sequence[Any]) -> Any:
    """The flat data of the result, from that of the operands."""
    values = dict(enumerate(operands))
    for number, step in enumerate(plan.steps, start=len(operands)):
        tables = [_Blocks(table) for table in step.tables]
        inputs = [values.pop(value) for value in step.values]
        values[number] = (
            _reduce(xp, tables[0], tables[1], inputs[0])
            if len(inputs) == 1
            else _multiply(xp, tables[0], tables[1], tables[2], inputs[0], inputs[1])
        )
    (result,) = values.values()
    return result


def contract_in_numpy(
    subscripts: str,
    operands: list[_core.Tensor],
    out: _core.Tensor | None,
    alpha: complex,
    beta: complex,
    path: list[list[int]],
) -> _core.Tensor:
    plan = _core.plan_tables(subscripts, operands, out, alpha, beta, path)
    dtype = NUMPY_TYPES[plan.dtype]

    def flat(tensor: _core.Tensor) -> Any:
        in_order = tensor if tensor.is_flat else tensor.astype(tensor.dtype)
        return np.asarray(in_order.flat(), dtype=dtype)

    result = plan.new_result()
    np.copyto(result.flat(), contract(np, plan, [flat(one) for one in operands]))
    if alpha != 1:
        _core.multiply_in_place(result, alpha)
    if out is None:
        return result
    if beta != 0:
        _core.add_scaled(result, beta, out)
    _core.assign(out, result)
    _core.zero_holes(out)
    return out
