"""Contractions with SU(2), against NumPy on the dense forms and the rule for fermions."""

import itertools

import numpy as np
import pytest
import symtensor as st
from spins import (
    GROUPS,
    assert_agrees,
    dense_einsum,
    dense_of,
    random_leg,
    random_network,
    random_tensor,
)

SU2 = GROUPS["spin"]
HALF = st.Leg(SU2, {1: 1})


@pytest.mark.parametrize("operands", [1, 2, 3, 4])
@pytest.mark.parametrize("name", GROUPS)
def test_random_networks(name, operands):
    rng, not_zero = np.random.default_rng(operands), 0
    for n in range(60):
        sizes = {"twice": 8, "most": 2} if n % 4 == 0 and name == "spin" else {}
        labels = rng.integers(operands + 1, operands + 4)
        subscripts, tensors = random_network(rng, GROUPS[name], operands, labels, **sizes)
        expected = dense_einsum(subscripts, *tensors)
        pairs = [rng.permutation(left)[:2].tolist() for left in range(operands, 1, -1)]
        result = st.einsum(subscripts, *tensors, optimize=pairs if n % 2 and pairs else True)
        assert result.dtype == np.result_type(*(one.dtype for one in tensors))
        assert_agrees(result, expected, *tensors)
        not_zero += bool(np.abs(expected).max(initial=0) > 1e-3)
    assert not_zero >= 3


@pytest.mark.parametrize("arrows", list(itertools.product([1, -1], repeat=4)))
@pytest.mark.parametrize("name", ["spin", "electrons"])
def test_every_pattern_of_arrows(name, arrows):
    charges = [0, 1, 2] if name == "spin" else [(0, 0), (1, 1), (0, 2), (-1, 1)]
    i, j, k, m = (st.Leg(GROUPS[name], dict.fromkeys(charges, 1), sign) for sign in arrows)
    a, b = st.random([i, j, k, m], seed=0), st.random([-k, i, -j], seed=1)
    for subscripts in "ijkm,knj->mni", "ijkm,knj->inm":
        assert_agrees(st.einsum(subscripts, a, b), dense_einsum(subscripts, a, b), a, b)


@pytest.mark.parametrize("seed", range(4))
def test_six_legs_of_spins_up_to_four(seed):
    rng = np.random.default_rng(seed)
    twice = [8] * 6 if seed == 0 else 2 * rng.integers(1, 4, 6) + [1, 1, 0, 2, 1, 1]
    legs = [st.Leg(SU2, {j: 1}, rng.choice([1, -1])) for j in twice]
    a = random_tensor(rng, legs)
    b = random_tensor(
        rng, [-legs[4], legs[1], -legs[0], legs[3], -legs[2], legs[5]][:: 1 if seed else -1]
    )
    subscripts = f"abcdef,{'exaycz'[:: 1 if seed else -1]}->zdxfyb"
    assert a.size > 20
    assert_agrees(st.einsum(subscripts, a, b), dense_einsum(subscripts, a, b), a, b)


def test_sixteen_spins():
    t = st.random([HALF] * 16, seed=0)
    axes = np.random.default_rng(0).permutation(16)
    assert_agrees(t.transpose(axes), t.to_dense().transpose(axes), t)


@pytest.mark.parametrize("dtype", [np.float32, complex])
def test_large_sectors_in_any_order(dtype):
    bond, rng = st.Leg(SU2, {0: 21, 1: 17, 2: 30}), np.random.default_rng(0)
    site = st.Leg(SU2, {1: 2, 0: 1})
    a, b = (
        random_tensor(rng, legs, dtype)
        for legs in ([bond, site, -bond], [bond, -site, -bond, site])
    )
    for subscripts in "asb,btcw->astcw", "asb,btcw->cwtsa", "asb,bscw->wca", "asb,ctaw->bwtcs":
        assert_agrees(st.einsum(subscripts, a, b), dense_einsum(subscripts, a, b), a, b)


def test_out_factors_arrays_and_expressions():
    rng = np.random.default_rng(0)
    leg = random_leg(rng, SU2, sizes=(2, 3))
    a, b = st.random([leg, 3, -leg], seed=0), st.random([leg, -leg], seed=1)
    x, y, plain = a.to_dense(), b.to_dense(), rng.random((3, 2))
    assert_agrees(st.einsum("ipj,pq->iqj", a, plain), np.einsum("ipj,pq->iqj", x, plain), a)
    assert_agrees(st.einsum(a, [0, 1, 0], [1]), np.einsum("ipi->p", x), a)
    assert type(st.einsum("ipi->p", a)) is st.Tensor
    assert_agrees(st.einsum("...j,jk", a, b), x @ y, a, b)
    assert_agrees(st.contract_expression("ipj,jk->ipk", a, None)(b), x @ y, a, b)
    assert st.einsum("ij,jk->ik", b, b, out=b, alpha=2, beta=-1) is b
    assert_agrees(b, 2 * y @ y - y, b, b)


@pytest.mark.parametrize("make", [np.asarray, lambda x: st.from_dense(x, x.shape)])
def test_a_result_with_only_plain_legs_goes_to_an_ordinary_out(make):
    leg = st.Leg(SU2, {0: 2, 1: 2})
    t = st.random([leg, -leg, 2], dtype=np.float32, seed=0)
    x = t.astype(float).to_dense()
    gram, out = np.einsum("abx,aby->xy", x, x), make(np.full((2, 2), np.nan))
    assert st.einsum("abx,aby->xy", t.conj(), t, out=out) is out
    assert st.contract_expression("abx,aby->xy", t.conj(), None)(t, out=out, alpha=2, beta=1) is out
    np.testing.assert_allclose(dense_of(out), 3 * gram, rtol=1e-13)
    with pytest.raises(ValueError, match="out"):
        st.einsum("aax->x", t, out=out)
    with pytest.raises(ValueError, match="out"):
        st.einsum("abx->abx", t, out=make(np.zeros(t.dense_shape)))


@pytest.mark.parametrize(
    "call",
    [
        lambda a, b: st.einsum("abcd,dcef->ebaf", a, a, out=b),
        lambda a, b: st.contract_expression("abcd,dcba->", a, None)(a, out=np.zeros(())),
        lambda a, b: st.einsum("abba->", a, out=np.zeros(())),
        lambda a, b: st.einsum("abcd->cbad", a, out=b),
        lambda a, b: st.einsum("abcd,dcef,fegh->abgh", a, a, b, optimize=[(0, 1), (0, 1)]),
        lambda a, b: b + a.transpose(2, 1, 0, 3),
        lambda a, b: a.transpose(2, 1, 0, 3) - b,
        lambda a, b: np.asarray(st.vdot(b, a.transpose(2, 1, 0, 3))),
    ],
)
def test_sums_have_the_precision_of_the_result(call):
    leg = st.Leg(SU2, {0: 2, 1: 1, 2: 1})
    a, b = (st.random([leg, -leg] * 2, dtype=x, seed=0) for x in (np.float32, float))
    assert_agrees(call(a, b.copy()), dense_of(call(a.astype(float), b.copy())), b)


def test_opt_einsum():
    opt_einsum = pytest.importorskip("opt_einsum")
    leg = st.Leg(GROUPS["electrons"], {(0, 0): 2, (1, 1): 2, (2, 2): 1})
    t, subscripts = st.random([leg, -leg, leg, -leg], seed=0), "abcd,befa,dghc->hefg"
    assert st.allclose(opt_einsum.contract(subscripts, t, t, t), st.einsum(subscripts, t, t, t))


def test_explain_counts_one_product_for_each_spin():
    leg = st.Leg(SU2, {0: 60, 2: 110})
    plan = st.explain("ij,jk->ik", *[st.zeros([leg, -leg])] * 2)
    assert (plan.flops, plan.dense_flops) == (2 * (60**3 + 110**3), 2 * 390**3)


def test_plans_and_recouplings_stay_within_the_limit_of_the_cache():
    limit = st.cache_info().max_bytes
    t = st.random([st.Leg(SU2, {1: 1, 2: 1, 3: 1})] * 5, seed=0)
    unit = st.identity(-t.legs[0])
    try:
        st.clear_cache()
        first = st.einsum("abcde,cf->efadb", t, unit)
        misses = st.cache_info().misses
        st.einsum("abcde,cf->efadb", t, unit)
        assert st.cache_info().misses == misses > 100
        st.set_cache_limit(20_000)
        assert np.array_equal(st.einsum("abcde,cf->efadb", t, unit).flat, first.flat)
        assert 0 < st.cache_info().bytes <= 20_000
    finally:
        st.set_cache_limit(limit)


@pytest.mark.parametrize(
    ("subscripts", "message"),
    [
        ("ij,ij->ij", "batch index or a diagonal"),
        ("ii,jk->ijk", "batch index or a diagonal"),
        ("ij,jk->i", "not summed over two legs"),
        ("ij,ik->jk", "only a leg and its opposite"),
    ],
)
def test_what_is_no_contraction_is_refused(subscripts, message):
    with pytest.raises(ValueError, match=message):
        st.einsum(subscripts, st.identity(HALF), st.identity(HALF))


def test_legs_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match=r"has SU\(2\) in operand 0, but no symmetry"):
        st.identity(HALF) @ np.eye(2)
    with pytest.raises(ValueError, match="sectors"):
        st.identity(HALF) @ st.identity(st.Leg(SU2, {0: 2}))
