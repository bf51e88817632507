"""Calls of NumPy on tensors give what they give on the dense form, or are refused."""

import collections
import itertools

import numpy as np
import pytest
import symtensor as st
from hypothesis import given
from hypothesis import strategies as some
from numpy.testing import assert_allclose, assert_array_equal
from oracle import DTYPES
from strategies import seeded

LEG = st.Leg(st.Group(0), {0: 2, 1: 3})
UFUNCS = sorted(
    {f for f in vars(np).values() if isinstance(f, np.ufunc) and not f.signature},
    key=lambda f: f.__name__,
)
NUMBERS = [2, 0.5, 1j, 2 + 0j, True, np.int8(2), np.int64(2), np.float16(2), np.float32(2)]
NUMBERS += [np.float64(2), np.complex64(2), np.complex128(1j), np.array(2.0), np.array(2, "i1")]


def dense(value):
    return value.to_dense() if isinstance(value, st.Tensor) else value


@some.composite
def tensors(draw, legs):
    dtype, seed = draw(some.sampled_from(DTYPES)), draw(some.integers(0, 9))
    return st.random(legs, dtype=dtype, seed=seed) * draw(some.sampled_from([1, -1]))


def keywords(**choices):
    return some.fixed_dictionaries(
        {}, optional={k: some.sampled_from(v) for k, v in choices.items()}
    )


def compare(call, operands, mask=True, may_refuse=False):
    """Whether the call was made."""
    with np.errstate(all="ignore"):
        try:
            expected = call(*map(dense, operands))
        except (TypeError, ValueError, IndexError):
            return False
        try:
            actual = call(*operands)
        except (TypeError, ValueError):
            if may_refuse:
                return False
            raise
    pairs = zip(actual, expected, strict=True) if type(expected) is tuple else [(actual, expected)]
    for got, wanted in pairs:
        got, wanted = np.asarray(dense(got)), np.asarray(wanted)
        assert got.shape == wanted.shape
        if wanted.dtype.kind in "fc" or mask is True:
            assert got.dtype == wanted.dtype
        assert_allclose(got, np.where(mask, wanted, 0), rtol=1e-4, atol=1e-5)
    return True


@pytest.mark.parametrize("legs", [[LEG, -LEG], [2, 3], []])
@pytest.mark.parametrize("dtype", DTYPES)
def test_every_ufunc_with_every_type_of_number(dtype, legs):
    t = st.random(legs, dtype=dtype, seed=0)
    mask = st.ones(legs).to_dense() > 0 if LEG in legs else True
    calls = 0
    for ufunc in UFUNCS:
        others = [[]] if ufunc.nin == 1 else [[one] for one in (*NUMBERS, t.astype("F") * 2)]
        for other, order in itertools.product(others, (1, -1)):
            calls += compare(ufunc, [t, *other][::order], mask)
    assert calls > 400


@pytest.mark.parametrize("number", NUMBERS, ids=repr)
@pytest.mark.parametrize("dtype", DTYPES)
def test_operators_promote_as_in_numpy(dtype, number):
    t = st.random([LEG, -LEG], dtype=dtype, seed=0)
    for call in (lambda x: x * number), (lambda x: number / x), (lambda x: x - number):
        assert compare(call, [t], t.to_dense() != 0)


@pytest.mark.parametrize("integer", ["?", "i1", "u2", "i4", "i8"])
def test_arrays_of_integers_promote_as_in_numpy(integer):
    t, values = st.random([2, 2], dtype="f", seed=0), np.ones((2, 2), integer)
    for call in np.add, np.maximum, np.matmul, st.tensordot, lambda a, b: st.einsum("ij,jk", a, b):
        assert call(t, values).dtype == np.result_type("f", integer)


OPTIONS = {
    "dtype": [None, "f", "d", "D", int],
    "casting": ["no", "safe", "same_kind"],
    "order": ["C", "F", "K"],
}


@seeded
@given(some.data(), some.sampled_from([[LEG, -LEG], [3, 3]]))
def test_keywords_of_ufuncs_and_products(data, legs):
    operands = [data.draw(tensors(legs)) for _ in range(2)]
    options = data.draw(keywords(**OPTIONS))
    out_type = data.draw(some.sampled_from([None, *DTYPES]))
    refusable = options.get("order") == "F" or options.get("dtype") is int
    refusable |= options.get("casting") == "same_kind" and out_type in (np.float32, np.complex64)
    for function in (
        *(np.add, np.multiply, np.matmul),
        lambda a, b, **given: np.conjugate(a, **given),
        lambda a, b, **given: np.einsum("ij,jk->ik", a, b, **given),
    ):

        def call(a, b, out=None, function=function):
            result = function(a, b, **options, **({} if out is None else {"out": out}))
            assert out is None or result is out
            return result

        out = [] if out_type is None else [st.zeros(legs, dtype=out_type)]
        if not compare(call, operands + out, may_refuse=refusable) and "casting" in options:
            with pytest.raises((TypeError, ValueError)):
                call(*operands, *out)


FUNCTIONS = {
    np.sum: {"axis": [None, 0, -1, (0, 1)], "dtype": ["D"], "keepdims": [True], "initial": [2]},
    np.mean: {"axis": [None, 0, -1], "dtype": ["D"], "keepdims": [True]},
    np.max: {"axis": [None, 0], "initial": [-0.5, 5], "where": [False]},
    np.min: {"axis": [None, 1], "initial": [-5, 0.01], "keepdims": [True]},
    np.any: {"axis": [None, 0]},
    np.trace: {"offset": [1], "dtype": ["D"]},
    np.linalg.norm: {"ord": [None, "fro", "nuc", 1, 2, -2, np.inf], "axis": [0], "keepdims": [1]},
    np.copy: {"order": ["C", "F"]},
    np.zeros_like: {"dtype": ["F", int], "shape": [(2,)], "order": ["C"]},
    np.transpose: {"axes": [None, (1, 0), (0, 1)]},
}


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
@seeded
@given(data=some.data(), legs=some.sampled_from([[LEG, -LEG], [LEG, -LEG, 2], [3, 3]]))
def test_keywords_of_functions(function, data, legs):
    t, options = data.draw(tensors(legs)), data.draw(keywords(**FUNCTIONS[function]))
    compare(lambda x: function(x, **options), [t], may_refuse=bool(options) and LEG in legs)


@pytest.mark.parametrize(
    "call",
    [
        lambda t: t.sum(0),
        lambda t: np.sum(t, axis=-1),
        lambda t: np.mean(t, 1),
        *(lambda t, ord=ord: np.linalg.norm(t, ord) for ord in (1, 2, np.inf, "fro", "nuc")),
        lambda t: np.vdot(t, t),
        lambda t: np.einsum("ij,jk", t, t, dtype=np.float64),
        lambda t: np.einsum("ij,jk", t, t, order="C"),
        lambda t: np.einsum("ij,jk,kl", t, t, t, optimize=("greedy", 1000)),
        lambda t: np.matmul(t, t, dtype=float),
    ],
)
def test_calls_that_must_work(call):
    assert compare(call, [st.random([LEG, -LEG], dtype="f", seed=0)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: np.reshape(t, -1), r"use \.fuse"),
        (lambda t: np.concatenate(collections.deque([t, t])), "to_dense"),
        (lambda t: np.max(t, axis=0), "takes no axis"),
        (lambda t: np.linalg.norm(t, -2), "ord=-2"),
        (lambda t: np.allclose(t, t, equal_nan=True), "with equal_nan="),
        (lambda t: np.matmul(t, t, axes=[(0, 1)] * 3), "with axes="),
        (lambda t: np.add(t, t, where=False), "with where="),
        (np.add.reduce, r"add\.reduce"),
        (len, "dense_shape"),
        (lambda t: t > 0, "to_dense"),
        (lambda _: st.ones((2, 2), ["+-", [[0, 1]] * 2, 0, 2]).sum(0), "ambiguous"),
    ],
)
def test_a_refusal_says_what_to_use(call, message):
    with pytest.raises(TypeError, match=message):
        call(st.ones([LEG, -LEG]))


@pytest.mark.parametrize(
    "call",
    [
        *(len, list, np.argsort, np.cumsum, np.diag, np.add.reduce, np.isfinite, np.sum),
        lambda s: s > 0.3,
        lambda s: 0.3 >= s,  # noqa: SIM300
        lambda s: s == s[::-1],
        lambda s: s != 0,
        lambda s: s.argmax(),
        lambda s: s.tolist(),
        lambda s: 2 in s,
        lambda s: s / 10**30,
        lambda s: s.astype(int),
        lambda s: s.sum(axis=0, keepdims=True),
        lambda s: s[s > 0.3],
        lambda s: np.ones((2, len(s))) * s,
        lambda s: s / np.ones((2, 1)),
        lambda s: s[:1] - s,
        lambda s: s[:, None] * s,
        lambda s: 2**s // 0.1 % 3,
        lambda s: np.multiply.outer(s, s),
        lambda s: np.divide(1, s, out=np.zeros(5), where=s > 0.3),
        lambda s: np.concatenate(collections.deque([s, s])),
        lambda s: np.stack(collections.namedtuple("Pair", "a b")(s, s)),
        lambda s: np.matmul(s, s, out=np.zeros(())),
    ],
)
def test_a_plain_tensor_acts_as_an_array(call):
    s = st.einsum("ii->i", st.svd(st.random([LEG, -LEG], seed=0), 0).S)
    assert compare(call, [s])


def test_a_plain_matrix_has_numpys_diagonals():
    for call in (lambda p: p.diagonal(1)), (lambda p: p.diagonal(offset=-1)):
        assert compare(call, [st.random([3, 3], seed=0)])
    with pytest.warns(st.SymtensorWarning, match="for an offset"):
        st.ones([st.Leg(st.Group(2), {0: 2, 1: 2})] * 2).diagonal(1)


def test_a_plain_vector_does_not_scale_a_symmetric_leg_by_broadcasting():
    with pytest.raises(ValueError, match="to scale a leg"):
        st.ones([LEG, -LEG]) * st.ones([5])


def test_matmul_with_a_type_or_an_out_without_axes():
    p = st.array(np.array([[0, 1], [2, 3]]))
    assert_array_equal(np.matmul(p, p, dtype=float), [[2, 3], [6, 11]])
    v = st.ones([LEG])
    for out in np.zeros(()), st.zeros([]):
        assert np.matmul(v, v, out=out) is out
        assert float(out) == 2


def test_a_plain_axis_of_length_1_broadcasts_where_numpys_does():
    t = st.random([3, LEG, -LEG], seed=0)
    for operands in (t, np.array([2.0])), (st.ones([1, LEG, -LEG]), np.arange(3.0)):
        assert compare(lambda a, b: np.einsum("tij,t->tij", a, b), operands)
    for product in st.matmul, st.vdot, lambda a, b: st.tensordot(a, b, 1):
        with pytest.raises(ValueError, match=r"3.*1|1.*3"):
            product(st.ones([3]), st.ones([1]))
