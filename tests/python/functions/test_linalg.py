"""Decompositions, against NumPy on the dense forms."""

import numpy as np
import pytest
import symtensor as st
from oracle import DTYPES, WORLDS, assert_close, random_axis, random_tensor

U1 = st.Group(0)


def as_matrix(dense, rows):
    return dense.reshape(int(np.prod(dense.shape[:rows])), int(np.prod(dense.shape[rows:])))


@pytest.fixture(params=WORLDS, ids=lambda world: world.name)
def splits(request):
    """Tensors, the legs to put on the left, and the dense forms with their legs in that order."""
    found = []
    for seed in range(24):
        rng, equal = np.random.default_rng(seed), seed % 2 == 0
        axes = [random_axis(rng, request.param, equal) for _ in range(rng.integers(1, 5))]
        signs = rng.choice([1, -1, 1, -1, 2], len(axes))
        t, dense = random_tensor(rng, request.param, axes, signs, rng.choice(DTYPES), equal)
        left = list(rng.permutation(t.ndim)[: rng.integers(t.ndim + 1)])
        found.append((t, left, dense.transpose(left + sorted(set(range(t.ndim)) - set(left)))))
    return found


def assert_orthonormal_columns(matrix):
    assert_close(matrix.conj().T @ matrix, np.eye(matrix.shape[1]))


def test_svd(splits):
    for t, left, dense in splits:
        u, s, vh = st.svd(t, left)
        assert_close(st.tensordot(st.tensordot(u, s, 1), vh, 1), dense)
        assert_orthonormal_columns(as_matrix(u.to_dense(), len(left)))
        assert_orthonormal_columns(as_matrix(vh.to_dense(), 1).T)
        assert s.dtype == t.real.dtype
        values = np.sort(np.diag(s.to_dense()))[::-1]
        expected = np.linalg.svd(as_matrix(dense, len(left)), compute_uv=False)
        assert_close(values, expected[: len(values)])
        assert t.group.equal(vh.total, t.total)


def test_truncation_keeps_the_largest_values_of_all_sectors(splits):
    for t, left, dense in splits:
        expected = np.linalg.svd(as_matrix(dense, len(left)), compute_uv=False)
        result = st.svd(t, left, max_rank=2)
        values = np.sort(np.diag(result.S.to_dense()))[::-1]
        assert len(values) == min(2, st.svd(t, left).S.dense_shape[0])
        assert_close(values, expected[: len(values)])
        lost = np.sum(expected[2:] ** 2) / max(np.sum(expected**2), 1e-30)
        assert_close(result.discarded_weight, lost, single=values.dtype == np.float32)


def test_qr(splits):
    for t, left, dense in splits:
        q, r = st.qr(t, left)
        assert_close(st.tensordot(q, r, 1), dense)
        assert_orthonormal_columns(as_matrix(q.to_dense(), len(left)))
        if r.ndim == 2 and abs(r.legs[1].sign) < 2:
            assert not any(np.tril(block, -1).any() for _, block in r.blocks())


def test_eigh(splits):
    for t, left, dense in splits:
        right = [axis for axis in range(t.ndim) if axis not in left]
        if len(left) > 2 or not any(t.legs[axis].sign for axis in left):
            continue
        h = st.tensordot(t, t.conj(), (right, right))
        d, v = st.eigh(h, range(len(left)))
        assert_close(st.tensordot(st.tensordot(v, d, 1), v.conj(), (-1, -1)), h.to_dense())
        assert_orthonormal_columns(as_matrix(v.to_dense(), len(left)))
        matrix = as_matrix(dense, len(left))
        assert_close(np.sort(np.diag(d.to_dense())), np.linalg.eigvalsh(matrix @ matrix.conj().T))


def test_large_sectors_in_parallel():
    leg = st.Leg(U1, {0: 500, 1: 60, 2: 70, 3: 50})
    t = st.random([leg, -leg], seed=0)
    u, s, vh = st.svd(t, 0)
    assert_close(u @ s @ vh, t.to_dense())


def test_qr_with_a_negative_first_leg():
    leg = st.Leg(U1, {0: 2, 1: 2})
    t = st.random([-leg, leg, -leg], seed=0)
    q, r = st.qr(t, left=(0, 1))
    assert st.allclose(st.einsum("ijm,mk->ijk", q, r), t, rtol=0, atol=1e-14)
    for factor in (q, r):
        assert st.allclose(st.from_dense(factor.to_dense(), factor.legs, factor.total), factor)
        for charges, _ in factor.blocks():
            assert np.dot([leg.sign for leg in factor.legs], charges) == factor.total == 0


def test_a_sector_that_is_cut_away_leaves_the_outer_legs_whole():
    leg = st.Leg(U1, {0: 1, 1: 1, 2: 1})
    u, s, vh = st.svd(st.from_dense(np.diag([1, 1, 0]), [leg, -leg]), left=(0,), cutoff=1e-10)
    assert (u.dense_shape, s.dense_shape, vh.dense_shape) == ((3, 2), (2, 2), (2, 3))


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({}, 6),
        ({"max_rank": 3}, 3),
        ({"max_rank": 3, "degeneracy": 1e-6}, 1),
        ({"max_rank": 4, "degeneracy": 1e-6}, 4),
        ({"cutoff": 1 / 29 - 1e-9}, 5),
        ({"cutoff": 1 / 29 + 1e-9}, 4),
        ({"cutoff": 5 / 29 + 1e-9}, 3),
        ({"cutoff": 5 / 29 + 1e-9, "degeneracy": 1e-6}, 4),
        ({"cutoff": 0.999}, 1),
    ],
)
def test_where_the_cut_falls(options, kept):
    leg = st.Leg(U1, {0: 2, 1: 2, 2: 2})
    t = st.from_dense(np.diag([2, 0, 4, 2, 1, 2 + 1e-12]), [leg, -leg])
    assert st.svd(t, [0], **options).S.dense_shape == (kept, kept)


def test_bad_input():
    leg = st.Leg(U1, {0: 2, 1: 2})
    t = st.random([leg, -leg], seed=0)
    for decompose in (st.svd, st.qr, st.eigh):
        with pytest.raises(ValueError, match="the tensor holds NaN, in the sector where"):
            decompose(t * np.nan, 0)
        with pytest.raises(ValueError, match=r"left is \(0, 2\), but must name different ones"):
            decompose(t, (0, 2))
    for call, message in [
        (lambda: st.svd(t, 0, max_rank=0), "max_rank must be 1 or more"),
        (lambda: st.svd(t, 0, cutoff=-1), "cutoff is a fraction"),
        (lambda: st.eigh(t, 0), "not Hermitian"),
        (lambda: st.eigh(t, (0, 1)), "2 legs on the left, but 0 on the right"),
        (lambda: st.eigh(st.ones([leg, -leg], total=1), 0), "and total 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("dtype", DTYPES)
def test_truncated_vectors_of_larger_sectors_at_any_scale(dtype):
    rows, columns = st.Leg(U1, {0: 70, 1: 50, 2: 90}), st.Leg(U1, {0: 50, 1: 70, 2: 20})
    t, limits = st.random([rows, -columns], dtype=dtype, seed=0) - 0.5, np.finfo(dtype)
    u, s, vh = np.linalg.svd(t.to_dense().astype(complex), full_matrices=False)
    for scale in (1, float(limits.tiny) ** 0.9, float(limits.max) ** 0.9):
        left, _, right = st.svd(t * scale, 0, max_rank=40, absorb="left")
        error = (left / scale @ right).to_dense() - u[:, :40] * s[:40] @ vh[:40]
        assert abs(error).max() < 3000 * limits.eps
