"""The Krylov solvers, against dense matrices on the allowed elements."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse.linalg
import symtensor as st
from oracle import DTYPES, WORLDS, generator, random_axis, random_tensor

LEG = st.Leg(st.Group(0), {-1: 4, 0: 6, 1: 4})


def hermitian(leg, dtype, seed):
    m = st.random([leg, -leg], dtype=dtype, seed=seed) - 0.5
    return m + m.conj().T


def on_both_legs(a, b):
    return lambda x: st.einsum("ij,jk->ik", a, x) + st.einsum("kl,il->ik", b, x)


def dense_map(apply, like):
    operator = st.linear_operator(apply, like)
    return operator @ np.eye(operator.shape[0]), operator


def problems(world):
    for seed in range(8):
        rng, dtype, equal = generator(world.name, seed), DTYPES[seed % 4], seed > 5
        axes = [random_axis(rng, world, equal, largest=5) for _ in "ik"]
        start, dense = random_tensor(rng, world, axes, [1, -1], dtype, equal)
        if np.count_nonzero(dense) >= 3:
            a, b = (hermitian(leg, DTYPES[seed % 4 | seed // 4 * 2], seed) for leg in start.legs)
            yield on_both_legs(a, b), start, 1e-3 if seed % 2 == 0 else 1e-8


@pytest.mark.parametrize("world", WORLDS, ids=lambda world: world.name)
def test_eigenvalues_and_exponentials(world):
    for apply, start, tolerance in problems(world):
        matrix, operator = dense_map(apply, start)
        exact = np.linalg.eigvalsh(matrix)
        ends = {
            "SA": exact[:3],
            "LA": exact[-3:],
            "LM": np.sort(exact[np.argsort(abs(exact))][-3:]),
        }
        for which, expected in ends.items():
            values, vectors = result = st.eigsh(apply, start, 3, which, basis_size=12)
            assert result.converged
            np.testing.assert_allclose(values, expected, atol=tolerance)
            columns = np.transpose([operator.to_vector(v) for v in vectors])
            np.testing.assert_allclose(matrix @ columns, columns * values, atol=tolerance)
            np.testing.assert_allclose(columns.conj().T @ columns, np.eye(3), atol=tolerance)
        for time in (-0.3, -9j):
            evolved = st.expm_multiply(apply, start, time, basis_size=10)
            expected = scipy.linalg.expm(time * matrix) @ operator.to_vector(start)
            assert evolved.legs == start.legs
            bound = tolerance * np.linalg.norm(expected)
            np.testing.assert_allclose(operator.to_vector(evolved), expected, atol=bound)


def test_degenerate_levels_and_a_start_that_is_an_excited_state():
    h = hermitian(LEG, float, 0)
    apply, start = on_both_legs(h, h.T), st.random([LEG, -LEG], seed=1)
    exact = np.linalg.eigvalsh(dense_map(apply, start)[0])
    assert np.diff(exact[:5]).min() < 1e-12
    np.testing.assert_allclose(st.eigsh(apply, start, k=5).values, exact[:5], atol=1e-9)
    levels = np.arange(14.0)
    excited = st.zeros([LEG])
    excited.set_element(7, 1)
    assert st.eigsh(lambda x: st.scale(x, 0, levels), excited).values == pytest.approx([4])


def test_a_map_that_is_not_hermitian():
    m, start = st.random([LEG, -LEG], seed=0), st.random([LEG], seed=1)
    expected = scipy.linalg.expm(2 * m.to_dense()) @ start.to_dense()
    np.testing.assert_allclose(st.expm_multiply(lambda x: m @ x, start, 2).to_dense(), expected)
    with pytest.raises(ValueError, match="eigsh: apply is not Hermitian"):
        st.eigsh(lambda x: m @ x, start)
    operator = st.linear_operator(lambda x: m @ x, start)
    (value,), vector = scipy.sparse.linalg.eigs(operator, 1, v0=start.flat)
    assert st.allclose(m @ operator.to_tensor(vector), value * start.from_flat(vector))


def test_running_out_of_steps_is_said():
    apply, start = on_both_legs(*[hermitian(LEG, float, 0)] * 2), st.random([LEG, LEG], seed=1)
    with pytest.warns(st.ConvergenceWarning, match="eigsh has not converged.* after 4 steps"):
        assert not st.eigsh(apply, start, max_steps=4).converged
    with pytest.warns(st.ConvergenceWarning, match="expm_multiply has not converged"):
        st.expm_multiply(apply, start, 30j, max_steps=4)
    assert st.eigsh(apply, start, max_steps=4, warn=False).error > 1e-3


def test_what_apply_may_do():
    start = st.random([LEG, -LEG], seed=1)

    def in_place(x):
        x *= 3
        return x

    assert st.eigsh(in_place, start).values == pytest.approx([3])
    assert st.allclose(st.expm_multiply(lambda x: x, start), np.e * start)
    assert st.expm_multiply(in_place, 0 * start, 1j).norm() == 0
    for apply, first, error, message in (
        (lambda x: 1 / 0, start, ZeroDivisionError, "division"),
        (lambda x: None, start, TypeError, "returned None"),
        (lambda x: x.take([0], 0), start, ValueError, "leg 0 has .* in the result of apply"),
        (lambda x: x * np.nan, start, ValueError, "holds NaN"),
        (in_place, 0 * start, ValueError, "start has the norm 0"),
    ):
        with pytest.raises(error, match=message):
            st.eigsh(apply, first)
