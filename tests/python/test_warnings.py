"""Names that look like NumPy's and mean something else. In all other tests, a warning fails."""

import numpy as np
import pytest
import symtensor as st
from numpy.testing import assert_array_equal

LEG = st.Leg(st.Group(2), {0: 2, 1: 2})
UNEVEN = st.Leg(st.Group(0), {0: 2, 1: 3})
SYM = ["+-", [[0, 1]] * 2, 0, 2]


def test_writing_by_index_sets_a_row_and_says_so():
    t = st.zeros([LEG, -LEG])
    with pytest.warns(
        st.SymtensorWarning, match=r"reduced form.*t\.block\(q1, q2\)\[i, j\]"
    ) as seen:
        t[1, 1] = 1
    assert [warning.filename for warning in seen] == [__file__]
    assert_array_equal(t.block(1, 1), [[0, 0], [1, 1]])
    assert issubclass(st.SymtensorWarning, UserWarning)


ON_THE_REDUCED_FORM = {
    "One element is": lambda t: t[1, 1],
    "Give that tensor 2 letters": lambda t: st.einsum("asb,asc->bc", t, t),
    "more letters": lambda t: np.einsum("kii->", t),
    "fuse": lambda t: t.reshape(-1),
    "t.flat": lambda t: t.ravel(),
    "put addresses": lambda t: t.put([0], [1.0]),
    "row per sector": st.diag,
    "from_dense": lambda t: t * np.ones(2),
    "an array beside": lambda t: np.allclose(t, np.ones((2, 2))),
    "array as out": lambda t: np.sqrt(t, out=np.empty((2, 2, 2))),
}
DERIVED = [
    lambda t: t,
    lambda t: (t @ t + t).conj(),
    lambda t: np.exp(t).astype(float).T.copy(),
    lambda t: st.qr(t, 0).Q * st.qr(t, 0).Q,
    st.zeros_like,
]


@pytest.mark.parametrize("derive", DERIVED)
@pytest.mark.parametrize(("message", "call"), ON_THE_REDUCED_FORM.items())
def test_the_reduced_form_warns_only_those_who_gave_legs(message, call, derive):
    call(derive(st.random((2, 2), SYM, seed=0)))
    t = derive(st.random([LEG, -LEG], seed=0))
    with pytest.warns(st.SymtensorWarning, match=message):
        call(t)


@pytest.mark.parametrize("legs", [[LEG, -LEG], [UNEVEN, -UNEVEN], [3, 3]])
@pytest.mark.parametrize(
    "call",
    [
        *(np.exp, np.log, np.cos, np.reciprocal, np.min, st.Tensor.min, st.Tensor.all),
        lambda s: 1 / s,
        lambda s: s + 1e-12,
        lambda s: 1 - s,
        lambda s: s**-0.5,
        lambda s: 2**s,
        lambda s: s / s,
        lambda s: (-s).max(),
        lambda s: np.maximum(s, 1e-12),
        lambda s: st.ones(s.legs) / s,
        lambda s: s.__iadd__(1),
    ],
)
def test_the_stored_zeros_of_factors(call, legs):
    t = st.random(legs, seed=1)
    for factor in st.svd(t, 0).S, st.eigh(st.einsum("ij,kj->ik", t, t.conj()), 0).D:
        with np.errstate(all="ignore"), pytest.warns(st.SymtensorWarning, match='"ii->i"'):
            call(factor)


def test_what_leaves_the_zeros_alone_is_quiet():
    t = st.random([UNEVEN, -UNEVEN], seed=1)
    s = st.svd(t, 0).S
    dense = s.to_dense()
    for call in np.sqrt, np.sin, abs, np.max, np.sum, lambda x: (x**2 + x * x) / 2 + 0:
        result = call(s)
        assert np.allclose(getattr(result, "to_dense", lambda r=result: r)(), call(dense))
    assert (1 / t).min() > 1
    assert np.exp(st.zeros([LEG, -LEG])).min() == 1
    assert np.exp(st.diag(np.ones((2, 2)), SYM)).min() == 1


def test_the_diagonal_of_unequal_sectors_is_a_vector():
    s = st.svd(st.random([UNEVEN, -UNEVEN], seed=1), 0).S
    assert_array_equal(st.diag(s), np.diag(s.to_dense()), strict=True)
    with pytest.raises(ValueError, match=r"use t\.fuse"):
        s.reshape(-1)
