"""A write is seen or refused, and never lost."""

import operator

import numpy as np
import pytest
import symtensor as st
from numpy.testing import assert_array_equal

LEG = st.Leg(st.Group(3), {0: 2, 1: 2, 2: 2})
SYM = ["+-", [range(3)] * 2, 0, 3]
IN_PLACE = ["iadd", "isub", "imul", "itruediv", "ipow", "ifloordiv", "imod"]


@pytest.mark.parametrize("sym", [SYM, None])
@pytest.mark.parametrize("name", IN_PLACE)
def test_in_place_operators_reach_the_shared_array(name, sym):
    data = np.full((3, 2, 2), 3.0)
    t, update = st.array(data, sym), getattr(operator, name)
    expected = data.copy()
    for other, values in (2, 2), (st.array(data * 0 + 4, sym), 4), (np.array([5, 2]), [5, 2]):
        assert update(t, other) is t
        assert_array_equal(data, update(expected, np.array(values)))
    with pytest.raises(
        TypeError if name in IN_PLACE[-2:] else ValueError, match=r"complex|support"
    ):
        update(t, 1j)
    assert_array_equal(data, expected)


def test_a_product_in_place():
    data = np.full((3, 2, 2), 3.0)
    t = st.array(data, SYM)
    t @= t
    assert_array_equal(data, np.full((3, 2, 2), 18))
    with pytest.warns(st.SymtensorWarning, match="write a = a @ b"):
        t @= st.ones([LEG, -LEG], total=1)
    assert (t.total, t.max(), data.max()) == (1, 36, 18)


NO_VIEWS = [lambda t: st.einsum("ii->i", t), lambda t: t.real, lambda t: np.imag(t).T]


@pytest.mark.parametrize("take", NO_VIEWS)
def test_copies_that_numpy_makes_views_refuse_writes_or_warn(take):
    t = st.ones((2, 2), SYM) * (1 + 1j)
    part = take(t)
    for write in (
        lambda: part.__setitem__(..., 5),
        lambda: part.put([0], [5]),
        lambda: np.copyto(part.array, 5),
        lambda: next(part.blocks())[1].fill(5),
    ):
        with pytest.raises(ValueError, match=r"is a copy here|read-only"):
            write()
    for write in (
        lambda: part.__imul__(2),
        lambda: part.__ipow__(1),
        lambda: st.assign(part, part),
        lambda: np.negative(part, out=part),
        lambda: st.einsum("...->...", part, out=part),
    ):
        with pytest.warns(st.SymtensorWarning, match="is a copy here"):
            write()
    own = part.copy()
    own[...] = 5
    assert own.min() == 5
    assert st.allclose(part, take(t) * -2)


def test_the_diagonal_of_an_array_is_read_only():
    with pytest.raises(ValueError, match="read-only"):
        st.einsum("ii->i", np.eye(2))[...] = 5


def test_numpys_views_of_a_plain_tensor_are_views():
    t = st.zeros([2, 2])
    np.einsum("ii->i", t)[...] = 1
    t[0][1] = 2
    t.T[0, 1] = 3
    t[:, :1] *= 2
    assert_array_equal(t.array, [[2, 2], [6, 1]])


@pytest.mark.parametrize(
    "view",
    [
        lambda t: t.block(0, 0),
        lambda t: t.flat,
        lambda t: t.array[0],
        lambda t: t.T.block(0, 0),
        lambda t: next(t.blocks())[1].imag,
    ],
)
@pytest.mark.parametrize("view_first", [True, False])
def test_a_conjugate_keeps_its_values(view, view_first):
    t = st.random([LEG, -LEG], dtype=complex, seed=0)
    expected = t.to_dense().conj()
    if view_first:
        held, c = view(t), t.conj()
    else:
        c, held = t.conj(), view(t)
    held[...] = 0
    assert_array_equal(c.to_dense(), expected)
    assert not np.array_equal(t.to_dense().conj(), expected)


@pytest.mark.parametrize("dtype", [float, complex])
def test_a_conjugate_outlives_writes_to_the_users_array(dtype):
    data = np.ones((3, 2, 2), dtype)
    c = st.array(data, SYM).conj()
    data[...] = 0
    assert c.sum() == 12


def test_an_update_of_the_array_keeps_the_tensor_as_it_was_made():
    t = st.ones([LEG, LEG, -LEG]).fuse(0, 1)
    t.array *= 2
    assert t.split(0).min() == 2
