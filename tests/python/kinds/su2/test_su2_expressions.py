"""contract_expression with SU(2), whose sparse constants take another way than einsum does."""

import itertools
import pickle

import numpy as np
import pytest
import symtensor as st
from spins import GROUPS, assert_agrees, dense_einsum, random_network, random_tensor, rearranged

SU2 = GROUPS["spin"]


def thinned(rng, tensor, share=0.5):
    """Real, and with zeros."""
    return rearranged(rng, tensor.from_flat(tensor.flat.real * (rng.random(tensor.size) < share)))


def with_constants(subscripts, tensors, constants, **options):
    fixed = [one if n in constants else None for n, one in enumerate(tensors)]
    expression = st.contract_expression(subscripts, *fixed, **options)
    return expression(*(one for n, one in enumerate(tensors) if n not in constants))


@pytest.mark.parametrize("operands", [2, 3, 4])
@pytest.mark.parametrize("name", GROUPS)
def test_random_networks(name, operands):
    rng, not_zero = np.random.default_rng(10 + operands), 0
    for n in range(80):
        sizes = {"twice": 8, "most": 2} if n % 4 == 0 and name == "spin" else {}
        labels = rng.integers(operands + 1, operands + 4)
        subscripts, tensors = random_network(rng, GROUPS[name], operands, labels, **sizes)
        constants = rng.permutation(operands)[: rng.integers(1, operands)]
        for k in constants[n % 5 == 0 :]:
            tensors[k] = thinned(rng, tensors[k], 0.8)
        pairs = [rng.permutation(left)[:2].tolist() for left in range(operands, 1, -1)]
        result = with_constants(subscripts, tensors, constants, optimize=pairs if n % 2 else True)
        expected = dense_einsum(subscripts, *tensors)
        assert result.dtype == np.result_type(*(one.dtype for one in tensors))
        assert_agrees(result, expected, *tensors)
        not_zero += bool(np.abs(expected).max(initial=0) > 1e-3)
    assert not_zero >= 3


@pytest.mark.parametrize("arrows", list(itertools.product([1, -1], repeat=4)))
def test_one_odd_operator_meets_every_kind_of_bond(arrows):
    """What the cache holds from one bond must not serve another that only looks alike."""
    group, rng = GROUPS["parity"], np.random.default_rng(0)
    site = st.Leg(group, {(0, 0, 0): 2, (1, 1, 0): 1, (1, 0, 0): 1, (0, 1, 0): 1})
    s, t = (site if sign > 0 else -site for sign in arrows[:2])
    w = thinned(rng, st.random([-s, t], (1, 0, 0), seed=0), 1)
    charges = list(itertools.product(range(2), range(3), [0]))
    for subscripts in "asb,st->atb", "st,asb->bta":
        for total in (0, 0, 0), (1, 0, 0):
            a, b = (
                st.Leg(group, {charges[k]: rng.integers(1, 4) for k in rng.permutation(6)[:4]}, x)
                for x in arrows[2:]
            )
            x = st.random([a, s, b], total, seed=1)
            tensors = [x, w] if subscripts[0] == "a" else [w, x]
            result = with_constants(subscripts, tensors, [int(subscripts[0] == "a")])
            assert result.norm() > 0.1
            assert_agrees(result, dense_einsum(subscripts, *tensors), *tensors)


@pytest.mark.parametrize("dtype", [np.float32, np.complex128])
@pytest.mark.parametrize(
    "subscripts", ["xwa,astb,wSsu,uTtv,bvy->xSTy", "bvy,astb,uTtv,wSsu,xwa->ySxT"]
)
def test_an_effective_hamiltonian(subscripts, dtype):
    rng = np.random.default_rng(0)
    bond, site = st.Leg(SU2, {0: 70, 1: 9, 2: 3}), st.Leg(SU2, {0: 2, 1: 1})
    channel = st.Leg(SU2, {0: 2, 1: 1, 2: 1})
    legs = dict.fromkeys("abxy", bond) | dict.fromkeys("uvw", channel) | dict.fromkeys("stST", site)
    tensors, signs = [], {}
    for term in subscripts.partition("->")[0].split(","):
        signs |= {x: -signs.get(x, -1) for x in term}
        tensors.append(
            random_tensor(rng, [legs[x] if signs[x] > 0 else -legs[x] for x in term], dtype)
        )
    tensors[2:4] = [thinned(rng, w) for w in tensors[2:4]]
    result = with_constants(subscripts, tensors, [2, 3], optimize=[(0, 1), (0, 3), (0, 2), (0, 1)])
    expected = dense_einsum(subscripts, *tensors)
    bound = 100 * np.finfo(dtype).eps * np.abs(expected).max()
    np.testing.assert_allclose(result.to_dense(), expected, rtol=0, atol=bound)


class TestOnTwoChannels:
    bond, channel = st.Leg(SU2, {0: 9, 2: 8}), st.Leg(SU2, {2: 2})
    x = st.random([bond, channel, -bond], seed=0)

    def expression(self, first, second):
        w = st.from_diagonal(np.repeat([first, second], 3), self.channel)
        return st.contract_expression("vw,awb->vab", w, None)

    def test_a_tiny_channel_beside_a_huge_one_keeps_its_digits(self):
        result = self.expression(1e-150, 1e150)(self.x).to_dense()
        unscaled = result / np.repeat([1e-150, 1e150], 3)[:, None, None]
        np.testing.assert_allclose(unscaled, self.x.to_dense().transpose(1, 0, 2), atol=1e-14)

    def test_zeros_are_skipped(self):
        infinite = self.x.from_flat(np.full(self.x.size, np.inf))
        assert np.count_nonzero(self.expression(0.0, 1.0)(infinite).flat) == self.x.size // 2

    @pytest.mark.parametrize("value", [np.nan, np.inf])
    def test_a_constant_that_is_not_finite_is_not_hidden(self, value):
        w = st.zeros([self.channel, -self.channel]).from_flat([value, 0, 0, 1])
        assert not np.isfinite(st.contract_expression("vw,awb->vab", w, None)(self.x).flat).all()

    def test_out_factors_and_pickles(self):
        expression = pickle.loads(pickle.dumps(self.expression(2.0, 2.0)))
        out = self.x.transpose(1, 0, 2).copy()
        assert expression(self.x, out=out, alpha=3, beta=-1) is out
        assert_agrees(out, 5 * self.x.to_dense().transpose(1, 0, 2), out)

    def test_the_constant_is_a_copy_and_other_legs_get_another_plan(self):
        w = st.identity(self.channel)
        expression = st.contract_expression("vw,awb->avb", w, None)
        w *= 0
        for x in self.x, st.random([self.channel, self.channel, self.bond], seed=1), self.x:
            assert_agrees(expression(x), x.to_dense(), x)

    def test_bad_calls_are_refused(self):
        with pytest.raises(ValueError, match=r"contract_expression.*index 'w'"):
            self.expression(1.0, 1.0)(self.x.transpose(1, 0, 2))
        with pytest.raises(ValueError, match="takes no backend"):
            st.contract_expression("awb->bwa", None, backend="blas")(self.x)


def test_a_gate_among_many_spins():
    half = st.Leg(SU2, {1: 1})
    t, gate = st.random([half] * 14, seed=0), st.random([half, half, -half, -half], seed=1)
    subscripts = "abcdefghijklmn,xyck->abxdefghijylmn"
    assert_agrees(with_constants(subscripts, [t, gate], [1]), dense_einsum(subscripts, t, gate), t)


@pytest.mark.parametrize("dtype", [np.float64, np.complex64])
def test_a_result_beyond_the_cache_of_the_processor(dtype):
    bond, site = st.Leg(SU2, {0: 1451, 1: 37}), st.Leg(SU2, {0: 1, 1: 1})
    t, unit = st.random([bond, site, site, -bond], dtype=dtype, seed=0), st.identity(site, dtype)
    assert t.nbytes > 32 << 20
    expected = t.to_dense().transpose(0, 2, 1, 3)
    by_slices = with_constants("astb,us->atub", [t, unit.real], [1])
    for result in by_slices, st.einsum("astb,us->atub", t, unit):
        assert np.abs(result.to_dense() - expected).max() < 10 * np.finfo(dtype).eps
