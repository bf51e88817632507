"""A fused leg knows its parts, and a leg of sign 0 keeps its charges."""

import copy
import itertools
import pickle

import numpy as np
import pytest
import symtensor as st
from oracle import WORLDS, assert_close, generator, random_axis

U1 = st.Group(0)
A = st.Leg(U1, {-1: 2, 0: 3, 1: 2})
MISMATCH = "fused from"


def test_a_fused_leg_and_fused_plain_legs_that_run_in_another_order():
    spin = st.Leg(U1, {1: 1, -1: 1})
    x, v = st.random([spin, 3, -spin], seed=0), st.array(np.arange(6.0).reshape(2, 3))
    with pytest.raises(ValueError, match=MISMATCH):
        st.einsum("fp,f->p", x.fuse(0, 1), v.fuse(0, 1))


def test_those_that_run_in_the_same_order_fit():
    spin = st.Leg(U1, {-1: 1, 1: 1})
    x, v = st.random([spin, 3, -spin], seed=0), st.array(np.arange(6.0).reshape(2, 3))
    expected = np.einsum("ijp,ij->p", x.to_dense(), v.array)
    assert_close(st.einsum("fp,f->p", x.fuse(0, 1), v.fuse(0, 1)), expected)


def test_parts_whose_signs_shift_the_charges_round():
    odd = st.Leg(st.Group(4), {1: 1, 3: 1})
    x, y = st.ones([odd, odd, -st.fuse([odd, odd])]), st.ones([odd, -odd, -st.fuse([odd, -odd])])
    with pytest.raises(ValueError, match=MISMATCH):
        st.einsum("fx,fy->xy", x.fuse(0, 1), y.fuse(0, 1))


def through_a_file(t, folder):
    st.save(folder / "t.h5", t)
    return st.load(folder / "t.h5")


KEEPERS = [
    lambda t, _: t,
    lambda t, _: pickle.loads(pickle.dumps(t)),
    lambda t, _: st.ones(pickle.loads(pickle.dumps(t.legs))),
    lambda t, _: np.exp(copy.deepcopy(t).T.conj().conj() * 2).T,
    lambda t, _: st.qr(t, 0).Q @ st.qr(t, 0).R,
    lambda t, _: st.einsum("fk->kf", t, backend="numpy").T,
    lambda t, _: t.pad().unpad(t.legs),
    through_a_file,
]


@pytest.mark.parametrize("keep", KEEPERS)
def test_parts_that_do_not_match_are_refused(keep, tmp_path):
    x, y = st.random([A, A, -A], seed=0), st.random([-A, A, A], seed=1)
    fused_x, fused_y = keep(x.fuse(0, 1), tmp_path), y.fuse(0, 1)
    assert fused_x.legs[0].parts == (A, A)
    assert fused_x.split(0).legs == x.legs
    for call in (
        lambda: st.einsum("fk,fl->kl", fused_x, fused_y),
        lambda: st.tensordot(fused_x, fused_y, (0, 0)),
        lambda: fused_x + st.ones([st.fuse([A, -A]), -A]),
        lambda: fused_x.split(0, [A, -A]),
    ):
        with pytest.raises(ValueError, match=MISMATCH):
            call()


def test_a_leg_built_by_hand_fits():
    x = st.random([A, A, -A], seed=0).fuse(0, 1)
    by_hand = st.Leg(U1, x.legs[0].sectors)
    y = st.from_dense(x.to_dense(), [by_hand, -A])
    assert (by_hand, by_hand.parts) == (x.legs[0], ())
    assert st.vdot(x, y) == pytest.approx(x.norm() ** 2)
    assert st.allclose(y.split(0, [A, A]), x.split(0))
    assert (y + x).legs[0].parts == np.maximum(y, x).legs[0].parts == (A, A)
    with pytest.raises(ValueError, match="no record of being fused"):
        y.split(0)


def test_plain_legs_keep_their_record():
    x, y = st.ones([2, 3]).fuse(0, 1), st.ones([3, 2]).fuse(0, 1)
    assert np.exp(x + 1).split(0).shape == (2, 3)
    for call in np.add, np.maximum, st.vdot:
        with pytest.raises(ValueError, match=MISMATCH):
            call(x, y)


@pytest.mark.parametrize("world", WORLDS, ids=lambda world: world.name)
def test_fusing_never_changes_a_product(world):
    """With the parts in either order and of any signs, fused at once or in two steps."""
    rng, agreed = generator("fused", world.name), 0
    for _ in range(40):
        axis = random_axis(rng, world, equal=world.shift is not None, most_sectors=3, largest=2)
        while axis.charges is None:
            axis = random_axis(rng, world, equal=True)
        leg, tensors = axis.leg(world, 1), []
        if leg.size > 6:
            continue
        for seed in range(2):
            choices = [leg, leg, leg, -leg, leg.with_sign(0), leg.size]
            legs = [choices[at] for at in rng.integers(len(choices), size=3)]
            tensors.append(st.random([*legs, -st.fuse(legs)], seed=seed))
        expected = np.tensordot(*(t.to_dense() for t in tensors), [range(3)] * 2)
        ways = [lambda t: t.fuse(0, 1, 2), lambda t: t.fuse(1, 2).fuse(0, 1)]
        for one, other in itertools.product(ways, repeat=2):
            try:
                result = st.einsum("fx,fy->xy", one(tensors[0]), other(tensors[1]))
            except ValueError:
                continue
            assert_close(result, expected)
            agreed += 1
        assert st.allclose(ways[1](tensors[0]).split(0).split(1), tensors[0])
    assert agreed > 0


@pytest.mark.parametrize("left", [(0, 1, 2), (0,), (0, 1), (1, 2), (2, 0), ()])
def test_factors_multiply_back_with_a_charged_leg_of_sign_0(left):
    a = st.Leg(U1, {0: 1, 1: 1})
    t = st.random([a.with_sign(0), a, -a], seed=0)
    ordered = t.transpose([*left, *(leg for leg in range(3) if leg not in left)])
    u, s, vh = st.svd(t, left)
    for product in st.tensordot(*st.qr(t, left), 1), st.tensordot(st.tensordot(u, s, 1), vh, 1):
        assert product.legs == ordered.legs
        assert st.allclose(product, ordered)


@pytest.mark.parametrize("keep", KEEPERS[1:])
def test_a_leg_of_sign_0_keeps_its_charges(keep, tmp_path):
    t = st.random([A.with_sign(0), A.with_sign(0)], seed=0)
    assert keep(t, tmp_path).legs == t.legs
    assert (t @ t).legs == t.legs
    assert t.fuse(0, 1).split(0).legs == t.legs


def test_from_dense_names_the_total_that_fits():
    dense = st.ones([A, -A], total=1).to_dense()
    with pytest.raises(ValueError, match=r"total\D*1\b"):
        st.from_dense(dense, [A, -A])
