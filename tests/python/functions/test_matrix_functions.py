"""The further decompositions and the functions of a matrix, against SciPy on the dense forms."""

import numpy as np
import pytest
import scipy.linalg
import symtensor as st
from oracle import DTYPES, WORLDS, assert_close, generator, random_axis, random_tensor

U1 = st.Group(0)
LEG = st.Leg(U1, {-1: 2, 0: 3, 1: 2})
worlds = pytest.mark.parametrize("world", WORLDS, ids=lambda world: world.name)


def matrix(x, rows):
    dense = x.to_dense() if isinstance(x, st.Tensor) else x
    return dense.reshape(int(np.prod(dense.shape[:rows])), int(np.prod(dense.shape[rows:])))


def rectangles(world):
    """Tensors of any total, the legs on the left, and the dense matrices."""
    for seed in range(16):
        rng, equal = generator(world.name, seed), seed % 4 == 0
        axes = [random_axis(rng, world, equal) for _ in range(rng.integers(2, 5))]
        signs = rng.choice([1, -1, 1, -1, 2], len(axes))
        t, dense = random_tensor(rng, world, axes, signs, DTYPES[seed % 4], equal)
        left = list(rng.permutation(t.ndim)[: rng.integers(1, t.ndim)])
        if dense.size:
            order = left + sorted(set(range(t.ndim)) - set(left))
            yield t, left, matrix(dense.transpose(order), len(left))


def squares(world):
    """The same for operators, with the rows first or between the columns."""
    for seed in range(12):
        rng, equal, n = generator(world.name, seed), seed % 3 == 0, 1 + seed % 2
        axes, signs = [random_axis(rng, world, equal) for _ in range(n)], rng.choice([1, -1], n)
        zero = np.zeros(len(world.moduli), int)
        t, dense = random_tensor(
            rng, world, 2 * axes, [*signs, *-signs], rng.choice(DTYPES), equal, zero
        )
        order = [0, 2, 1, 3] if n == 2 and seed % 4 == 1 else range(2 * n)
        if dense.size:
            yield t.transpose(order), list(np.argsort(order)[:n]), matrix(dense, n)


def as_operator(t, left):
    return matrix(t.transpose(left + sorted(set(range(t.ndim)) - set(left))), len(left))


@worlds
def test_values_and_absorbing_them(world):
    for t, left, dense in rectangles(world):
        plain = st.svd(t, left)
        assert_close(st.svdvals(t, left), plain.values)
        assert plain.values.dtype == t.real.dtype
        assert_close(st.from_diagonal(plain.values, plain.S.legs[0]), plain.S.to_dense())
        for absorb, power in (("left", 1), ("both", 0.5), ("right", 0)):
            u, s, vh = result = st.svd(t, left, absorb=absorb)
            assert s is None
            assert_close(matrix(st.tensordot(u, vh, 1), len(left)), dense)
            assert_close(u, plain.U.to_dense() * result.values**power)
            assert_close(u, st.scale(plain.U, -1, result.values**power).to_dense())


@worlds
def test_lq_polar_and_a_positive_diagonal(world):
    for t, left, dense in rectangles(world):
        low, q = (matrix(x, n) for x, n in zip(st.lq(t, left), (len(left), 1), strict=True))
        assert_close(low @ q, dense)
        assert_close(q @ q.conj().T, np.eye(len(q)))
        u, p = st.polar(t, left)
        u, p = matrix(u, len(left)), matrix(p, t.ndim - len(left))
        assert_close(u @ p, dense)
        assert_close(p, scipy.linalg.polar(dense)[1])
        assert_close(matrix(st.tensordot(*st.qr(t, left, positive=True), 1), len(left)), dense)
    t = st.random([LEG, -LEG], dtype=complex, seed=0) - 0.5
    for triangle, half in (
        (st.qr(t, 0, positive=True).R, np.triu),
        (st.lq(t, 0, positive=True).L, np.tril),
    ):
        assert_close(triangle, half(triangle.to_dense()))
        assert_close(np.diag(triangle.to_dense()), abs(np.diag(triangle.to_dense())))


@worlds
def test_null_space_and_pseudo_inverse(world):
    for t, left, dense in rectangles(world):
        columns, single = t.ndim - len(left), t.real.dtype == np.float32
        null = matrix(st.null_space(t, left), columns)
        expected = scipy.linalg.null_space(dense)
        assert_close(null @ null.conj().T, expected @ expected.conj().T, single)
        assert null.shape == expected.shape
        inverse, wide = st.pinv(t, left), dense.astype(complex)
        assert inverse.dtype == t.dtype
        wanted = scipy.linalg.pinv(wide, rtol=1e-6)
        np.testing.assert_allclose(matrix(inverse, columns), wanted, atol=1e-4 * abs(wanted).max())


@worlds
def test_eigenvalues(world):
    for t, left, dense in squares(world):
        d, v = result = st.eig(t, left)
        vectors = matrix(v, len(left))
        assert_close(dense @ vectors, vectors * result.values)
        assert_close(np.linalg.norm(vectors, axis=0), np.ones(len(dense)))
        assert_close(d, np.diag(result.values))

        n, right = len(left), sorted(set(range(t.ndim)) - set(left))
        h = t.transpose(left + right) + t.transpose(right + left).conj()
        exact = np.linalg.eigvalsh(dense + dense.conj().T)
        assert_close(np.sort(st.eigvalsh(h, range(n))), exact)
        assert_close(st.eigvalsh(h, range(n)), st.eigh(h, range(n)).values)
        cut = st.eigh(h, range(n), max_rank=3)
        kept, vectors = exact[np.argsort(-abs(exact))][:3], matrix(cut.V, n)
        assert_close(np.sort(cut.values), np.sort(kept))
        assert_close(matrix(h, n) @ vectors, vectors * cut.values)
        assert cut.discarded_weight == pytest.approx(1 - sum(kept**2) / sum(exact**2), abs=1e-5)


@worlds
def test_functions_of_a_matrix(world):
    for t, left, dense in squares(world):
        tolerance, wide = 1e-3 if t.real.dtype == np.float32 else 1e-10, dense.astype(complex)
        for ours, expected in (
            (st.expm(t, left), scipy.linalg.expm(wide)),
            (st.expm(-4 * t, left), scipy.linalg.expm(-4 * wide)),
            (st.sqrtm(t, left), scipy.linalg.sqrtm(dense.astype(np.result_type(dense, float)))),
            (st.inv(t, left), scipy.linalg.inv(wide)),
        ):
            assert ours.legs == t.legs
            assert ours.real.dtype == t.real.dtype
            bound = tolerance * abs(expected).max()
            np.testing.assert_allclose(as_operator(ours, left), expected, rtol=0, atol=bound)

        rows = [t.legs[axis] for axis in left]
        b = st.random([*rows, 2, -rows[0]], rows[-1].charges[0] if len(left) > 1 else None, seed=1)
        x = st.solve(t, b, left)
        assert x.legs == b.legs
        np.testing.assert_allclose(wide @ matrix(x, len(left)), matrix(b, len(left)), atol=1e-9)


@worlds
def test_the_gram_method(world):
    for t, left, dense in rectangles(world):
        for scale in (1, 1e-30):
            u, s, vh = st.svd(t * scale, left, method="gram")
            whole = matrix(st.tensordot(u @ s, vh, 1), len(left)) / scale
            np.testing.assert_allclose(whole, dense, atol=10 * np.finfo(t.dtype).eps ** 0.5)
            for rows in (matrix(u, len(left)).T, matrix(vh, 1)):
                assert_close(rows @ rows.conj().T, np.eye(len(rows)))


@pytest.mark.parametrize("method", ["gram", "randomized"])
@pytest.mark.parametrize("dtype", DTYPES)
def test_the_largest_values_by_the_quicker_methods(method, dtype):
    """Nearly all of them are in the sector that has the least share by its size."""
    rows, columns = st.Leg(U1, {0: 150, 1: 220, 2: 3}), st.Leg(U1, {0: 170, 1: 200, 2: 5})
    u, s, vh = st.svd(st.random([rows, -columns], dtype=dtype, seed=0) - 0.5, 0)
    values = np.concatenate([0.8 ** np.arange(150), 0.1 * 0.5 ** np.arange(200), [0.3, 1e-4, 0]])
    t = st.scale(u, 1, values.astype(s.dtype)) @ vh
    exact, quick = (st.svd(t, 0, 24, method=way, absorb="left") for way in ("direct", method))
    tolerance = 1e-4 if s.dtype == np.float32 else 1e-6
    assert quick.U.legs == exact.U.legs
    np.testing.assert_allclose(quick.values, exact.values, atol=tolerance)
    assert quick.discarded_weight == pytest.approx(exact.discarded_weight, rel=0.02)
    assert (quick.U @ quick.Vh - exact.U @ exact.Vh).norm() < 10 * tolerance
    assert st.allclose(st.svd(t, 0, 24, method=method, absorb="left").U, quick.U, 0, 0)


def test_inverses_with_a_total_or_other_legs():
    z3 = st.Leg(st.Group(3), {0: 2, 1: 2, 2: 2})
    for legs, total in (([z3, -z3], 2), ([z3, z3], 1)):
        shift = st.random(legs, total=1, seed=0)
        inverse = st.inv(shift, 0)
        assert (inverse.legs, inverse.total) == (shift.legs, total)
        assert_close(inverse, np.linalg.inv(shift.to_dense()))
    t = st.random([LEG, LEG, -st.fuse([LEG, LEG])], seed=0)
    assert_close(matrix(st.inv(t, (0, 1)), 1) @ matrix(t, 2), np.eye(49))


def test_nearly_singular_matrices():
    values = 10.0 ** -(5 * np.arange(7))
    assert np.allclose(st.inv(st.from_diagonal(values, LEG), 0).to_dense().diagonal() * values, 1)
    v = st.random([LEG, -st.Leg(U1, {0: 1, 1: 1})], seed=0)
    density = v @ v.conj().T
    root = st.sqrtm(density, 0)
    assert root.dtype == float
    assert_close(root @ root, density.to_dense())
    assert st.null_space(density, 0).dense_shape == (7, 5)
    assert st.null_space(0 * density, 0).dense_shape == (7, 7)
    assert st.null_space(st.from_diagonal(values, LEG), 0, rcond=1e-7).dense_shape == (7, 5)


@pytest.mark.parametrize(
    ("mode", "cutoff", "kept"),
    [
        ("abs", 2.5, 2),
        ("rel", 0.3, 3),
        ("sum1", 3.5, 2),
        ("sum2", 4.5, 3),
        ("rsum1", 0.15, 3),
        ("rsum2", 0.5, 1),
    ],
)
def test_what_a_cutoff_bounds(mode, cutoff, kept):
    t = st.from_diagonal([1, 4, 3, 2], st.Leg(U1, {0: 2, 1: 2}))
    for decompose in (st.svd, st.eigh):
        values = decompose(t, 0, cutoff=cutoff, cutoff_mode=mode).values
        assert sorted(values, reverse=True) == [4, 3, 2, 1][:kept]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: st.expm(st.ones([LEG, LEG, -LEG]), 0),
            "expm: there are 1 legs on the left, but 2",
        ),
        (lambda: st.expm(st.ones([LEG, -LEG], 1), 0), "an exponential has opposite .* total 1"),
        (lambda: st.expm(st.ones([LEG, -LEG]) * 1e3, 0), "in the sector .* overflows float64"),
        (lambda: st.eig(st.ones([LEG, LEG]), 0), "eig: .* has opposite signs"),
        (
            lambda: st.inv(st.ones([LEG, -LEG]), 0),
            "inv: in the sector .* charge .*: the matrix is singular",
        ),
        (lambda: st.inv(st.random([LEG, -LEG], 1), 0), "charge -1 is 2 x 0"),
        (lambda: st.inv(st.ones([2, 3]), 0), "not square: the left legs have 2 indices"),
        (lambda: st.sqrtm([[0, 1], [0, 0]], 0), "no principal square root"),
        (
            lambda: st.solve(st.identity(LEG), np.ones(7), 0),
            "solve: leg 0 has U.1. in the left legs",
        ),
        (lambda: st.pinv(st.identity(LEG), 0, rcond=-1), "rcond must be 0 or more"),
        (lambda: st.svd(st.identity(LEG), 0, absorb="up"), "'left', 'right', 'both', got 'up'"),
        (lambda: st.svd(st.identity(LEG), 0, method="randomized"), "needs max_rank"),
        (lambda: st.lq(st.identity(LEG) * np.nan, 0), "lq: the tensor holds NaN"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
