"""The decompositions of distributed tensors give what those of one process give."""

import numpy as np
import pytest
import symtensor as st
from oracle import DTYPES, WORLDS, generator, random_axis, random_tensor

LEG = st.Leg(st.Group(0), {-1: 3, 0: 7, 1: 4})
MODE = st.Leg(st.Group(0, fermionic=True), {0: 2, 1: 3, 2: 1})


def close(spread, expected, atol=1e-11):
    actual = spread.gather()
    assert actual.legs == expected.legs
    assert st.allclose(actual, expected, 0, atol * max(1, expected.norm()))


def joined(*factors):
    product = factors[0]
    for factor in factors[1:]:
        product = st.tensordot(product, factor, 1)
    return product


def samples(world):
    rng = generator(world.name)
    for order in (2, 3, 4):
        axes = [random_axis(rng, world, False) for _ in range(order)]
        dtype = np.result_type(rng.choice(DTYPES), float)
        t, _ = random_tensor(rng, world, axes, rng.choice([1, -1], order), dtype, False)
        yield t, [int(x) for x in rng.permutation(order)[: rng.integers(1, order)]]


@pytest.mark.parametrize("world", WORLDS, ids=lambda world: world.name)
def test_svd_and_qr_in_every_group(world, where, tuning):
    for t, left in samples(world):
        spread, ours = t.distribute(**where), st.svd(t, left)
        result = st.svd(spread, left)
        close(result.S, ours.S)
        close(joined(*result), joined(*ours))
        close(joined(*st.qr(spread, left)), joined(*ours))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("leg", [LEG, MODE], ids=["bosons", "fermions"])
@pytest.mark.parametrize("options", [{"max_rank": 9}, {"cutoff": 0.05}, {"max_rank": {0: 3, 1: 2}}])
def test_all_sectors_compete_in_a_truncation(options, leg, dtype, where, tuning):
    atol = 1e3 * float(np.finfo(dtype).eps)
    t = st.random([leg, leg, -leg, -leg], dtype=dtype, seed=1)
    result, ours = st.svd(t.distribute(**where), [0, 2], **options), st.svd(t, [0, 2], **options)
    close(joined(*result), joined(*ours), atol)
    assert result.discarded_weight == pytest.approx(ours.discarded_weight, abs=atol)
    assert ours.discarded_weight > 0.01
    assert np.allclose(result.values, ours.values, 0, atol * t.norm())

    h = st.random([leg, leg, -leg, -leg], dtype=dtype, seed=2)
    h = h + (h.conj().T if leg is MODE else h.conj().transpose(2, 3, 0, 1))
    result, ours = (st.eigh(one, [0, 1], **options) for one in (h.distribute(**where), h))
    close(result.D, ours.D, atol)
    projectors = [st.einsum("abx,xy,cdy->abdc", v, d, v.conj()) for d, v in (result, ours)]
    close(*projectors, 10 * atol)


@pytest.mark.parametrize("left", [[0], [0, 1]], ids=["wide", "tall"])
@pytest.mark.parametrize("leg", [LEG, MODE], ids=["bosons", "fermions"])
def test_a_positive_qr_is_unique(leg, left, where, tuning):
    t = st.random([leg, leg, -leg], 1, complex, seed=3)
    results = (st.qr(one, left, positive=True) for one in (t.distribute(**where), t))
    for spread, ours in zip(*results, strict=True):
        close(spread, ours)


@pytest.mark.parametrize("absorb", ["left", "right", "both"])
def test_the_values_may_be_absorbed(absorb, where, tuning):
    t = st.random([LEG, LEG, -LEG], seed=4)
    u, s, vh = st.svd(t.distribute(**where), [0, 1], absorb=absorb)
    assert s is None
    assert u.norm() == pytest.approx(st.svd(t, [0, 1], absorb=absorb).U.norm())
    close(joined(u, vh), t)


def test_a_large_sector_beside_small_ones(where):
    leg = st.Leg(st.Group(0), {0: 600, 1: 5, 2: 30})
    t = st.random([leg, -leg], seed=5, **where)
    assert (joined(*st.svd(t, [0])) - t).norm() < 1e-12 * t.norm()
    assert (joined(*st.qr(t, [0])) - t).norm() < 1e-12 * t.norm()


def test_bad_input_raises_on_all_ranks(where, tuning):
    t = st.random([LEG, -LEG], seed=6, **where)
    with pytest.raises(ValueError, match="Hermitian"):
        st.eigh(t, [0])
    with pytest.raises(ValueError, match="method"):
        st.svd(t, [0], 2, method="randomized")
    if where["comm"].size > 1:
        with pytest.raises((ValueError, RuntimeError), match="rank"):
            st.svd(t, [0], 2 + where["comm"].rank)
    if where["comm"].rank == where["comm"].size - 1:
        t.local[-1] = np.nan
    for decompose in (st.svd, st.qr, st.eigh):
        with pytest.raises(ValueError, match="NaN"):
            decompose(t, [0])
