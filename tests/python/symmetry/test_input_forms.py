"""Input as people type it gives the same tensor as the clean form."""

import itertools

import numpy as np
import pytest
import symtensor as st
from numpy.testing import assert_array_equal

DATA = np.arange(1.0, 73).reshape(3, 3, 2, 2, 2)
CLEAN = st.array(DATA, ["++-", [[0, 1, 2]] * 3, 1, 3])


@pytest.mark.parametrize(
    "sym",
    [
        ("++-", ((0, 1, 2),) * 3, 1, 3),
        ["++-", [range(3)] * 3, 1, 3],
        ["+ + -", np.array([[0, 1, 2]] * 3), np.int64(1), np.int32(3)],
        [["+", "+", "-"], [np.arange(3, dtype=np.uint8)] * 3, np.array(1), np.array(3)],
        [(1, 1, -1), [[0.0, 1.0, 2.0]] * 3, 1.0, 3.0],
        [np.array([1.0, 1.0, -1.0]), [np.arange(3.0)] * 3, [1], [3]],
        ["++-", [[-3, 4, -1], [3, -2, 5], [0, 1, 2]], -2, 3],
        ["++-", [np.arange(3)[:, None]] * 3, (1,), [[3]]],
        [[4, -2, 2], [range(3)] * 3, 1, st.Group(3)],
    ],
)
def test_forms_of_sym(sym):
    t = st.array(DATA, sym)
    assert_array_equal(t.to_dense(), CLEAN.to_dense())
    assert st.allclose(t, CLEAN)


def test_forms_of_a_product_group():
    charges = list(itertools.product(range(2), range(3)))
    data = np.arange(1.0, 7).reshape(6, 1, 1)
    clean = st.array(data, ["++", [charges] * 2, (1, 2), (2, 3)])
    for modulus in ([2, 3], np.array([2.0, 3.0]), np.diag([2, 3])):
        t = st.array(data, ["++", [np.array(charges)] * 2, np.array([-1, 5]), modulus])
        assert t.legs == clean.legs
        assert_array_equal(t.to_dense(), clean.to_dense())
    assert st.array(data, clean.sym).legs == clean.legs


def test_forms_of_legs():
    clean = st.Leg(st.Group(3), {0: 2, 2: 1}, -1)
    assert clean == st.Leg(st.Group(np.int8(3)), {np.int64(3): 2.0, -1.0: np.uint8(1)}, -1.0)
    assert clean == st.Leg(st.Group([3]), [(0, 2), ((2,), 1)], np.int64(-1))
    assert clean == -st.Leg.from_charges(st.Group(3.0), np.array([0, -3, 5]))
    assert clean == -st.Leg.from_charges(st.Group(3), (q for q in (0, 0, 2)))
    assert st.ones((clean, np.int64(4)), total=np.float64(-2)).block(np.int64(-1)).shape == (1, 4)


def allowed_by_momentum(kpts, lattice):
    fractions = np.reshape(kpts, (len(kpts), -1)) @ np.linalg.pinv(np.atleast_2d(lattice))
    sums = (
        fractions[:, None, None, None] + fractions[:, None, None] - fractions[:, None] - fractions
    )
    return np.all(np.abs(sums - np.round(sums)) < 1e-3, axis=-1)


@pytest.mark.parametrize(
    ("mesh", "lattice"),
    [
        ((5,), 2 * np.pi),
        ((7,), [[1.3]]),
        ((3,), [[0.0, 0.7, 0.7]]),
        ((3, 4), [[1.0, 0.5], [0.0, 0.9]]),
        ((2, 3), [[1.0, 0.5, 0.0], [0.0, 0.9, 0.1]]),
        ((3, 2, 1), [[-0.9, 0.9, 0.9], [0.9, -0.9, 0.9], [0.9, 0.9, -0.9]]),
        ((1, 1, 1), np.eye(3)),
        ((2, 2, 3), 0.06 * np.eye(3)),
    ],
)
@pytest.mark.parametrize("shift", [0.0, 0.5, 0.1234])
def test_meshes_shifted_wrapped_shuffled_and_noisy(mesh, lattice, shift):
    rng = np.random.default_rng(0)
    fractions = (np.array(list(np.ndindex(*mesh))) + shift) / mesh
    fractions = rng.permutation(fractions + rng.integers(-1, 2, fractions.shape))
    kpts = fractions @ np.atleast_2d(lattice)
    kpts = kpts + rng.uniform(-1e-6, 1e-6, kpts.shape)
    kpts = kpts[:, 0] if np.ndim(lattice) == 0 else kpts
    t = st.ones([1] * 4, ["++--", [kpts, kpts.tolist()] * 2, None, lattice])
    assert_array_equal(t.to_dense(), allowed_by_momentum(kpts, lattice))

    product = st.einsum("ijab,abkl->ijkl", t, t)
    assert np.all(product.array == len(kpts))
    assert_array_equal(product.sym[1][0].reshape(kpts.shape), kpts)
    assert st.allclose(st.array(product.array, product.sym), product)


def test_a_long_mesh_of_prime_length():
    kpts = np.random.default_rng(0).permutation(1009) / 1009
    t = st.ones([1, 1], ["+-", [kpts] * 2, kpts[5], 1.0])
    assert t.nblocks == 1009
    assert t.block(kpts[7] + kpts[5], kpts[7]).shape == (1, 1)


def test_a_mesh_that_is_not_along_the_reciprocal_vectors():
    kpts = [[0, 0], [0.25, 0.5], [0.5, 0], [0.75, 0.5]]
    t = st.ones([1] * 4, ["++--", [kpts] * 4, None, np.eye(2)])
    assert_array_equal(t.to_dense(), allowed_by_momentum(kpts, np.eye(2)))


def test_the_papers_coefficients():
    t = st.ones([1] * 3, [[2, 1, -1], [range(3), range(6), range(6)], 0, 6])
    i, j, k = np.ogrid[:3, :6, :6]
    assert_array_equal(t.to_dense(), (2 * i + j - k) % 6 == 0)
