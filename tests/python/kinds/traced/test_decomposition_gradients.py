"""Gradients of decompositions, also where values coincide, vanish or are cut away."""

import graded
import numpy as np
import pytest
import scipy.linalg
import symtensor as st
from oracle import assert_close, generator

U1 = st.Group(0)
CASES = pytest.mark.parametrize(
    ("group", "dtype"),
    [(U1, float), (U1, complex), (st.Group(0, fermionic=True), complex)],
    ids=["real", "complex", "fermions"],
)


def random(legs, dtype, total=0, seed=0):
    return graded.random_tensor(generator(seed), legs, dtype, total)


def rebuilt(result, power=1):
    return st.tensordot(st.scale(result.U, -1, result.values**power), result.Vh, 1)


def function_of(result, function):
    return st.einsum("abx,x,cdx->abcd", result.V, function(result.values), result.V.conj())


def hermitian(t):
    return t + t.conj().transpose(np.roll(range(t.ndim), t.ndim // 2))


OF_ANY_TENSOR = {
    "svd": lambda t: rebuilt(st.svd(t, (3, 0)), 3),
    "truncated": lambda t: st.einsum("abx,xy,ycd->abcd", *st.svd(t, (0, 1), 4)),
    "sector cut away": lambda t: st.tensordot(*st.svd(t, 0, {0: 1, 7: 2}, absorb="both")[::2], 1),
    "cutoff": lambda t: (
        (r := st.svd(t, (1, 2, 3), cutoff=0.2, absorb="left")).U.norm() * r.discarded_weight * t
    ),
    "svdvals": lambda t: (st.svdvals(t, (0, 1)) ** 3).sum() * t,
}
OF_AN_OPERATOR = {
    "eigh": lambda t: function_of(st.eigh(hermitian(t), (0, 1)), lambda x: x**3),
    "truncated eigh": lambda t: function_of(st.eigh(hermitian(t), (0, 1), 5), lambda x: x + 2),
    "eigvalsh": lambda t: (st.eigvalsh(hermitian(t), (0, 1)) ** 3).sum() * t,
    "expm": lambda t: st.expm(t.transpose(0, 2, 1, 3), (0, 2)),
}


def check(library, function, t):
    result = function(t.from_flat(library.array(t.flat)))
    np.testing.assert_allclose(result.detach().to_dense(), function(t).to_dense(), atol=1e-9)
    library.check(lambda v: function(t.from_flat(v)).flat, t.flat)


@CASES
@pytest.mark.parametrize("name", OF_ANY_TENSOR)
def test_singular_values(library, name, group, dtype):
    bond, site = st.Leg(group, {0: 2, 1: 3, 2: 0, -1: 1}), st.Leg(group, {0: 1, 1: 2})
    check(library, OF_ANY_TENSOR[name], random([bond, -site, -bond, site], dtype, 1))


@CASES
@pytest.mark.parametrize("left", [(0,), (2, 0)], ids=["wide", "tall"])
@pytest.mark.parametrize("decompose", [st.qr, st.lq])
def test_both_triangular_factors(library, decompose, left, group, dtype):
    bond, site = st.Leg(group, {0: 2, 1: 3, -1: 1}), st.Leg(group, {0: 1, 1: 2})
    for factor in (0, 1):
        function = lambda t, at=factor: decompose(t, left, positive=True)[at]  # noqa: E731
        check(library, function, random([bond, -site, -bond], dtype, 1))


@CASES
@pytest.mark.parametrize("name", OF_AN_OPERATOR)
def test_operators(library, name, group, dtype):
    bond, site = st.Leg(group, {0: 2, 1: 1}, -1), st.Leg(group, {0: 1, 1: 1})
    check(library, OF_AN_OPERATOR[name], random([bond, site, -bond, -site], dtype))


def with_spectrum(values, dtype, extra_rows=0, is_hermitian=False):
    """Both sectors have these values."""
    n = len(values)
    rows, columns = st.Leg(U1, {0: n + extra_rows, 1: n, 2: 0}), st.Leg(U1, {0: n, 1: n, 2: 0})
    u, _, vh = st.svd(random([rows, -columns], dtype), 0)
    right = u.conj().T if is_hermitian else vh
    return st.scale(u, 1, np.tile(values, 2)) @ right


def assert_gradient_as_by(library, t, function, reference):
    """`reference` is the same function without a decomposition."""
    weights = random(t.legs, t.dtype, seed=5)
    found, expected = (
        library.gradient(lambda v, f=f: st.vdot(weights, f(t.from_flat(v))).real, t.flat)[0]
        for f in (function, reference)
    )
    np.testing.assert_allclose(found, expected, atol=1e-6 * max(1, abs(expected).max()))


SPECTRA = pytest.mark.parametrize(
    "values",
    [[2, 2, 2, 1], [1, 1, 1, 1], [2, 1, 0, 0], [0, 0, 0, 0], [1, 1 + 1e-12, 1e-9, 1e-20]],
    ids=str,
)


@SPECTRA
@pytest.mark.parametrize("dtype", [float, complex])
def test_values_that_are_equal_or_zero(library, values, dtype):
    t = with_spectrum(values, dtype, extra_rows=2)
    for function in (
        lambda x: st.einsum("ia,ab,bj->ij", *st.svd(x, 0)),
        lambda x: st.tensordot(*st.svd(x, 0, absorb="both")[::2], 1),
        lambda x: st.tensordot(*st.qr(x, 0), 1),
        lambda x: st.tensordot(*st.lq(x, 0), 1),
    ):
        assert_gradient_as_by(library, t, function, lambda x: x)
    assert_gradient_as_by(
        library, t, lambda x: rebuilt(st.svd(x, 0), 3), lambda x: x @ x.conj().T @ x
    )


@pytest.mark.parametrize(
    "values", [[2, 2, -2, 1], [1, 1, 1, 1], [2, 1, 0, 0], [0, 0, 0, 0]], ids=str
)
@pytest.mark.parametrize("dtype", [float, complex])
def test_eigenvalues_that_are_equal_or_zero(library, values, dtype):
    def exponential(x):
        kept = st.eigh(hermitian(x) / 2, 0)
        return st.scale(kept.V, 1, library.xp.exp(kept.values)) @ kept.V.conj().T

    t = with_spectrum(values, dtype, is_hermitian=True)
    assert_gradient_as_by(library, t, exponential, lambda x: st.expm(hermitian(x) / 2, 0))


def test_a_truncation_between_multiplets_has_the_gradient_of_the_dense_one(library):
    t = with_spectrum([3, 3, 1, 1, 0, 0], float, extra_rows=1)
    weights, step = (random(t.legs, float, seed=seed) for seed in (1, 2))

    def dense_loss(x):
        u, s, vh = scipy.linalg.svd(x.to_dense())
        return np.sum(weights.to_dense() * (u[:, :4] * s[:4] @ vh[:4]))

    (gradient,) = library.gradient(
        lambda v: st.vdot(weights, rebuilt(st.svd(t.from_flat(v), 0, 4))), t.flat
    )
    slope = (dense_loss(t + 1e-6 * step) - dense_loss(t - 1e-6 * step)) / 2e-6
    assert gradient @ step.flat == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize(
    ("values", "dtype", "factor"),
    [
        ([3, 2, 1], complex, lambda t: st.svd(t, 0).U),
        ([3, 2, 1], complex, lambda t: st.eigh(hermitian(t), 0).V),
        ([2, 2, 1], float, lambda t: st.svd(t, 0).U),
        ([2, 1, 1], float, lambda t: rebuilt(st.svd(t, 0, 3))),
        ([2, 0, 0], float, lambda t: st.qr(t, 0).Q),
    ],
    ids=["phase", "phase in eigh", "basis", "cut through a multiplet", "null space"],
)
def test_a_loss_that_depends_on_the_gauge_is_told_so(library, values, dtype, factor):
    t = with_spectrum(values, dtype, is_hermitian=True)
    t.block(1, 1)[...] *= 1.01

    def loss(v):
        result = factor(t.from_flat(v))
        return st.vdot(random(result.legs, dtype, seed=3), result).real

    with pytest.warns(st.GaugeWarning, match="has no gradient"):
        (gradient,) = library.gradient(loss, t.flat)
    assert abs(gradient).max() < 1e3


def test_sizes_per_sector_without_a_gradient():
    t = with_spectrum([3, -4, 1], float, is_hermitian=True)
    kept = st.eigh(t, 0, {0: 2, 1: 1, 5: 1})
    assert_close(kept.values, [-4, 3, -4])
    assert kept.discarded_weight == pytest.approx(11 / 52)
    assert st.svd(t, 0, {1: 9}).U.legs[1].sectors == {1: 3}
    for sizes, message in ({}, "keep no value"), ({0: -1}, "cannot keep -1"):
        with pytest.raises(ValueError, match=message):
            st.svd(t, 0, sizes)


def test_a_gate_of_fermions_has_a_gradient(library):
    n = st.fermions.spinless().n
    (gradient,) = library.gradient(lambda v: st.fermions.gate(n.from_flat(v), -2).sum(), n.flat)
    assert_close(gradient, -2 * np.exp(-2 * n.flat))
