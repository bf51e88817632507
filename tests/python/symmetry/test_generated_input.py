"""Legs and `sym` lists: any spelling means the same, and anything else gets a clear error."""

import numpy as np
import strategies as ours
import symtensor as st
from hypothesis import given
from hypothesis import strategies as some
from oracle import allowed


def draw_rule(data, world, equal):
    signs = data.draw(some.lists(some.sampled_from([1, -1]), min_size=1, max_size=3))
    axes = [data.draw(ours.axis(world, equal)) for _ in signs]
    first_block = sum(sign * axis.charges[0] for sign, axis in zip(signs, axes, strict=True))
    return axes, signs, data.draw(some.sampled_from([first_block, *world.charges()]))


@ours.seeded
@given(ours.worlds, some.data())
def test_legs_allow_what_the_rule_says(world, data):
    axes, signs, total = draw_rule(data, world, equal=False)
    legs = [data.draw(ours.leg(world, *pair)) for pair in zip(axes, signs, strict=True)]
    t = st.ones(legs, data.draw(ours.charge(world, total, shifts=sum(signs))))
    assert t.legs == tuple(axis.leg(world, sign) for axis, sign in zip(axes, signs, strict=True))
    assert np.array_equal(t.to_dense(), allowed(world, axes, signs, total))


@ours.seeded
@given(ours.worlds, some.data())
def test_a_sym_allows_what_the_rule_says_and_is_spelled_back(world, data):
    axes, signs, total = draw_rule(data, world, equal=True)
    shape = [axis.sizes[0] for axis in axes]
    t = st.ones(shape, data.draw(ours.sym(world, axes, signs, total)))
    assert np.array_equal(t.to_dense(), allowed(world, axes, signs, total))
    assert st.allclose(st.array(t.array, t.sym), t)


def outcome(make):
    """What it makes, or None after an error of ours. That of a binding lists C++ signatures."""
    try:
        return make()
    except (ValueError, TypeError) as error:
        message = str(error)
    assert "incompatible function arguments" not in message
    return None


@ours.seeded
@given(some.integers(0, 3), ours.junk)
def test_junk_in_a_sym(place, junk):
    sym = ["+-", [[0, 1], [0, 1]], 0, 2]
    sym[place] = junk
    t = outcome(lambda: st.ones((1, 1), sym))
    assert t is None or st.allclose(st.array(t.array, t.sym), t)


@ours.seeded
@given(some.sampled_from([st.Leg, st.Leg.from_charges]), ours.worlds, ours.junk, ours.junk)
def test_junk_in_a_leg(make, world, sectors, sign):
    for leg in map(
        outcome, [lambda: make(world.group(), sectors), lambda: make(world.group(), [], sign)]
    ):
        assert leg is None or leg.size == sum(leg.sectors.values())


@ours.seeded
@given(ours.junk)
def test_junk_as_a_group_or_a_total(junk):
    for group in map(outcome, [lambda: st.Group(junk), lambda: st.Group.crystal(junk)]):
        assert group is None or group.equal(0, None)
    t = outcome(lambda: st.ones([st.Leg(st.Group(2), {0: 1, 1: 1})], total=junk))
    assert t is None or t.size == 1
