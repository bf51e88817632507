"""Hypothesis strategies for what users type. Each value comes with what it means."""

import string

import numpy as np
import symtensor as st
from hypothesis import settings
from hypothesis import strategies as some
from oracle import WORLDS, make_axis

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)

worlds = some.sampled_from(WORLDS)

junk = some.recursive(
    some.one_of(
        some.none(),
        some.booleans(),
        some.integers(-3, 4),
        some.sampled_from([2**31, 2**40 + 1, 2**63, -(2**70), 0.5, 2.0, np.nan, np.inf, 1j]),
        some.text("+-0 1a", max_size=3),
        some.sampled_from([b"+", range(2), np.arange(2), np.eye(2), np.array(1), st.Group(2)]),
    ),
    lambda items: (
        some.lists(items, max_size=3)
        | some.tuples(items, items)
        | some.dictionaries(some.integers(0, 2), items, max_size=2)
    ),
    max_leaves=6,
)
"""Anything that might be passed by mistake."""


def integer(value):
    return some.sampled_from([int, float, np.int64, np.int8, np.float32]).map(lambda f: f(value))


def sequence(items):
    return some.sampled_from([list, tuple, np.array]).map(lambda f: f(items))


@some.composite
def charge(draw, world, code, shifts=1):
    """Any of the ways to write it: moved by whole periods, and in any type."""
    periods = np.array([draw(some.integers(-2, 2)) for _ in world.moduli])
    label = world.label(code + periods * world.moduli, shifts)
    return draw(sequence(label) if isinstance(label, tuple) else integer(label))


@some.composite
def axis(draw, world, equal=False):
    """With equal sectors it has a whole mesh of k-points, as the paper's form wants."""
    codes = draw(some.permutations(list(world.charges())))
    if not (equal and world.shift is not None):
        codes = codes[: draw(some.integers(1, min(4, len(codes))))]
    if equal:
        return make_axis(np.array(codes), [draw(some.integers(1, 2))] * len(codes))
    return make_axis(np.array(codes), [draw(some.integers(0, 3)) for _ in codes])


@some.composite
def leg(draw, world, an_axis, sign):
    charges = [draw(charge(world, code)) for code in an_axis.charges]
    pairs = [(q, draw(integer(size))) for q, size in zip(charges, an_axis.sizes, strict=True)]
    hashable = [(tuple(q) if np.ndim(q) else q, size) for q, size in pairs]
    sectors = draw(some.sampled_from([pairs, tuple(pairs), dict(hashable), iter(pairs)]))
    return st.Leg(world.group(), sectors, draw(integer(sign)))


@some.composite
def sym(draw, world, axes, signs, total):
    symbols = ["-0+"[sign + 1] for sign in signs]
    return draw(some.sampled_from([list, tuple]))(
        [
            draw(
                some.sampled_from(["".join(symbols), " ".join(symbols), symbols]) | sequence(signs)
            ),
            [
                [draw(charge(world, code)) for code in one.charges]
                for one, sign in zip(axes, signs, strict=True)
                if sign
            ],
            draw(charge(world, total, shifts=sum(signs))),
            draw(some.sampled_from([world.modulus(), world.group()])),
        ]
    )


@some.composite
def subscripts(draw):
    """Valid ones, and a shape for each operand."""
    letters = draw(some.lists(some.sampled_from(string.ascii_letters), min_size=1, max_size=5))
    sizes = {letter: draw(some.integers(0, 3)) for letter in letters}
    batch = draw(some.lists(some.integers(1, 3), max_size=2))
    terms, shapes = [], []
    for _ in range(draw(some.integers(1, 4))):
        term = draw(some.lists(some.sampled_from(letters), max_size=3))
        shape = [sizes[letter] for letter in term]
        if draw(some.booleans()):
            at, own = draw(some.integers(0, len(term))), batch[draw(some.integers(0, 2)) :]
            shape[at:at] = [draw(some.sampled_from([1, size])) for size in own]
            term.insert(at, "...")
        terms.append(draw(some.sampled_from(["", " "])).join(term))
        shapes.append(shape)
    text = draw(some.sampled_from([",", ", "])).join(terms)
    if draw(some.booleans()):
        used = draw(some.permutations(sorted(set(text) & set(letters))))
        output = used[: draw(some.integers(0, len(used)))]
        output.insert(draw(some.integers(0, len(output))), "...")
        text += draw(some.sampled_from(["->", " -> "])) + "".join(output)
    return text, shapes
