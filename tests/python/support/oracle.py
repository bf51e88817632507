"""Random symmetric tensors beside their dense forms.

The dense forms, and which of their elements are allowed, come from plain NumPy arithmetic on the
charges here. Nothing is shared with the library's planner.
"""

import itertools
import string
import zlib
from dataclasses import dataclass

import numpy as np
import symtensor as st

DTYPES = (np.float32, np.float64, np.complex64, np.complex128)
LATTICE = np.array([[-0.9, 0.9, 0.9], [0.9, -0.9, 1.1], [0.8, 0.9, -0.9]])


def generator(*key):
    return np.random.default_rng(zlib.crc32(repr(key).encode()))


@dataclass(frozen=True)
class World:
    """A group. For k-points, the moduli are the mesh and a charge counts steps along it."""

    name: str
    moduli: tuple
    shift: float | None = None

    def reduce(self, charges):
        moduli = np.array(self.moduli)
        return np.where(moduli > 0, charges % np.maximum(moduli, 1), charges)

    def charges(self):
        return np.array(list(itertools.product(*(range(n or 3) for n in self.moduli)))) - 1

    def label(self, charge, shifts=1):
        """A charge as the library takes it; a k-point holds the mesh's shift that many times."""
        if self.shift is None:
            return tuple(map(int, charge)) if len(charge) > 1 else int(charge[0])
        return tuple((charge / np.array(self.moduli) + shifts * self.shift) @ LATTICE)

    def group(self):
        return st.Group(*self.moduli) if self.shift is None else st.Group.crystal(LATTICE)

    def modulus(self):
        if self.shift is not None:
            return LATTICE
        return None if not any(self.moduli) else self.moduli if self.moduli[1:] else self.moduli[0]


WORLDS = [
    World("Z1", (1,)),
    World("Z2", (2,)),
    World("Z3", (3,)),
    World("Z4", (4,)),
    World("Z5", (5,)),
    World("Z2xZ2", (2, 2)),
    World("Z2xZ3", (2, 3)),
    World("U1", (0,)),
    World("U1xZ2", (0, 2)),
    World("U1xU1", (0, 0)),
    World("k3x1x1", (3, 1, 1), shift=0.0),
    World("k2x1x3-shifted", (2, 1, 3), shift=0.0516775),
]


@dataclass
class Axis:
    """An index: a charge and a size per sector, and the sector of each dense position."""

    charges: np.ndarray | None
    sizes: list
    sector_at: np.ndarray

    @property
    def in_order(self):
        return bool(np.all(np.diff(self.sector_at) >= 0))

    def leg(self, world, sign):
        if sign == 0:
            return st.Leg.plain(len(self.sector_at))
        labels = [world.label(charge) for charge in self.charges]
        if self.in_order:
            return st.Leg(world.group(), list(zip(labels, self.sizes, strict=True)), sign)
        return st.Leg.from_charges(world.group(), [labels[s] for s in self.sector_at], sign)


def make_axis(charges, sizes):
    return Axis(charges, list(sizes), np.repeat(np.arange(len(sizes)), sizes))


def random_axis(rng, world, equal, most_sectors=4, largest=3):
    if rng.random() < 0.12:
        return make_axis(None, [int(rng.integers(1, 4))])
    charges = rng.permutation(world.charges())
    if not (equal and world.shift is not None):  # The paper's form wants whole meshes.
        charges = charges[: rng.integers(min(2, len(charges)), min(most_sectors, len(charges)) + 1)]
    if equal:
        return make_axis(charges, [int(rng.integers(1, largest + 1))] * len(charges))
    axis = make_axis(charges, rng.choice(largest + 1, len(charges), p=_sizes_odds(largest)))
    if rng.random() < 0.2:
        axis.sector_at = rng.permutation(axis.sector_at)
    return axis


def _sizes_odds(largest):
    return [0.08] + [0.92 / largest] * largest


def random_values(rng, shape, dtype):
    values = rng.standard_normal(shape)
    if np.dtype(dtype).kind == "c":
        values = values + 1j * rng.standard_normal(shape)
    return np.asarray(values).astype(dtype)


def allowed(world, axes, signs, total):
    sums = np.zeros([len(axis.sector_at) for axis in axes] + [len(world.moduli)], dtype=int)
    for mode, (axis, sign) in enumerate(zip(axes, signs, strict=True)):
        if sign != 0:
            shape = [1] * len(axes) + [len(world.moduli)]
            shape[mode] = len(axis.sector_at)
            sums += sign * axis.charges[axis.sector_at].reshape(shape)
    return np.all(world.reduce(sums - total) == 0, axis=-1)


def reduced_form(world, axes, signs, total, dense):
    """None if the last sector is not determined. Blocks without one are filled with NaN."""
    modes = [mode for mode, sign in enumerate(signs) if sign != 0]
    block = [
        axis.sizes[0] if sign else sum(axis.sizes) for axis, sign in zip(axes, signs, strict=True)
    ]
    last = world.reduce(signs[modes[-1]] * axes[modes[-1]].charges)
    if len(np.unique(last, axis=0)) < len(last):
        return None
    counts = [len(axes[mode].sizes) for mode in modes]
    data = np.full(counts[:-1] + block, np.nan, dtype=dense.dtype)
    for sectors in np.ndindex(*counts):
        chosen = dict(zip(modes, sectors, strict=True))
        if not world.reduce(
            sum(signs[m] * axes[m].charges[s] for m, s in chosen.items()) - total
        ).any():
            starts = [chosen.get(mode, 0) * size for mode, size in enumerate(block)]
            data[sectors[:-1]] = dense[
                tuple(slice(a, a + n) for a, n in zip(starts, block, strict=True))
            ]
    return data


def scrambled(rng, data):
    """The same values with other strides: permuted, reversed and with gaps."""
    order = rng.permutation(data.ndim)
    steps = rng.choice([1, 1, 1, 1, -1, 2], data.ndim)
    memory = np.empty([data.shape[axis] * abs(steps[axis]) for axis in order], data.dtype)
    view = memory.transpose(np.argsort(order))[(*(slice(None, None, step) for step in steps), ...)]
    view[...] = data
    return view


def build(rng, world, axes, signs, total, dense, papers_form):
    label = world.label(total, shifts=sum(signs)) if any(signs) else None
    data = reduced_form(world, axes, signs, total, dense) if papers_form and any(signs) else None
    if data is None:
        return st.from_dense(
            dense, [a.leg(world, s) for a, s in zip(axes, signs, strict=True)], label
        )
    sectors = [[world.label(q) for q in a.charges] for a, s in zip(axes, signs, strict=True) if s]
    data = scrambled(rng, data) if rng.random() < 0.4 else data
    return st.array(data, [list(signs), sectors, label, world.modulus()])


def random_tensor(rng, world, axes, signs, dtype=np.float64, papers_form=False, total=None):
    """A tensor, at times a transposed or conjugated view, and its dense form."""
    signs = [
        0 if axis.charges is None else int(sign) for axis, sign in zip(axes, signs, strict=True)
    ]
    if total is None:
        total = np.zeros(len(world.moduli), dtype=int)
        for axis, sign in zip(axes, signs, strict=True):
            total += sign * rng.choice(axis.charges) if sign else 0
    mask = allowed(world, axes, signs, total)
    dense = np.asarray(random_values(rng, mask.shape, dtype) * mask)

    order = rng.permutation(len(axes)) if rng.random() < 0.25 else np.arange(len(axes))
    flip = -1 if rng.random() < 0.25 else 1
    stored = (dense.conj() if flip < 0 else dense).transpose(order)
    stored_signs = [flip * signs[mode] for mode in order]
    tensor = build(
        rng, world, [axes[m] for m in order], stored_signs, flip * total, stored, papers_form
    )
    tensor = tensor.transpose(np.argsort(order))
    return (tensor.conj() if flip < 0 else tensor), dense


@dataclass
class Problem:
    subscripts: str
    tensors: list
    dense: list

    def expected(self):
        return np.einsum(
            self.subscripts, *(x.astype(complex) for x in self.dense), optimize="greedy"
        )


def make_problem(rng, world, terms, output, plain_odds=0.0, largest=3):
    """Each index has a coefficient, which alternates in sign from one occurrence to the next."""
    equal = rng.random() < 0.5
    papers_form = equal and rng.random() < 0.7
    names = sorted(set("".join(terms)))
    largest = largest if len(names) <= 6 and not (equal and world.shift) else 2 - (len(names) > 6)
    axes = {name: random_axis(rng, world, equal, largest=largest) for name in names}
    signs = {name: rng.choice([1, -1, 1, -1, 1, -1, 2, -3]) for name in names}
    mixed = rng.random() < 0.3
    dtype = rng.choice(DTYPES)
    problem = Problem(",".join(terms) + "->" + output, [], [])
    for term in terms:
        orientation, own = rng.choice([1, -1]), []
        for name in term:
            own.append(orientation * signs[name])
            signs[name] *= -1
        dtype = rng.choice(DTYPES) if mixed else dtype
        if rng.random() < plain_odds:
            tensor = dense = random_values(rng, [len(axes[n].sector_at) for n in term], dtype)
        else:
            tensor, dense = random_tensor(
                rng, world, [axes[n] for n in term], own, dtype, papers_form
            )
        problem.tensors.append(tensor)
        problem.dense.append(dense)
    return problem


def shuffled(rng, names):
    return "".join(rng.permutation(list(names)))


def pair_problem(rng, world, s, t, v):
    """The paper's contraction of orders s + v and v + t, with its indices in any order."""
    left, right, summed = (string.ascii_letters[a:b] for a, b in [(0, s), (8, 8 + t), (26, 26 + v)])
    terms = [shuffled(rng, left + summed), shuffled(rng, summed + right)]
    return make_problem(rng, world, terms, shuffled(rng, left + right))


def network_problem(rng, world, operands):
    """Anything that NumPy takes: indices that repeat, are batched, or are summed in one operand."""
    names = list("abcdefg"[: rng.integers(2, 7)])
    terms = ["".join(rng.choice(names, rng.integers(0, 5), replace=True)) for _ in range(operands)]
    output = [name for name in sorted(set("".join(terms))) if rng.random() < 0.5]
    return make_problem(rng, world, terms, shuffled(rng, output), plain_odds=0.15)


def dense_of(result):
    return result.to_dense() if isinstance(result, st.Tensor) else np.asarray(result)


def assert_close(result, expected, single=False):
    actual = dense_of(result)
    assert actual.shape == np.shape(expected)
    single = single or actual.dtype in (np.float32, np.complex64)
    scale = max(1.0, np.abs(expected).max(initial=0))
    np.testing.assert_allclose(actual, expected, rtol=0, atol=(5e-5 if single else 1e-12) * scale)
