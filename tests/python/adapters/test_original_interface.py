"""Programs written for the original Python library."""

import itertools
import types

import numpy as np
import pytest
import symtensor as st
from numpy.testing import assert_allclose, assert_array_equal
from symtensor.symlib import check_sym_equal

NUMPY = types.SimpleNamespace(name="numpy")
U1_SYM = ["+0+-", [range(3), range(2), range(1, 4)], None, None]
Z3_SYM = ["++--", [range(3)] * 4, None, 3]
MATRIX_SYM = ["+-", [range(3)] * 2, None, 3]


def test_creation():
    np.random.seed(3)
    t = st.random([2, 5, 3, 4], U1_SYM, backend=NUMPY)
    np.random.seed(3)
    expected = np.random.random((3, 2, 2, 5, 3, 4))
    expected[0, 0] = 0
    assert_array_equal(t.array, expected)
    assert (t.shape, t.ndim, t.nsym, t.n0sym, t.backend.name) == ((2, 5, 3, 4), 4, 3, 1, "numpy")
    assert st.get_full_shape(t.shape, U1_SYM) == expected.shape
    assert st.zeros(t.shape, sym=t.sym, dtype=complex).array.shape == expected.shape
    assert not st.zeros_like(t, complex).array.any()
    assert isinstance(st.tensor(expected, U1_SYM, NUMPY), st.tensor)
    assert st.zeros((2, 3)).sym is None
    with pytest.raises(ValueError, match="no backend 'cupy'"):
        st.zeros((2, 2), MATRIX_SYM, backend=types.SimpleNamespace(name="cupy"))


def test_subscripts_that_spell_out_the_sectors():
    a = st.random([2, 5, 3, 4], U1_SYM)
    b = st.random([4, 2], ["+-", [range(1, 4), range(2)], 2, None])
    c = st.einsum("ixjk,kl->ixjl", a, b)
    dense = st.einsum("IJKixjk,KLkl->IJLixjl", a.make_dense(), b.make_dense())
    reduced = st.einsum("IJLixjl,IJL->IJixjl", dense, c.get_irrep_map())
    assert (c - reduced).norm() < 1e-13 < c.norm()
    assert (reduced - c).norm() < 1e-13
    assert_allclose(st.einsum("Kkl,Kkm->Klm", b, b), np.einsum("Kkl,Kkm->Klm", b.array, b.array))
    assert_allclose(st.einsum("Kkl,l->Kk", b, np.ones(2)), b.array.sum(axis=2))


def test_irrep_map_and_auxiliary_range():
    t = st.zeros([2, 5, 3, 4], U1_SYM)
    i, j, k = np.ogrid[:3, :2, 1:4]
    assert_array_equal(t.get_irrep_map(), i + j == k)
    assert_array_equal(t.get_irrep_map(MATRIX_SYM), np.eye(3))
    assert t.get_aux_sym_range([0, 1, 2]) == [1, 2, 3]
    assert t.get_aux_sym_range([0], phase=-1) == [-2, -1, 0]
    kpts = np.array([[0, 0, 0], [-1 / 3, 0, 0], [1 / 3, 0, 0]]) * 2
    crystal = st.zeros([1] * 4, ["++--", [kpts] * 4, None, 2 * np.eye(3)])
    assert_allclose(crystal.get_aux_sym_range([0, 1]), [[0, 0, 0], [2 / 3, 0, 0], [4 / 3, 0, 0]])


def test_enforce_sym():
    t = st.array(np.ones((3, 2, 1, 1, 1, 1)), U1_SYM)
    assert (t.sum(), t.min(), t.all(), np.isnan(t).any()) == (5, 1, True, False)
    t.enforce_sym()
    assert_array_equal(t.ravel(), [0, 1, 1, 1, 1, 1])


def test_diagonals():
    values = np.arange(6.0).reshape(3, 2)
    t = st.diag(values, MATRIX_SYM)
    assert_array_equal(t.to_dense(), np.diag(values.ravel()))
    full = t + 1
    for diagonal in (full.diagonal(), st.diag(full), st.diag(full.array, MATRIX_SYM)):
        assert_array_equal(diagonal, values + 1)
    assert_array_equal(full.diagonal(preserve_shape=True).to_dense(), np.diag(values.ravel() + 1))
    assert_array_equal(st.diag([1, 2]), [[1, 0], [0, 2]])


def test_indexing_by_sector():
    t = st.random([2] * 4, Z3_SYM)
    dense = t.to_dense()
    assert t[1].sym == ["0+--", [[0, 1, 2]] * 3, 2, 3]
    assert_array_equal(t[1].to_dense(), dense[2:4])
    assert_array_equal(t[1:, 0].to_dense(), dense[2:, :2])
    assert_array_equal(t[:, [2, 0]].to_dense(), dense[:, [4, 5, 0, 1]])
    assert_array_equal(t[..., :1].to_dense(), dense[..., ::2])
    assert_array_equal(t[0, 1, 2, 1], t.array[0, 1, 2, 1])
    assert t[0, 1, 2, 1, 0, 0, 1] == dense[1, 2, 4, 5]

    block = t[0, 1, np.int64(2)]
    assert_allclose(block[0, 0] @ t[1, 1, 1][0, 0], block.array[0, 0] @ t.array[1, 1, 1, 0, 0])
    assert_array_equal(block + t[1, 1, 1], block.array + t.array[1, 1, 1])
    assert np.allclose(block, dense[:2, 2:4, 4:, 4:])
    assert_allclose(st.einsum("ijab,b->ija", block, np.ones(2)), block.array.sum(axis=3))
    with pytest.raises(ValueError, match="the rules allow different blocks"):
        t[:] = t.transpose(0, 2, 1, 3)
    t[0, 1, 2] += 1
    t[1] = 0
    t.put([0, 3], [-1, -2])
    assert_array_equal(t.array[0, 1, 2], dense[:2, 2:4, 4:, 4:] + 1)
    assert not t.array[1].any()
    assert list(t.ravel()[[0, 3]]) == [-1, -2]


def test_arithmetic_with_the_reduced_form():
    t = st.random([2, 3], MATRIX_SYM)
    values = np.arange(1.0, 19).reshape(3, 2, 3)
    assert_array_equal((t / values).array, t.array / values)
    assert_array_equal((values * t + values[0]).array, values * t.array + values[0])
    t.array = values
    assert t.norm() == pytest.approx(np.linalg.norm(values))
    with pytest.raises(ValueError, match="from_dense"):
        t + t.to_dense()


def test_fromfunction():
    t = st.fromfunction(
        lambda i, j, k, scale: np.full(16, scale * (9 * i + 3 * j + k)), (2,) * 4, Z3_SYM, scale=2
    )
    assert_array_equal(t.array[..., 0, 0, 0, 0].ravel(), 2 * np.arange(27))
    assert_array_equal(st.fromfunction(np.add, (2, 2)).array, [[0, 1], [1, 2]])


def test_frombatchfunc():
    def one(i, j, k):
        return 16 * (9 * i + 3 * j + k) + np.arange(16), np.full((2,) * 4, i - j + k)

    tasks = list(itertools.product(range(3), repeat=3))
    t = st.frombatchfunc(one, (2,) * 4, tasks, sym=Z3_SYM)
    assert_array_equal(t.array[..., 1, 0, 1, 0].ravel(), [i - j + k for i, j, k in tasks])

    def two(q):
        return [np.array([q]), np.array([4 * q])], [np.array([q]), np.array([-q])]

    for sym in (MATRIX_SYM, [MATRIX_SYM] * 2):
        small, large = st.frombatchfunc(two, [(1, 1), (2, 2)], range(3), sym=sym)
        assert_array_equal(small.ravel(), -large.array[:, 0, 0])
        assert_array_equal(small.ravel(), range(3))


def test_check_sym_equal():
    a, b = range(2), range(3)
    sym = ["++-", [a, b, b], 1, None]
    assert check_sym_equal(sym, sym) == (True, None)
    assert check_sym_equal(sym, ["--+", [a, b, b], -1, None]) == (True, None)
    assert check_sym_equal(sym, ["-0++", [b, a, b], 1, None]) == (True, (2, 0, 1))
    for other in (
        ["++-", [a, b, b], 0, None],
        ["++-", [a, b, b], 1, 5],
        ["++-", [a, a, b], 1, None],
    ):
        assert check_sym_equal(sym, other) == (False, None)


def test_where_we_follow_numpy():
    t = st.random([2, 2], MATRIX_SYM)
    assert not np.shares_memory(t.copy().array, t.array)
    assert_allclose(st.einsum("pq,qr", t, t).array, t.array @ t.array)
