"""Calls of commit 440b821 that its signatures do not show: `*args`, and attributes set later."""

import numpy as np
import pytest
import symtensor as st

LEG = st.Leg(st.Group(3), {0: 2, 1: 2, 2: 2})
SYM = ["+-", [range(3)] * 2, 1, 3]


@pytest.mark.parametrize("make", [st.zeros, st.ones, st.random])
def test_either_form_by_keyword_and_by_position(make):
    in_order = (None,) if make is st.random else (np.complex64, "numpy")
    for t in (
        make(legs=[LEG, -LEG], total=1, dtype=np.complex64),
        make([LEG, -LEG], 1, np.complex64),
        make(iter([LEG, -LEG]), 1, dtype=np.complex64, comm=None, engine=None),
        make(shape=(2, 2), sym=SYM, dtype=np.complex64, backend="numpy"),
        make((2, 2), SYM, *in_order).astype(np.complex64),
    ):
        assert (t.legs, t.total, t.dtype) == ((LEG, -LEG), 1, np.complex64)


def test_seeds_give_the_same_numbers():
    for t in (
        st.random([LEG, -LEG], 1, float, 5),
        st.random(legs=[LEG, -LEG], total=1, seed=5),
        st.random((2, 2), SYM, seed=5),
    ):
        assert list(t.flat[:2]) == [0.9798413679101445, 0.10586891218534489]


def test_attributes_outside_the_classes():
    assert st.tensor is st.Tensor
    assert st.__version__[0].isdigit()
    assert st.svd(st.ones([2, 2]), 0).discarded_weight == 0


def test_a_subclass_of_tensor_is_an_operand():
    class Labelled(st.Tensor):
        pass

    t = Labelled(np.ones((3, 2, 2)), SYM)
    assert st.vdot(t, t) == st.einsum("ij,ij->", t, t) == (t + t).sum() / 2 == 12
