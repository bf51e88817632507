"""Elements, parts and joins of tensors, against NumPy on the dense forms."""

import numpy as np
import pytest
import scipy.linalg
import symtensor as st
from oracle import (
    DTYPES,
    WORLDS,
    assert_close,
    generator,
    random_axis,
    random_tensor,
    random_values,
)

U1 = st.Group(0)
LEG, SPIN = st.Leg(U1, {-1: 2, 0: 3, 1: 2}), st.Leg(U1, {1: 1, -1: 1})
ONE, SZ = st.identity(SPIN), st.from_diagonal([0.5, -0.5], SPIN)
UP = st.from_dense([[0, 1], [0, 0]], [SPIN, -SPIN], total="infer")
DOWN = UP.conj().T


@pytest.fixture(params=WORLDS, ids=lambda world: world.name)
def cases(request):
    """A generator, a tensor that is not empty, its dense form, and one of its axes."""
    found = []
    for seed in range(16):
        rng, equal = generator(request.param.name, seed), seed % 3 == 0
        axes = [random_axis(rng, request.param, equal) for _ in range(rng.integers(1, 4))]
        signs = rng.choice([1, -1, 1, -1, 2], len(axes))
        t, dense = random_tensor(rng, request.param, axes, signs, DTYPES[seed % 4], equal)
        if dense.size:
            found.append((rng, t, dense, int(rng.integers(-t.ndim, t.ndim))))
    return found


def test_single_elements(cases):
    for rng, t, dense, _ in cases:
        for index in rng.integers(np.negative(dense.shape), dense.shape, (6, t.ndim)):
            assert t.element(*index) == t.element(index) == dense[tuple(index)]
            if dense[tuple(index)]:
                t.set_element(index, 7)
                dense[tuple(index)] = 7
            else:
                with pytest.raises(ValueError, match="the rule forbids element"):
                    t.set_element(index, 7)
        assert_close(t, dense)


def test_taking_and_scaling(cases):
    for rng, t, dense, axis in cases:
        size, charges = dense.shape[axis], t.legs[axis].dense_charges
        indices, mask = rng.integers(-size, size, rng.integers(5)), rng.random(size) < 0.5
        assert_close(t.take(indices, axis), dense.take(indices, axis))
        assert_close(t.take(mask, axis), dense.compress(mask, axis))
        assert_close(t.take(size - 1, axis), dense.take(size - 1, axis))
        assert t.take(indices, axis).legs[axis].dense_charges == tuple(charges[i] for i in indices)
        vector = random_values(rng, size, rng.choice(DTYPES))
        expected = np.moveaxis(np.moveaxis(dense, axis, -1) * vector, -1, axis)
        assert st.scale(t, axis, vector).dtype == expected.dtype
        assert_close(st.scale(t, axis, vector), expected)
        assert_close(st.from_diagonal(vector, t.legs[axis]), np.diag(vector))


def test_joining(cases):
    for rng, t, dense, axis in cases:
        indices = rng.integers(dense.shape[axis], size=3)
        other = 1j * t.take(indices, axis)
        expected = np.concatenate([dense, other.to_dense(), dense], axis)
        assert_close(st.concatenate([t, other, t], axis), expected)
        if t.ndim > 1:
            slices = [t.take(i, axis) for i in indices]
            assert_close(st.stack(slices, axis), dense.take(indices, axis))
        if t.ndim == 2:
            blocks = scipy.linalg.block_diag(dense, other.to_dense())
            assert_close(st.direct_sum([t, other], (1, 0)), blocks)


def test_legs_of_size_one_and_an_inferred_total(cases):
    for _, t, dense, axis in cases:
        assert_close(st.expand_dims(t, axis), np.expand_dims(dense, axis))
        assert_close(st.squeeze(t), dense.squeeze())
        if dense.any() and not all(leg.is_plain for leg in t.legs):
            neutral = st.expand_dims(t, axis, st.Leg(t.group, {t.total: 1}, -1))
            assert t.group.equal(neutral.total, 0)
            assert st.allclose(st.squeeze(neutral, axis), t, 0, 0)
            assert st.allclose(st.from_dense(dense, t.legs, total="infer"), t, 0, 0)


def test_the_diagonal_of_equal_sectors_goes_back():
    s = st.from_diagonal([1, 2, 3, 4], st.Leg.from_charges(U1, [0, 1, 0, 1]))
    with pytest.warns(st.SymtensorWarning, match="a row per sector"):
        assert st.allclose(st.from_diagonal(st.diag(s), s.legs[0]), s)
    assert st.diag(st.asarray(s)).tolist() == [1, 2, 3, 4]
    assert st.diag(st.from_diagonal(range(7), LEG)).tolist() == list(range(7))


HEISENBERG = [
    [ONE, UP, DOWN, SZ, 0 * UP],
    [None, None, None, None, DOWN / 2],
    [0, 0, 0, 0, UP / 2],
    [0, 0, 0, 0, SZ],
    [0, 0, 0, 0, ONE],
]


def test_a_grid_is_its_table():
    table = [
        [x.to_dense() if isinstance(x, st.Tensor) else np.zeros((2, 2)) for x in row]
        for row in HEISENBERG
    ]
    bond = st.Leg.from_charges(U1, [0, 2, -2, 0, 0])
    for w in (st.grid(HEISENBERG), st.grid(HEISENBERG, [bond, -bond])):
        assert (w.legs, w.total) == ((bond, -bond, SPIN, -SPIN), 0)
        assert_close(w, np.array(table))
    assert_close(st.grid(HEISENBERG[:1]), np.array(table[:1]))
    assert st.grid([[ONE, 0 * UP], [0, 0]]).legs[0].dense_charges == (0, 2)
    assert st.grid([[UP, 1j * UP]], [1, 2]).total == 2


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: UP.take([True], 1), ValueError, "leg 1 has size 2, but the mask has length 1"),
        (lambda: UP.take([2], 1), IndexError, "leg 1 has size 2, and no index 2"),
        (lambda: UP.take([0.5], 1), TypeError, "integers or a mask"),
        (lambda: UP.element(0), ValueError, "has 2 legs, but the index is"),
        (lambda: UP.copy().set_element((0, 1), 1j), ValueError, "float64 cannot hold"),
        (lambda: UP.real.set_element((0, 1), 1), ValueError, "is a copy here"),
        (lambda: st.scale(UP, 0, [1, 2, 3]), ValueError, "the leg has size 2, but the vector"),
        (lambda: st.squeeze(UP, 0), ValueError, "leg 0 has size 2, not 1"),
        (lambda: st.expand_dims(UP, 0, SPIN), ValueError, "must have size 1"),
        (lambda: st.concatenate([UP, DOWN]), ValueError, "total 2, but tensor 1 has -2"),
        (lambda: st.concatenate([SZ, SZ.conj()]), ValueError, "leg 0 has sign 1 in tensor 0"),
        (lambda: st.concatenate([SZ, st.identity(LEG)]), ValueError, "leg 1 has 2 sectors"),
        (lambda: st.concatenate([]), ValueError, "one or more tensors"),
        (lambda: st.grid([[ONE, UP], [UP, ONE]]), ValueError, r"do not add up at entry \(1, 0\)"),
        (lambda: st.grid([[ONE, UP]], [1, 2]), ValueError, r"do not add up at entry \(0, 1\)"),
        (lambda: st.grid([[ONE, np.eye(2)]]), ValueError, r"leg 0 has .* in entry \(0, 1\)"),
        (lambda: st.grid([[ONE], []]), ValueError, "row 1 has 0"),
        (lambda: st.from_dense(np.ones((2, 2)), ONE.legs, "infer"), ValueError, "no other total"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
