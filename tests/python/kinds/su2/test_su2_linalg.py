"""Decompositions and solvers with SU(2), against SciPy on the dense forms."""

import graded
import numpy as np
import pytest
import scipy.linalg
import spins
import symtensor as st
from numpy.testing import assert_allclose
from spins import DTYPES, GROUPS, assert_agrees, random_leg, random_tensor

EACH = pytest.mark.parametrize(("name", "seed"), [(x, n) for x in GROUPS for n in range(8)])
BOND = st.Leg(GROUPS["spin"], {0: 5, 1: 4, 2: 6, 4: 2})


def sample(name, seed):
    """A tensor that is not empty, its rows, and its transpose as a dense matrix."""
    rng, order = np.random.default_rng(seed), 2 + seed % 5
    sizes = {"twice": 8, "most": 6} if order < 4 else {"most": 2 + (order == 4), "sizes": (1,)}
    while True:
        legs = [random_leg(rng, GROUPS[name], **sizes) for _ in range(order)]
        if (t := random_tensor(rng, legs, DTYPES[seed % 4])).size:
            break
    left = rng.permutation(order)[: rng.integers(1, order)].tolist()
    ordered = t.transpose(left + [n for n in range(order) if n not in left])
    return t, left, ordered.to_dense()


def as_rows(dense, rows):
    return dense.reshape(np.prod(dense.shape[:rows], dtype=int), -1)


def assert_isometry(matrix):
    assert_allclose(
        matrix.conj().T @ matrix, np.eye(matrix.shape[1]), atol=1e3 * np.finfo(matrix.dtype).eps
    )


@EACH
def test_svd_qr_and_lq(name, seed):
    t, left, dense = sample(name, seed)
    u, s, vh = found = st.svd(t, left)
    assert_agrees(st.tensordot(st.tensordot(u, s, 1), vh, 1), dense, t)
    values = scipy.linalg.svdvals(as_rows(dense, len(left)))
    assert_agrees(np.sort(found.values)[::-1], values[: len(found.values)], t)
    assert_agrees(st.svdvals(t, left), found.values, t)
    q, r = st.qr(t, left)
    lower, rows = st.lq(t, left, positive=True)
    assert_agrees(st.tensordot(q, r, 1), dense, t)
    assert_agrees(st.tensordot(lower, rows, 1), dense, t)
    for one in u, q:
        assert_isometry(as_rows(one.to_dense(), len(left)))
    for one in vh, rows:
        assert_isometry(as_rows(one.to_dense(), 1).T)


@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
@pytest.mark.parametrize("method", ["direct", "gram"])
def test_truncation_keeps_whole_multiplets_and_counts_their_states(method, scale):
    t = scale * st.random([BOND, st.Leg(BOND.group, {1: 1}), -BOND], seed=0)
    values = scipy.linalg.svdvals(as_rows(t.to_dense() / scale, 2))
    for rank in range(1, 12):
        u, _, vh = cut = st.svd(t, (0, 1), rank, absorb="both", method=method)
        kept = vh.legs[0].size
        assert sum(vh.legs[0].sizes) == rank
        assert_allclose(np.sort(cut.values / scale)[::-1], values[:kept], rtol=1e-9)
        weight = np.sum(values[kept:] ** 2) / np.sum(values**2)
        assert cut.discarded_weight == pytest.approx(weight)
        assert ((st.tensordot(u, vh, 1) - t).norm() / t.norm()) ** 2 == pytest.approx(weight)
        for factor, more in (1.001, 0), (0.999, 1):
            assert sum(st.svd(t, (0, 1), cutoff=factor * weight).S.legs[0].sizes) == rank + more
    assert st.svd(t, (0, 1), {1: 2, 2: 1}).S.legs[0].sectors == {1: 2, 2: 1}


def test_a_singlet_pair_cut_in_two():
    half = st.Leg(BOND.group, {1: 1})
    pair = st.from_dense(np.array([[0, 1], [-1, 0]]) / np.sqrt(2), [half, half])
    cut = st.svd(pair, 0, max_rank=1)
    assert (cut.S.legs[0].sectors, cut.S.legs[0].size) == ({1: 1}, 2)
    assert -np.sum(cut.values**2 * np.log(cut.values**2)) == pytest.approx(np.log(2))


def operator(name, seed):
    """On two legs, with its adjoint and its matrix. Fermionic ones are kets."""
    rng, group = np.random.default_rng(seed), GROUPS[name]
    a, b = (random_leg(rng, group, twice=4) for _ in range(2))
    if not group.fermionic:
        m = st.random([a, b, -a, -b], dtype=DTYPES[seed % 4], seed=seed)
        return m, m.conj().transpose(2, 3, 0, 1), lambda t: as_rows(t.to_dense(), 2)
    a, b = a.with_sign(1), b.with_sign(1)
    m = st.random([a, b, -b, -a], dtype=DTYPES[seed % 4], seed=seed)
    return m, m.conj().T, graded.as_matrix


@EACH
def test_eigh_and_expm(name, seed):
    m, adjoint, matrix = operator(name, seed)
    h = m + adjoint
    d, v = found = st.eigh(h, (0, 1))
    assert_agrees(np.sort(found.values), np.linalg.eigvalsh(matrix(h)), h)
    assert_agrees(st.eigvalsh(h, (0, 1)), found.values, h)
    output = "abdc" if h.group.fermionic else "abcd"
    assert_agrees(st.einsum(f"abx,xy,cdy->{output}", v, d, v.conj()), h.to_dense(), h)
    assert_agrees(
        matrix(exponential := st.expm(m / 3, (0, 1))), scipy.linalg.expm(matrix(m) / 3), exponential
    )
    cut = st.eigh(h, (0, 1), max_rank=2)
    assert cut.discarded_weight == pytest.approx(
        1 - np.sum(cut.values**2) / h.norm() ** 2, abs=1e-5
    )
    with pytest.raises(ValueError, match="not Hermitian"):
        st.eigh(1j * h, (0, 1))


@pytest.mark.parametrize("arrows", [(1, -1), (-1, 1), (-1, -1)])
def test_fermionic_operators_on_bras(arrows):
    a, b = (st.Leg(GROUPS["electrons"], {(0, 0): 1, (1, 1): 2, (1, 0): 1}, sign) for sign in arrows)
    m = st.random([a, b, -b, -a], dtype=complex, seed=0) / 10
    term = series = st.einsum("ad,bc->abcd", st.identity(a), st.identity(b))
    for n in range(1, 30):
        series = series + (term := st.einsum("abyx,xycd->abcd", term, m) / n)
    assert st.allclose(st.expm(m, (0, 1)), series, atol=1e-12)
    d, v = st.eigh(h := m + m.conj().T, (0, 1))
    assert st.allclose(st.einsum("abx,xy,cdy->abdc", v, d, v.conj()), h, atol=1e-12)


@pytest.mark.parametrize("dtype", DTYPES)
def test_krylov_solvers(dtype):
    m = st.random([BOND, -BOND], dtype=dtype, seed=0)
    h, start = m + m.conj().T, st.random([BOND, -st.Leg(BOND.group, {2: 1})], dtype=dtype, seed=1)
    triplets = BOND.positions(2)[::3]
    values, vectors = st.eigsh(lambda x: h @ x, start, 2)
    assert_allclose(
        values, np.linalg.eigvalsh(h.to_dense()[np.ix_(triplets, triplets)])[:2], rtol=1e-4
    )
    assert (h @ vectors[1] - values[1] * vectors[1]).norm() < 1e-3
    later = st.expm_multiply(lambda x: m @ x, start, 0.5j)
    assert_allclose(
        later.to_dense(), scipy.linalg.expm(0.5j * m.to_dense()) @ start.to_dense(), atol=1e-4
    )
    assert spins.change_under_rotations(later.to_dense(), later.legs) < 1e-5
    with pytest.raises(ValueError, match="the result of apply"):
        st.eigsh(lambda x: x.conj(), start)


def test_refusals():
    t = st.random([BOND, BOND], seed=0)
    with pytest.raises(ValueError, match="cannot be randomized"):
        st.svd(t, 0, 3, method="randomized")
    with pytest.raises(ValueError, match="expm: the legs 0 and 1 need opposite signs"):
        st.expm(t, 0)
    with pytest.raises(ValueError, match=r"svd.*NaN"):
        st.svd(t * np.nan, 0)
