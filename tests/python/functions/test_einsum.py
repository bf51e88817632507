"""The forms of a call, the rule of its result, and its order of contraction."""

import itertools
import types

import numpy as np
import pytest
import symtensor as st
from oracle import assert_close

U1 = st.Group(0)
LEG = st.Leg(U1, {-1: 2, 0: 3, 1: 2})
M = st.random([LEG, -LEG], total=1, dtype=complex, seed=1)
T = st.random([LEG, LEG, -LEG], total=-1, seed=2)


@pytest.mark.parametrize(
    "subscripts",
    [
        "ijk,kl",
        "zjk,kA",
        " i j k , k l -> l j i ",
        "qQk,kK->KQq",
        "...k,kl->l...",
        "i...,...j",
        "αβγ,γδ->δαβ",
    ],
)
def test_subscripts_as_numpy_reads_them(subscripts):
    plain = subscripts.translate(str.maketrans("αβγδ", "abcd"))
    assert_close(st.einsum(subscripts, T, M), np.einsum(plain, T.to_dense(), M.to_dense()))


def test_interleaved_form():
    expected = np.einsum("ijk,kl->lji", T.to_dense(), M.to_dense())
    assert_close(st.einsum(T, [0, 1, 2], M, (2, 3), np.array([3, 1, 0])), expected)
    assert_close(st.einsum(T, [100, 20, 7], M, [7, 3]), expected)
    assert_close(st.einsum(T, [..., 2], M, [2, 3], [3, ...]), expected.transpose(0, 2, 1))


def test_an_ellipsis_broadcasts():
    a, b = np.arange(6.0).reshape(1, 2, 3), np.arange(24.0).reshape(4, 3, 2)
    assert_close(st.einsum("...ij,...jk", a, b), a @ b)


def test_other_products():
    t, m = T.to_dense(), M.to_dense()
    assert_close(T @ M, t @ m)
    assert_close(m @ M, m @ m)
    assert_close(M @ m[0], m @ m[0])
    assert_close(st.tensordot(T, M), np.tensordot(t, m))
    assert_close(st.tensordot(T, M, ([2, 0], [0, -1])), np.tensordot(t, m, ([2, 0], [0, -1])))
    assert_close(np.tensordot(M, M, 0), np.tensordot(m, m, 0))
    assert_close(st.vdot(M, 1j * M), np.vdot(m, 1j * m))
    assert isinstance(st.vdot(T, T), float)


def test_what_a_result_is():
    assert type(st.einsum("ij,ij", M, M)) is np.complex128
    assert type(st.einsum("ij,jk", np.eye(2), [[1, 2], [3, 4]])) is np.ndarray
    assert type(st.einsum("ij,jk", M, np.eye(7))) is st.Tensor
    assert_close(st.einsum(",ij->ij", 2, M), 2 * M.to_dense())
    assert st.einsum("ij,jk", M, M, backend=types.SimpleNamespace(name="blas")).total == 2


@pytest.mark.parametrize(
    ("subscripts", "operands", "signs", "total"),
    [
        ("ijk,kl->ijl", (T, M), [1, 1, -1], 0),
        ("ijk,lk->ijl", (T, M), [1, 1, -1], -2),  # Alike in sign: the second rule is negated.
        ("ij,kl->ikjl", (M, M), [1, 1, -1, -1], 2),
        ("ij,ij->ij", (M, M), [1, -1], 1),
        ("ijk,jk->ijk", (T, M), [1, 1, -1], -1),
        ("bij,bjk->bik", (T, T), [2, 1, -1], -2),
        ("bij,bkj->bik", (T, T), [0, 1, -1], 0),
        ("ijj->i", (T,), [1], -1),
        ("iik->ik", (T,), [2, -1], -1),
        ("ij,j,jk->ik", (M, np.ones(7), M), [1, -1], 2),
        ("ij,k->ijk", (M, np.ones(3)), [1, -1, 0], 1),
        ("ij,kl->ij", (M, M), [1, -1], 1),
        ("ij,jk->ik", (M, np.ones((7, 7))), [0, 0], 0),
        ("ijk->ij", (T,), [0, 0], 0),
    ],
)
def test_a_result_has_the_rule_that_its_operands_imply(subscripts, operands, signs, total):
    result = st.einsum(subscripts, *operands)
    assert ([leg.sign for leg in result.legs], result.total) == (signs, total)
    assert (result.sym is None) == (not any(signs))
    dense = [one.to_dense() if isinstance(one, st.Tensor) else one for one in operands]
    assert_close(result, np.einsum(subscripts, *dense))


def test_a_summed_leg_of_one_charge_shifts_the_total():
    dummy = st.Leg(U1, {2: 3})
    assert st.einsum("ijk->ij", st.ones([LEG, -LEG, dummy], total=3)).total == 1


def test_independent_rules_survive_each_other():
    group = st.Group(3, 2)
    first = st.Leg(group, {(q, 0): 2 for q in range(3)})
    second = st.Leg(group, {(0, q): 2 for q in range(2)})
    t = st.random([first, -first, second, -second], total=(1, 1), seed=0)
    assert t.nblocks == 6
    summed = st.einsum("ijkl->ijk", t)
    assert (summed.legs, summed.total) == ((first, -first, st.Leg.plain(4)), (1, 0))
    assert_close(summed, t.to_dense().sum(axis=3))


def test_the_rule_does_not_depend_on_the_path():
    operands = M, M, st.random([LEG, LEG, -LEG, -LEG, LEG], seed=3)
    results = [
        st.einsum("ia,bj,ijabx->x", *operands, optimize=[pair, (0, 1)])
        for pair in itertools.combinations(range(3), 2)
    ]
    for result in results:
        assert result.legs == results[0].legs
        assert st.allclose(result, results[0])


def test_a_result_in_the_papers_form_has_zeros_in_its_holes():
    sym = ["++-", [[0, 1]] * 3, None, None]
    data = np.ones((2, 2, 2, 2, 2))
    data[1, 1] = np.nan
    t, one = st.array(data, sym), st.array(np.ones((2, 2, 2)), ["+-", [[0, 1]] * 2, None, None])
    expected = np.nan_to_num(2 * data)
    for backend in ("native", "blas", "numpy"):
        np.testing.assert_array_equal(st.einsum("ijk,kl", t, one, backend=backend).array, expected)
        out = st.array(np.full_like(data, np.nan), sym)
        st.einsum("ijk,kl", t, one, out=out, backend=backend)
        np.testing.assert_array_equal(out.array, expected)


def test_meshes_of_different_fineness_meet():
    def leg(n):
        return st.Leg(st.Group.crystal(1.0), {q / n: 2 for q in range(n)})

    a, b = st.random([leg(2), -leg(6)], seed=0), st.random([leg(6), -leg(3)], seed=1)
    assert_close(a @ b, a.to_dense() @ b.to_dense())


def all_paths(operands):
    steps = [itertools.combinations(range(left), 2) for left in range(operands, 1, -1)]
    return map(list, itertools.product(*steps))


def test_the_order_has_the_least_symmetric_cost():
    # Dense, the product of the first two is the cheaper one; with symmetry, that of the last two.
    narrow, many = st.Leg(U1, {0: 16}), st.Leg(U1, dict.fromkeys(range(8), 8))
    mostly_unreachable = st.Leg(U1, {0: 2, 9: 100})
    chain = st.ones([narrow, -many]), st.ones([many, -many]), st.ones([many, -mostly_unreachable])
    subscripts = "ij,jk,kl->il"
    assert np.einsum_path(subscripts, *(t.to_dense() for t in chain), optimize="optimal")[0][1] == (
        0,
        1,
    )
    assert st.explain(subscripts, *chain).path == [[1, 2], [0, 1]]

    network = "iab,jbc,kcd,lda->ijkl"
    tensors = [st.ones([st.Leg(U1, {0: n, 1: n}), LEG, -LEG]) for n in (3, 2, 8, 4)]
    costs = [st.explain(network, *tensors, optimize=path).flops for path in all_paths(4)]
    assert st.explain(network, *tensors).flops == min(costs) < max(costs)


@pytest.mark.parametrize(
    "path", [["einsum_path", (0, 2), (0, 1)], [(0, 1, 2)], [(1,), (2, 0), (0, 1)], "greedy", False]
)
def test_paths_as_numpy_writes_them(path):
    expected = np.linalg.matrix_power(M.to_dense(), 3)
    assert_close(st.einsum("ij,jk,kl", M, M, M, optimize=path), expected)


def test_explain():
    t = st.zeros([2] * 4, ["++--", [range(3)] * 4, 0, 3], dtype=complex)
    explanation = st.explain("abkl,klij->abij", t, t)
    assert explanation.flops == 8 * 3 * 12**3
    assert explanation.dense_flops == 9 * explanation.flops
    assert explanation.result_bytes == t.nbytes
    assert 0 < explanation.workspace_bytes < 2**20
    for part in (
        "order: (0, 1)",
        "3 sectors of M x K x N = 12 x 12 x 12",
        "saving 9x",
        "workspace",
    ):
        assert part in str(explanation)


def test_hundreds_of_operands_that_share_no_index():
    vector, scalars = np.array([1.0, 2.0]), [np.array(-1.0)] * 301
    result = st.einsum("i," + "," * 301 + "j->ij", vector, *scalars, vector)
    assert np.array_equal(result, -np.outer(vector, vector))


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_three_multiplications_stay_within_their_bound(dtype):
    leg = st.Leg(st.Group(0), {0: 350, 1: 330, 2: 340})
    a, b = (st.random([leg, -leg], total, dtype, seed=total) - 0.5j for total in (0, 1))
    operands = "ji,jk->ki", a.conj(), b
    assert st.explain(*operands, backend="native_3m").workspace_bytes > 2 * a.nbytes
    x, y = a.to_dense().astype(complex), b.to_dense().astype(complex)
    out = st.ones(st.einsum(*operands).legs, 1, dtype)
    expected = 1j * (x.conj().T @ y).T + 2 * out.to_dense()
    st.einsum(*operands, out=out, alpha=1j, beta=2, backend="native_3m")
    terms = (abs(y.real) + abs(y.imag)).T @ (abs(x.real) + abs(x.imag))
    assert np.all(abs(out.to_dense() - expected) <= 350 * np.finfo(dtype).eps * terms)
