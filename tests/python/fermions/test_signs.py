"""The rule of docs/fermions.md, against a dense oracle and against symmray."""

import itertools
import pickle

import numpy as np
import pytest
import symtensor as st
from graded import (
    GROUPS,
    dense_conj,
    dense_einsum,
    parities,
    random_leg,
    random_network,
    random_tensor,
)
from oracle import assert_close, generator
from symtensor import _core

every_group = pytest.mark.parametrize("name", GROUPS)
KET = st.Leg(GROUPS["U1"], {0: 1, 1: 1})
PARITY = st.Leg(GROUPS["Z2"], {0: 1, 1: 1})
T = st.from_dense(np.diag([2, 3]), [PARITY, PARITY])
M = st.from_dense(np.diag([2, 3]), [KET, -KET])


@pytest.mark.parametrize("face", [lambda t: t, st.asarray], ids=["Tensor", "NDArray"])
def test_known_answers(face):
    t, m = face(T), face(M)
    u, v = (face(st.from_dense([0, x], [KET], 1)) for x in (2, 3))
    for flipped in st.einsum("ij->ji", t), t.T, t.conj(), st.twist(t, 0):
        assert flipped.to_dense().tolist() == [[2, 0], [0, -3]]
    assert st.einsum("ii->", m) == -1
    for square in st.einsum("ij,jk->ik", m, m), st.einsum("jk,ij->ik", m, m), m @ m:
        assert square.to_dense().tolist() == [[4, 0], [0, 9]]
    assert st.einsum("ij,ij->", t.conj(), t) == 13
    assert st.einsum("ij,ij->", m.conj(), m) == -5
    assert st.vdot(m, m) == 13
    assert st.einsum("i,j->ij", u, v).to_dense()[1, 1] == 6
    assert st.einsum("j,i->ij", v, u).to_dense()[1, 1] == -6
    h, psi = st.zeros([KET, KET, -KET, -KET]), st.zeros([KET] * 3, 2)
    for tensor, index in (h, (0, 1, 0, 1)), (h, (1, 0, 1, 0)), (psi, (0, 1, 1)):
        tensor.set_element(index, 1)
    assert st.einsum("XYca,abc->XbY", face(h), face(psi)).to_dense()[1, 1, 0] == -1


@every_group
@pytest.mark.parametrize("backend", ["native", "blas", "numpy"])
def test_random_networks(name, backend):
    rng, nonzero = generator(name, backend), 0
    for trial in range(60):
        network = random_network(rng, GROUPS[name], 1 + trial % 4)
        expected = network.expected()
        result = st.einsum(network.subscripts, *network.operands, backend=backend)
        assert_close(result, expected)
        nonzero += expected.any()
        if isinstance(result, st.Tensor):
            options = {"out": result, "alpha": 3, "beta": -1, "backend": backend}
            assert_close(st.einsum(network.subscripts, *network.operands, **options), 2 * expected)
    assert nonzero > 15


@pytest.mark.parametrize("method", ["scatter_vectors", "patches", "direct", "streaming"])
@pytest.mark.parametrize("sizes", [(3,), (1, 2, 4)], ids=["equal", "unequal"])
def test_each_executor(method, sizes):
    rng = generator(method, sizes)
    for trial in range(60):
        group, dtype = GROUPS[["Z2", "U1"][trial % 2]], [float, complex, np.float32][trial % 3]
        network = random_network(rng, group, 2, vectors=False, dtype=dtype, sizes=sizes)
        cores = [one._core for one in network.operands]
        result = _core.Trial(network.subscripts, *cores, _core.Method[method]).run()
        assert_close(result.to_dense(), network.expected())


@pytest.mark.parametrize("backend", ["native", "native_3m"])
@pytest.mark.parametrize("subscripts", ["akbl,lckd->acbd", "kalbmn,ncmkdl->dacb"])
@pytest.mark.parametrize("odd_size", [0, 1])
def test_products_of_many_cache_blocks(subscripts, backend, odd_size):
    """Transposes and a product without signs give the same. Long sums are cut for the threads."""
    rng, ((first, second), output) = generator(), _terms(subscripts)
    inner = [label for label in first if label in second]
    size = dict.fromkeys("abcd", 14 if len(inner) == 2 else 2) | dict.fromkeys(
        inner, 26 - 5 * len(inner)
    )
    legs = {x: st.Leg(GROUPS["Z2"], {0: n, 1: n + odd_size}) for x, n in size.items()}
    a = random_tensor(rng, [-legs[x] for x in first], complex, 1)
    b = random_tensor(rng, [legs[x] for x in second], complex, 1)
    left = st.einsum(f"{first}->ab{''.join(inner[::-1])}", a).to_dense()
    right = st.einsum(f"{second}->{''.join(inner)}cd", b).to_dense()
    product = np.tensordot(left, right, (range(len(inner) + 1, 1, -1), range(len(inner))))
    ordered = st.from_dense(product, [-legs["a"], -legs["b"], legs["c"], legs["d"]])
    expected = st.einsum(f"abcd->{output}", ordered).to_dense()
    result = st.einsum(subscripts, a, b, backend=backend)
    assert_close(result, expected)
    assert_close(st.einsum(subscripts, a, b, out=result, beta=1, backend=backend), 2 * expected)


def _terms(subscripts):
    inputs, output = subscripts.split("->")
    return inputs.split(","), output


@every_group
def test_every_order_of_contraction(name):
    rng = generator(name)
    for _ in range(8):
        network = random_network(rng, GROUPS[name], 4, labels=7, vectors=False)
        expected = network.expected()
        for path in itertools.product(*(itertools.combinations(range(n), 2) for n in (4, 3, 2))):
            for order in list(path), [(1,), *path]:
                assert_close(
                    st.einsum(network.subscripts, *network.operands, optimize=order), expected
                )


def test_a_vector_on_a_bond_in_every_order():
    rng, leg = generator(), st.Leg(GROUPS["U1"], {1: 2})
    a, b = random_tensor(rng, [KET, leg]), random_tensor(rng, [KET, -leg])
    operands = a, rng.standard_normal(2), b, random_tensor(rng, [KET], total=1)
    for path in itertools.product(*(itertools.combinations(range(n), 2) for n in (4, 3, 2))):
        result = st.einsum("ix,x,jx,k->kji", *operands, optimize=list(path))
        assert_close(result, dense_einsum("ix,x,jx,k->kji", *operands))


@every_group
def test_transpose_conj_twist_and_overlaps(name):
    rng = generator(name)
    for _ in range(20):
        legs = [random_leg(rng, GROUPS[name]) for _ in range(3)] + [st.Leg.plain(2)]
        t, order = random_tensor(rng, legs, complex), rng.permutation(4)
        moved = "".join("abcd"[axis] for axis in order)
        assert_close(t.transpose(order), dense_einsum(f"abcd->{moved}", t))
        assert_close(t.conj(), dense_conj(t))
        assert_close(t.conj().conj(), t.to_dense())
        assert_close(t.transpose(order).conj(), t.conj().transpose(order).to_dense())
        assert_close(st.twist(t, (2, 3)), t.to_dense() * (1 - 2 * parities(legs[2]))[:, None])
        for other in random_tensor(rng, legs, float, t.total), random_tensor(rng, legs):
            assert st.vdot(t, other) == pytest.approx(np.vdot(t.to_dense(), other.to_dense()))
        bras = [axis for axis, leg in enumerate(legs) if leg.sign < 0]
        assert st.tensordot(t.conj(), st.twist(t, bras), 2 * [range(4)]) == pytest.approx(
            t.norm() ** 2
        )
        assert_close(st.einsum("xa,abcd->xbcd", st.identity(legs[0]), t), t.to_dense())


@every_group
def test_the_conjugate_of_a_product_of_odd_tensors_has_them_in_reverse(name):
    rng = generator(name)
    for _ in range(20):
        x, y, z = (random_leg(rng, GROUPS[name]) for _ in range(3))
        a, b = random_tensor(rng, [x, y], complex), random_tensor(rng, [z, -y], complex)
        product = st.einsum("xy,zy->xz", a, b)
        assert_close(st.einsum("zy,xy->xz", b.conj(), a.conj()), dense_conj(product))


@every_group
def test_fused_legs_of_any_directions_contract_as_their_parts(name):
    rng = generator(name)
    for _ in range(25):
        v, w, x, y, z = (random_leg(rng, GROUPS[name]) for _ in range(5))
        a = random_tensor(rng, [x, v, z, y], complex)
        b = random_tensor(rng, [-y, -z, w, -x])
        expected = dense_einsum("xvzy,yzwx->vw", a, b)
        assert_close(st.einsum("fv,fw->vw", a.fuse(3, 0, 2), b.fuse(0, 3, 1)), expected)
        twice = a.fuse(2, 3).fuse(0, 2), b.fuse(1, 0).fuse(2, 0)
        assert_close(st.einsum("fv,fw->vw", *twice), expected)
        ordered = a.transpose(0, 2, 3, 1)
        assert_close(twice[0].split(0).split(1), ordered.to_dense())
        stored = pickle.loads(pickle.dumps(twice[0].conj()))
        assert_close(stored.split(0).split(1), dense_conj(ordered))
        assert_close(stored.conj().split(0).split(1), ordered.to_dense())


@every_group
def test_a_leg_of_size_one_comes_and_goes_by_the_front(name):
    rng = generator(name)
    for _ in range(10):
        t = random_tensor(rng, [random_leg(rng, GROUPS[name]) for _ in range(3)])
        front = t.transpose(1, 0, 2)
        for index in range(t.legs[1].size):
            part = t.take(index, 1)
            assert_close(part, front.to_dense()[index])
            assert_close(st.asarray(t)[:, index].tensor, part.to_dense())
            whole = t.take([index], 1)
            assert_close(st.expand_dims(part, 1, whole.legs[1]), whole.to_dense())


def _as_symmrays(symmray, tensor, label):
    kind = {(2,): "Z2", (0,): "U1", (0, 0): "U1U1"}[tensor.group.moduli] + "FermionicArray"
    maps, duals = zip(*((leg.dense_charges, leg.sign < 0) for leg in tensor.legs), strict=True)
    return getattr(symmray, kind).from_dense(
        tensor.to_dense(), maps, duals, charge=tensor.total, label=label
    )


@pytest.mark.parametrize("name", ["Z2", "U1", "U1xU1"])
def test_symmray_agrees(name):
    """It turns an odd total into a hidden leg, so the tensors here are even."""
    symmray, rng = pytest.importorskip("symmray"), generator(name)
    charges = sorted(itertools.product(range(2), repeat=len(GROUPS[name].moduli)))
    for _ in range(15):
        x, y, z, u, v = (
            st.Leg(GROUPS[name], dict.fromkeys(charges, 2), sign) for sign in rng.choice([1, -1], 5)
        )
        a, b = (random_tensor(rng, legs, complex, 0) for legs in ([x, -x, y, z], [u, -z, -u, -x]))
        c = random_tensor(rng, [v, -v, x, -y], complex, 0)
        order = tuple(map(int, rng.permutation(4)))

        def network(library, a, b, c, order=order):
            pair = library.tensordot(a, b, ((3, 0), (1, 3)))
            loop = library.tensordot(pair, c, ((1, 0), (3, 2)))
            return loop.transpose(order).conj()

        ours = network(st, a, b, c)
        theirs = network(symmray, *(_as_symmrays(symmray, t, n) for n, t in enumerate((a, b, c))))
        theirs = theirs.phase_sync()
        assert ours.norm() > 0
        assert theirs.norm() == pytest.approx(ours.norm())
        for key, block in theirs.blocks.items():
            assert_close(ours.block(*key), block)


def test_jax_applies_the_signs():
    jax, rng = pytest.importorskip("jax"), generator()
    a, b = (random_tensor(rng, [PARITY, -PARITY, PARITY], np.float32, 1) for _ in range(2))
    foreign = st.array(jax.numpy.asarray(a.array), a.sym)
    assert_close(
        st.einsum("axb,xcd->dabc", foreign, b).to_dense(), dense_einsum("axb,xcd->dabc", a, b)
    )
    assert_close(foreign.conj().to_dense(), dense_conj(a))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: st.Group(3, fermionic=True), "Z3 cannot be fermionic"),
        (lambda: st.Group(0, fermionic=(1,)), "different ones of the 1"),
        (lambda: st.Group(fermionic=True), "needs a factor"),
        (lambda: KET.with_sign(0), "a ket, with sign \\+1, or a bra"),
        (lambda: st.Leg(KET.group, {0: 1}, 2), "got the sign 2"),
        (lambda: T @ T, "is a ket both in operand 0 and in operand 1.*in Z2 too"),
        (lambda: st.einsum("ij,kj->ik", M, M), "is a bra both"),
        (lambda: st.einsum("ij,ij->ij", M, M), "2 fermionic legs and in the output"),
        (lambda: st.einsum("ii->i", M), "a diagonal"),
        (lambda: st.einsum("ij->i", M), "1 fermionic leg alone"),
        (lambda: M @ np.eye(2), "Only a plain vector"),
        (
            lambda: M @ st.identity(st.Leg(st.Group(0), {0: 1, 1: 1})),
            "fermionic U\\(1\\) in operand 0, but U\\(1\\)",
        ),
        (lambda: st.zeros([KET, st.Leg(st.Group(0), {0: 1})]), "has the group fermionic U"),
        (lambda: T + T.conj(), "the same arrows"),
        (lambda: M + M.T, "the same arrows"),
        (lambda: st.einsum("ij->ji", M, out=M.copy()), "the same arrows"),
        (lambda: st.concatenate([T, T.conj()]), "has sign 1 in tensor 0"),
        (lambda: st.assign(T.T, T), "read-only: the transpose of a fermionic tensor"),
        (lambda: st.einsum("ij->ij", T, out=T.T), "out is read-only: the transpose"),
        (lambda: T.T.set_element((0, 0), 1), "read-only: the transpose"),
        (lambda: st.asarray(T).reshape(4), "use fuse and split"),
        (lambda: st.twist(T, (0, -2)), "repeat axis 0"),
        (lambda: st.expm(T, 0), "opposite signs"),
        (lambda: st.to_tenpy(M), "TeNPy has no array"),
        (lambda: st.fermions.spinless(st.Group(0)), "must be fermionic"),
        (lambda: st.fermions.term((M, 2)), "there are 2 sites"),
        (lambda: st.fermions.term((M, 0), (T, 1)), "factor 1 must have the legs"),
    ],
)
def test_what_cannot_hold_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_groups_and_legs_keep_their_grading():
    group = st.Group(0, 2, fermionic=(1,))
    assert eval(repr(group), vars(st)) == pickle.loads(pickle.dumps(group)) == group
    assert group != st.Group(0, 2) != st.Group(0, 2, fermionic=True)
    assert pickle.loads(pickle.dumps(KET)).group.fermionic == (0,)
    assert st.array(T.array, T.sym).legs == T.legs


def test_flags_are_not_taken_for_the_numbers_of_factors():
    with pytest.raises(TypeError, match="no flags"):
        st.Group(0, 0, fermionic=(True, False))
