"""Seeded random contractions against `numpy.einsum` on the dense forms."""

import itertools

import numpy as np
import pytest
import symtensor as st
from oracle import (
    DTYPES,
    WORLDS,
    assert_close,
    dense_of,
    generator,
    make_problem,
    network_problem,
    pair_problem,
    random_values,
    scrambled,
    shuffled,
)

BACKENDS = ("native", "blas", "numpy")
each_world = pytest.mark.parametrize("world", WORLDS, ids=lambda world: world.name)


def is_in_papers_form(leg):
    positions = [leg.positions(sector) for sector in range(len(leg.sizes))]
    return len(set(leg.sizes)) == 1 and np.all(np.diff(np.concatenate(positions)) == 1)


def random_out(rng, result):
    """A tensor that fits the result, stored in some other way."""
    if not isinstance(result, st.Tensor):
        return random_values(rng, np.shape(result), result.dtype)
    order = rng.permutation(result.ndim)
    legs = [result.legs[axis] for axis in order]
    out = st.random(legs, result.total, result.dtype, seed=rng).transpose(np.argsort(order))
    if rng.random() < 0.5 and all(map(is_in_papers_form, legs)):
        try:
            return st.array(scrambled(rng, out.array), out.sym)
        except ValueError:
            pass  # The rule leaves the last sector open, or the k-points are no whole mesh.
    return out


def check(rng, problem):
    expected = problem.expected()
    for backend in BACKENDS:
        result = st.einsum(problem.subscripts, *problem.tensors, backend=backend)
        assert result.dtype == np.result_type(*problem.dense)
        assert_close(result, expected)

        out = random_out(rng, result)
        before = dense_of(out).copy()
        alpha, beta = rng.choice([1.0, -0.5]), rng.choice([0.0, 1.0, 2.5])
        if out.dtype.kind == "c" and rng.random() < 0.5:
            alpha, beta = alpha * (1 + 2j), beta * 1j
        returned = st.einsum(
            problem.subscripts, *problem.tensors, out=out, alpha=alpha, beta=beta, backend=backend
        )
        assert returned is out
        assert_close(out, alpha * expected + beta * before)
    return np.any(expected)


@each_world
def test_every_stv(world):
    nonzero = 0
    cases = [stv for stv in itertools.product(range(4), repeat=3) if sum(stv) <= 7]
    for stv, repeat in itertools.product(cases, range(2)):
        rng = generator(world.name, stv, repeat)
        nonzero += check(rng, pair_problem(rng, world, *stv))
    assert nonzero > len(cases) / 2, "too few of the problems test anything"


@each_world
@pytest.mark.parametrize("operands", [1, 2, 3, 4])
def test_any_subscripts(world, operands):
    nonzero = 0
    for seed in range(40):
        rng = generator(world.name, operands, seed)
        nonzero += check(rng, network_problem(rng, world, operands))
    assert nonzero >= 5, "too few of the problems test anything"


@each_world
@pytest.mark.parametrize("length", [5, 9])
def test_rings_keep_a_rule_in_any_order_of_contraction(world, length):
    """Past six operands the order is greedy."""
    for seed in range(3):
        rng = generator(world.name, length, seed)
        bonds = "abcdefghi"[:length]
        terms = [bonds[i - 1] + bonds[i] + {0: "x", 2: "y"}.get(i, "") for i in range(length)]
        problem = make_problem(rng, world, [shuffled(rng, term) for term in terms], "xy")
        check(rng, problem)
        path = [tuple(rng.choice(left, 2, replace=False)) for left in range(length, 1, -1)]
        if length == 5:
            chosen = st.einsum(problem.subscripts, *problem.tensors, optimize=path)
            assert_close(chosen, problem.expected())


@each_world
@pytest.mark.parametrize("subscripts", ["bij,bjk->bik", "ibj,kjb->kbi", "ij,ij->ij", "ijk,j->kji"])
def test_batches_of_large_blocks(world, subscripts):
    terms, output = subscripts.split("->")
    for seed in range(4):
        rng = generator(world.name, subscripts, seed)
        check(rng, make_problem(rng, world, terms.split(","), output, plain_odds=0.2, largest=11))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(("width", "shift"), [(32, 0), (32, 1), (20, 0)])
def test_thin_products_with_results_beyond_the_cache(dtype, width, shift):
    """Their stores bypass it, but only where they fill whole cache lines."""
    rng = generator(width, shift)
    count = 2**25 // (7 * width * np.dtype(dtype).itemsize) + 3
    small, large = random_values(rng, (7, 2), dtype), random_values(rng, (count, 2, width), dtype)
    expected = small @ large
    memory = st.zeros([expected.size + shift], 0, dtype).flat
    out = memory[shift:].reshape(expected.shape)
    st.einsum("ac,icb->iab", small, large, out=out)
    assert_close(out, expected)
    st.einsum("iac,cb->iab", large[:, :, :7].transpose(0, 2, 1).copy(), large[0], out=out)
    assert_close(out, large[:, :, :7].transpose(0, 2, 1) @ large[0])
