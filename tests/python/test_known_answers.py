"""Small inputs with known answers. Each stands for a kind of fault seen in other libraries."""

import itertools

import numpy as np
import pytest
import symtensor as st
from numpy.testing import assert_array_equal

U1, Z2, Z3 = st.Group(0), st.Group(2), st.Group(3)


def test_papers_listing():
    from symtensor import array, einsum

    z3sym = ["++--", [[0, 1, 2]] * 4, 0, 3]
    a, b = np.random.default_rng(0).random((2, 3, 3, 3, 10, 10, 10, 10))
    u, v = array(a, z3sym), array(b, z3sym)
    w = einsum("abkl,klij->abij", u, v)

    expected = np.zeros_like(a)
    for qa, qb, qi, qk in itertools.product(range(3), repeat=4):
        expected[qa, qb, qi] += np.tensordot(a[qa, qb, qk], b[qk, (qa + qb - qk) % 3, qi])
    np.testing.assert_allclose(w.array, expected, rtol=1e-13)
    assert np.shares_memory(u.array, a)
    assert (w.sym, w.shape) == (z3sym, (10, 10, 10, 10))


def test_conjugate_with_a_total_charge():
    leg = st.Leg(U1, {0: 1, 1: 1})
    a = st.zeros([leg, -leg], total=1, dtype=complex)
    a.block(1, 0)[...] = 3 + 4j
    assert st.einsum("ij,ij->", a.conj(), a) == 25


def test_unsorted_charges_keep_the_users_order():
    leg = st.Leg.from_charges(U1, [1, -1, 0, 1])
    a = st.ones([leg, -leg])
    expected = [[2, 0, 0, 2], [0, 1, 0, 0], [0, 0, 1, 0], [2, 0, 0, 2]]
    assert_array_equal(st.einsum("ij,jk->ik", a, a).to_dense(), expected)


def test_different_totals_and_forbidden_elements_are_errors():
    leg = st.Leg(U1, {0: 1, 1: 1, 2: 1})
    with pytest.raises(ValueError, match=r"total 0, but .* total 2"):
        st.ones([leg, -leg]) + st.ones([leg, -leg], total=2)
    with pytest.raises(ValueError, match=r"element \(0, 2\) is 7"):
        st.from_dense([[1, 0, 7], [0, 1, 0], [0, 0, 1]], [leg, -leg])


@pytest.mark.parametrize("backend", ["native", "blas", "numpy"])
def test_summed_leg_of_size_zero(backend):
    leg, empty = st.Leg(Z2, {0: 2, 1: 1}), st.Leg(Z2, {0: 0, 1: 0})
    operands = st.ones([leg, -empty]), st.ones([empty, -leg])
    allowed = st.ones([leg, -leg])
    out = allowed * np.nan
    st.einsum("ij,jk->ik", *operands, out=out, beta=0, backend=backend)
    assert_array_equal(out.to_dense(), np.zeros((3, 3)))
    out = allowed.copy()
    st.einsum("ij,jk->ik", *operands, out=out, beta=10, backend=backend)
    assert_array_equal(out.to_dense(), 10 * allowed.to_dense())


def test_plain_arrays():
    assert st.einsum("ab,ac->", np.ones((2, 3)), np.ones((2, 4))) == 24
    assert_array_equal(st.einsum("ab,ab->a", np.ones((5, 6)), np.ones((5, 6))), [6] * 5)


@pytest.mark.parametrize("wrap", [np.asarray, st.array])
@pytest.mark.parametrize("backend", ["native", "blas", "numpy"])
def test_out_is_an_operand(wrap, backend):
    data = np.array([[1.0, 2.0], [3.0, 4.0]])
    a = wrap(data)
    st.einsum("ij,jk->ik", a, a, out=a, backend=backend)
    assert_array_equal(data, [[7, 10], [15, 22]])


def test_implicit_sector():
    t = st.array(np.arange(9.0).reshape(3, 3, 1, 1, 1), ["-++", [range(3)] * 3, 1, 3])
    assert_array_equal(t.to_dense()[0, 2], [0, 0, 2])


def test_shifted_noisy_mesh():
    mesh = np.array(list(itertools.product([0, 0.5], repeat=3))) + 0.0516775
    kpts = mesh + np.random.default_rng(0).uniform(-1e-12, 1e-12, mesh.shape)
    t = st.array(np.ones((8, 8, 8, 1, 1, 1, 1)), ["++--", [kpts] * 4, None, np.eye(3)])
    assert t.nblocks == np.count_nonzero(t.to_dense()) == 512


def test_empty_sector():
    i, a = st.Leg(Z3, {0: 2, 1: 0, 2: 3}), st.Leg(Z3, {0: 4, 1: 6, 2: 2})
    t = st.ones([i, -a])
    assert st.einsum("ia,ia->", t, t) == 14


def test_vectors_of_different_totals():
    leg = st.Leg(Z2, {0: 2, 1: 2})
    assert st.einsum("i,i->", st.ones([leg], total=0), st.ones([leg], total=1)) == 0


def test_outer_product_of_identities():
    one = st.identity(st.Leg(U1, {-1: 1, 1: 1}))
    assert np.count_nonzero(st.einsum("ij,kl->ijkl", one, one).to_dense()) == 4


def test_promotion():
    leg = st.Leg(Z2, {0: 1, 1: 2})
    one = st.from_dense(np.eye(3, dtype=int), [leg, -leg])
    assert one.dtype == np.float64
    for operands in [(one, 1j * one), (1j * one, one)]:
        product = st.einsum("ij,jk->ik", *operands)
        assert product.dtype == np.complex128
        assert_array_equal(product.to_dense(), 1j * np.eye(3))


def _read_only(data):
    return np.lib.stride_tricks.as_strided(data, writeable=False)


def _misaligned(data):
    raw = np.zeros(data.nbytes + 1, dtype=np.uint8)
    raw[1:] = data.view(np.uint8).ravel()
    return raw[1:].view(data.dtype).reshape(data.shape)


def _in_records(data):
    records = np.zeros(data.shape, dtype=[("value", float), ("flag", np.float32)])
    records["value"] = data
    return records["value"]


@pytest.mark.parametrize(
    "layout",
    [
        lambda data: data[::-1, :, ::-1].copy()[::-1, :, ::-1],
        np.asfortranarray,
        _read_only,
        lambda data: data.astype(">f8"),
        _misaligned,
        _in_records,
    ],
)
def test_any_memory_layout(layout):
    sym = ["++-", [range(3)] * 3, 0, 3]
    data = np.random.default_rng(0).integers(9, size=(3, 3, 4, 5, 4)).astype(float)
    clean, odd = st.array(data, sym), st.array(layout(data), sym)
    assert_array_equal(
        st.einsum("ijk,klm->ijlm", odd, odd).array, st.einsum("ijk,klm->ijlm", clean, clean).array
    )


def test_product_of_three_groups():
    leg = st.Leg(st.Group(3, 3, 3), dict.fromkeys(itertools.product(range(3), repeat=3), 4))
    t = st.ones([leg, leg, -leg, -leg])
    assert np.all(st.einsum("klij,klab->ijab", t, t).array == 432)


def test_high_order():
    t = st.ones([st.Leg(Z2, {0: 1, 1: 1})] * 12)
    subscripts = "abcdefghijkl,ghijklmnopqr->abcdefmnopqr"
    assert np.all(st.einsum(subscripts, t, t).array == 32)
    assert [(g.m, g.k, g.n) for g in st.explain(subscripts, t, t).steps[0].gemms] == [(32,) * 3] * 2


def test_many_factors_and_large_moduli():
    leg = st.Leg(st.Group(*[0] * 6), {tuple(row): 2 for row in np.eye(6, dtype=int)})
    t = st.ones([leg, -leg])
    assert_array_equal((t @ t).to_dense(), 2 * np.kron(np.eye(6), np.ones((2, 2))))
    z300 = st.Group(300)
    a, b = (st.ones([st.Leg(z300, {q: 1})], total=q) for q in (299, 2))
    product = st.einsum("i,j->ij", a, b)
    assert (product.total, product.to_dense()) == (1, [[1]])


def test_division_skips_forbidden_blocks():
    general = st.ones([st.Leg(U1, {0: 1, 1: 2}), st.Leg(U1, {0: 2, 1: 1}, -1)])
    with_holes = st.ones([2, 2, 2], ["++-", [[0, 1]] * 3, 0, None])
    for ones in (general, with_holes):
        half = ones / (2 * ones)
        assert_array_equal(half.to_dense(), 0.5 * ones.to_dense())
        assert not np.isnan(half.flat).any()


def test_a_total_near_the_limit_does_not_hinder_a_result_without_one():
    t = st.ones([st.Leg(st.Group(0), {2**40: 3})], 2**40)
    assert st.vdot(t, t) == 3
