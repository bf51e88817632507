"""Elementwise operations and changes of legs, against NumPy on the dense forms."""

import copy
import itertools
import operator

import numpy as np
import pytest
import symtensor as st
from oracle import DTYPES, WORLDS, allowed, assert_close, random_axis, random_tensor
from scipy.sparse.linalg import LinearOperator, eigsh

OPERATORS = [
    (operator.add, operator.iadd),
    (operator.sub, operator.isub),
    (operator.mul, operator.imul),
    (operator.truediv, operator.itruediv),
]


class Family:
    """Tensors with the same blocks, in all sorts of layouts."""

    def __init__(self, world, seed, largest=3):
        self.rng = rng = np.random.default_rng(seed)
        self.world, self.equal = world, seed % 2 == 0
        order = rng.integers(2, 5)
        self.axes = [random_axis(rng, world, self.equal, largest=largest) for _ in range(order)]
        self.signs = [0 if axis.charges is None else rng.choice([1, -1]) for axis in self.axes]
        self.total = np.zeros(len(world.moduli), dtype=int)
        for axis, sign in zip(self.axes, self.signs, strict=True):
            self.total += sign * axis.charges[0] if sign else 0
        self.mask = allowed(world, self.axes, self.signs, self.total)

    def draw(self, dtype=None):
        dtype = dtype or self.rng.choice(DTYPES)
        papers_form = self.equal and self.rng.random() < 0.5
        return random_tensor(
            self.rng, self.world, self.axes, self.signs, dtype, papers_form, self.total
        )

    def where_allowed(self, function, *dense):
        with np.errstate(all="ignore"):
            return np.where(self.mask, function(*dense), 0)


@pytest.fixture(params=WORLDS, ids=lambda world: world.name)
def families(request):
    return [Family(request.param, seed, largest=3 if seed < 6 else 9) for seed in range(8)]


def test_arithmetic(families):
    for family, (binary, in_place) in itertools.product(families, OPERATORS):
        (a, x), (b, y) = family.draw(), family.draw()
        result = binary(a, b)
        assert result.dtype == np.result_type(x, y)
        assert_close(result, family.where_allowed(binary, x.astype(result.dtype), y))
        for scalar in (2, np.float32(-0.5), 1 + 2j, 3 + 0j):
            assert binary(a, scalar).dtype == binary(x, scalar).dtype
            assert_close(binary(a, scalar), family.where_allowed(binary, x, scalar))
            assert_close(binary(scalar, a), family.where_allowed(binary, scalar, x))
        c, z = family.draw(np.complex128)
        assert in_place(in_place(c, b), 2j) is c
        assert_close(c, family.where_allowed(binary, family.where_allowed(binary, z, y), 2j))


def test_ufuncs(families):
    for family in families:
        (a, x), (b, y) = family.draw(np.float64), family.draw(np.float64)
        assert_close(np.exp(a), family.where_allowed(np.exp, x))
        assert_close(np.maximum(a, b), np.maximum(x, y))
        assert_close(abs(-a) ** 1.5, abs(x) ** 1.5)
        assert_close(np.modf(a)[1], np.modf(x)[1])
        assert np.add(a, b, out=b) is b
        assert_close(b, x + y)


def test_one_tensor(families):
    for family in families:
        a, x = family.draw()
        order = family.rng.permutation(a.ndim)
        assert_close(a.transpose(order).copy(), x.transpose(order))
        assert_close(a.conj().T.conj().conj(), x.conj().T)
        assert_close(a.real + 1j * a.imag, x)
        assert_close(a.astype(np.complex64), x.astype(np.complex64))
        assert_close(copy.deepcopy(a), x)
        assert_close(a.norm(), np.linalg.norm(x.astype(complex)), single=a.real.dtype == np.float32)
        assert st.allclose(a, a * (1 + 1e-6))
        assert st.allclose(a, a + 1e-2) == (a.nblocks == 0)


def test_blocks_are_views_of_all_allowed_elements(families):
    for family in families:
        a, x = family.draw()
        assert len(list(a.blocks())) == a.nblocks
        for charges, block in a.blocks():
            assert np.shares_memory(block, a.block(*charges))
            block += 1
        assert_close(a, x + family.mask)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(37, 8, 16, 29), (53, 56, 48, 61)], ids=["tiled", "past-cache"])
def test_large_transpositions(dtype, shape):
    x = st.random(shape, dtype=dtype, seed=0).array[:, ::-1]
    for order in [(1, 0, 3, 2), (2, 3, 0, 1), (3, 1, 2, 0)]:
        view, expected = st.array(x).transpose(order), x.transpose(order)
        out = st.array(np.full(x.size + 1, np.nan, dtype)[1:].reshape(expected.shape))
        st.assign(out, view)
        assert np.array_equal(out.array, expected)
        out += view
        out -= view.conj()
        assert np.array_equal((out - view).array, 2 * expected - expected.conj() - expected)


@pytest.mark.parametrize("dtypes", [("float64", "float64"), ("complex128", "float64")])
@pytest.mark.parametrize("shape", [(37, 8, 16, 29), (40, 61, 5, 7), (3, 2, 700, 23)])
def test_large_sums_of_products_in_crossed_orders(dtypes, shape):
    x = st.random(shape, dtype=dtypes[0], seed=0).array
    for order in ["ijba", "jiba", "abij", "bjai"]:
        y = st.random([shape["ijab".index(i)] for i in order], dtype=dtypes[1], seed=1).array
        for kept in ["", "i", "a", "ji"]:
            subscripts = f"ijab,{order}->{kept}"
            for a, b in [(x, y), (x[:, ::-1], y[::-1, :, ::-1])]:
                actual = st.einsum(subscripts, st.array(a).conj(), st.array(b))
                assert_close(actual, np.einsum(subscripts, a.conj(), b))


def test_fuse_and_split(families):
    for family in families:
        (a, x), (b, y) = family.draw(np.complex128), family.draw(np.float64)
        axes = list(family.rng.permutation(a.ndim)[:2])
        first, rest = min(axes), [axis for axis in range(a.ndim) if axis not in axes]
        order = [*rest[:first], *axes, *rest[first:]]
        legs = [a.legs[axis] for axis in axes]
        fused = a.fuse(axes)
        assert fused.legs[first] == st.fuse(legs)
        assert fused.nblocks <= a.nblocks
        assert_close(st.vdot(fused, b.fuse(*axes)), np.vdot(x, y))
        assert_close(fused.split(first, legs), x.transpose(order))
        assert_close(fused.conj().split(first, legs), x.conj().transpose(order))


def test_a_fused_leg_runs_sector_by_sector():
    leg = st.Leg(st.Group(0), {1: 1, 0: 2})
    t = st.from_dense(np.array([[0, 1, 2], [3, 0, 0], [4, 0, 0]]), [leg, leg], total=1)
    assert t.fuse(0, 1).legs[0].sectors == {0: 4, 1: 4, 2: 1}
    np.testing.assert_array_equal(t.fuse(0, 1).to_dense(), [0, 0, 0, 0, 1, 2, 3, 4, 0])


def test_padding(families):
    for family in families:
        a, x = family.draw(np.float64)
        padded = a.pad()
        assert padded.shape == tuple(max(leg.sizes, default=0) for leg in a.legs)
        assert_close(np.linalg.norm(padded.array), np.linalg.norm(x))
        assert_close(padded.unpad(a.legs), x)


def test_the_flat_view_serves_scipys_solvers():
    leg = st.Leg(st.Group(0), {0: 4, 1: 6, 2: 3})
    h = st.random([leg, -leg], seed=0)
    h += h.T
    psi = st.random([leg, -leg], total=1, seed=1)
    product = LinearOperator((psi.size,) * 2, lambda v: (h @ psi.from_flat(v)).flat, dtype=float)
    (lowest,), _ = eigsh(product, k=1, which="SA", v0=psi.flat)
    assert lowest == pytest.approx(min(np.linalg.eigvalsh(h.block(q, q))[0] for q in (1, 2)))
    psi.flat[:] = 2
    assert np.all(psi.block(1, 0) == 2)


def test_a_conjugate_has_values_of_its_own():
    leg = st.Leg(st.Group(2), {0: 2, 1: 2})
    writes = [
        lambda t: t.__imul__(2),
        lambda t: t.array.fill(0),
        lambda t: t.T.block(0, 0).fill(0),
        lambda t: st.einsum("ij,jk", t, t.conj(), out=t),
    ]
    for write, dtype in itertools.product(writes, (float, complex)):
        a = st.random([leg, -leg], dtype=dtype, seed=0)
        x, first, second = a.to_dense(), a.conj(), a.conj()
        write(first)
        assert_close(a, x)
        write(a)
        assert_close(second, x.conj())


def test_a_conjugate_survives_writes_through_another_tensor_on_the_same_array():
    data, sym = np.full((2, 1, 1), 1j), ["+-", [[0, 1]] * 2, 0, 2]
    other, conjugate = st.array(data, sym), st.array(data, sym).conj()
    other *= 0
    assert_close(conjugate, -1j * np.eye(2))
