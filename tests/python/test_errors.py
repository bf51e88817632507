"""Bad input gets an error that names the cause, and changes nothing."""

import re

import numpy as np
import pytest
import symtensor as st

Z3, U1 = st.Group(3), st.Group(0)
A = st.Leg(Z3, {0: 2, 1: 3, 2: 4})
M = st.ones([A, -A])
T = st.ones([A, A, -A])


def raises(message, kind=ValueError):
    return pytest.raises(kind, match=re.escape(message))


@pytest.mark.parametrize("backend", ["native", "blas", "numpy"])
@pytest.mark.parametrize(
    ("subscripts", "second", "message"),
    [
        (
            "ij,jk->ik",
            st.Leg(Z3, {0: 2, 1: 3, 2: 5}),
            "index 'j' has size 4 in sector 2 of operand 0, but size 5 in operand 1",
        ),
        (
            "ij,jk->ik",
            st.Leg(Z3, {1: 3, 0: 2, 2: 4}),
            "index 'j' has sectors [0, 1, 2] in operand 0, but [1, 0, 2] in operand 1: the order differs",
        ),
        (
            "ij,jk->ik",
            st.Leg(Z3, {0: 2, 1: 7}),
            "index 'j' has 3 sectors [0, 1, 2] in operand 0, but 2 sectors [0, 1] in operand 1",
        ),
        (
            "ij,jk->ik",
            st.Leg(U1, A.sectors),
            "index 'j' has Z3 in operand 0, but U(1) in operand 1",
        ),
        (
            "ij,jk->ik",
            st.Leg.from_charges(Z3, [0, 1, 0, 1, 1, 2, 2, 2, 2]),
            "index 'j' has charge 0 at position 1 in operand 0, but charge 1 in operand 1",
        ),
        (
            "ij,jk->ik",
            st.Leg.plain(8),
            "index 'j' has size 9 in operand 0, but size 8 in operand 1",
        ),
        ("ij,kk->ij", st.Leg(U1, {0: 1}), "operand 0 has the group Z3, but operand 1 has U(1)"),
        ("ij,j->i", A, 'operand 1 has 2 legs, but its subscripts "j" name 1'),
        ("ij->ij", A, "the subscripts name 1 operands, but got 2"),
        ("ij,jk->il", A, "the output has index 'l', which no operand has"),
        ("ij,jk->ii", A, "the output has index 'i' more than once"),
        ("ij,jk->i,k", A, "the output has a comma"),
        ("ij,jk->ik->", A, 'there is a second "->" at position 9'),
        ("ij,jk-ik", A, "'-' at position 5 is not a letter"),
        ("i1,1k->ik", A, "'1' at position 1 is not a letter"),
        ("i..,jk->ik", A, "'.' at position 1 is not a letter"),
        ("ij,jk→ik", A, "the character at position 5 is not a letter"),
        ("...j,jk->k", A, "the output lacks the ellipsis"),
    ],
)
def test_einsum_names_the_cause_and_leaves_out_alone(subscripts, second, message, backend):
    out = st.ones([A, -A])
    with raises(f'einsum("{subscripts}"): {message}'):
        st.einsum(subscripts, M, st.ones([second, -second]), out=out, beta=2, backend=backend)
    assert np.all(out.flat == 1)


def test_signs_that_fit_no_orientation():
    with raises(
        "index 'k' has sign -1 in operand 0 and -1 in operand 1, but index 'j' has sign +1 in operand 0 and -1"
    ):
        st.einsum("ijk,ljk->il", T, st.ones([A, -A, -A]))
    leg = st.Leg(U1, {0: 1, 1: 1})
    with raises("index 'j' has sign -1 in operand 0 and +2 in operand 1"):
        st.einsum("ij,jk->ik", st.ones([leg, -leg]), st.ones([leg.with_sign(2), -leg]))


@pytest.mark.parametrize(
    ("out", "options", "message"),
    [
        (
            st.ones([A, -A], total=1),
            {},
            "the result has signs +- and total 0, but out has signs +- and total 1",
        ),
        (st.ones([A, A]), {}, "the result has signs +- and total 0, but out has signs ++"),
        (st.ones([A, -A, 1]), {}, "the result has 2 legs, but out has 3"),
        (
            st.ones([A, st.Leg(Z3, {0: 2, 1: 1, 2: 4}, -1)]),
            {},
            "index 'k' has size 3 in sector 1 of the result, but size 1 in out",
        ),
        (
            st.ones([A, -A], dtype=np.float32),
            {},
            "the result is float64, which out, of type float32, cannot hold",
        ),
        (st.ones([A, -A]), {"alpha": 1j}, "the result is complex128, which out, of type float64"),
        (
            st.ones([A, -A]),
            {"optimize": [(0, 2)]},
            "the path entry (0, 2) must name different operands",
        ),
        (
            st.ones([A, -A]),
            {"backend": "gpu"},
            "backend must be one of native, blas, native_3m, numpy; got 'gpu'",
        ),
    ],
)
def test_an_out_that_does_not_fit(out, options, message):
    with raises(message):
        st.einsum("ij,jk->ik", M, M, out=out, **options)
    assert np.all(out.flat == 1)


def test_out_must_be_writable_and_in_place():
    with raises("out is read-only"):
        st.einsum("ij,jk->ik", np.eye(2), np.eye(2), out=np.broadcast_to(0.0, (2, 2)))
    overlapping = np.lib.stride_tricks.as_strided(np.zeros(3), (2, 2), (8, 8))
    with raises("out is read-only"):
        st.einsum("ij,jk->ik", np.eye(2), np.eye(2), out=overlapping)
    with raises("out must be a Tensor, or an aligned NumPy array", TypeError):
        st.einsum("ij,jk->ik", np.eye(2), np.eye(2), out=np.zeros((2, 2), dtype=int))
    with raises("beta scales out, but there is no out"):
        st.einsum("ij,jk->ik", M, M, beta=1)


@pytest.mark.parametrize(
    ("shape", "sym", "message"),
    [
        (
            (3, 2),
            ["+-", [range(3)] * 2, 0, 3],
            "the data has 2 axes, shape (3, 2), but the symmetry needs 3",
        ),
        (
            (2, 2, 2),
            ["+-", [range(3)] * 2, 0, 3],
            "axis 0 of the data, shape (2, 2, 2), has length 2, but leg 0 has 3 sectors",
        ),
        (
            (3, 2, 2),
            ["+-", [range(3)] * 3, 0, 3],
            "name 2 symmetric legs, but there are 3 lists of sectors",
        ),
        ((3, 2, 2), ["+*", [range(3)] * 2, 0, 3], "may hold only '+', '-' and '0'"),
        (
            (3, 2, 2),
            ["+-", [[0, 1, 3]] * 2, 0, 3],
            "leg 0: sectors number 0 and 2 of a leg have the same charge in Z3: 0 and 3",
        ),
        (
            (4, 2, 2),
            [[1, 2], [range(4)] * 2, 0, 4],
            "the rule does not tell the sectors of leg 1 apart",
        ),
        ((2, 2, 2), ["+-", [[-0.5, 0.5]] * 2, 0, None], "must be a whole number, got -0.5"),
        ((3, 2, 2), ["+-", [range(3)] * 2, (0, 1), 3], "the charge (0, 1) does not belong to Z3"),
        ((3, 2, 2), ["+-", [range(3)] * 2, 0, -3], "a modulus must be 0 for U(1), or between 1"),
        (
            (3, 2, 2),
            ["+-", [range(3)] * 2],
            "sym must be [signs, sectors, total or None, modulus or None]",
        ),
        ((3, 2, 2), ["+-", [3, 3], 0, 3], "sym needs a list of sectors for each symmetric leg"),
        ((3, 2, 2), ["+-", [[0.0, 0.1234, 0.777]] * 2, None, 1.0], "the k-points form no mesh"),
        ((3, 2, 2), ["+-", [[0.0, 0.25, 0.5]] * 2, None, 1.0], "k-points of leg 0 form no mesh"),
        (
            (2, 2, 2, 2, 2),
            ["++-", [[0.1, 0.6]] * 3, None, 1.0],
            "no k-points of the mesh add up to the total",
        ),
        (
            (2, 2, 2),
            ["+-", [[[0, 0], [0.5, 0]]] * 2, None, [[1, 0], [2, 0]]],
            "the reciprocal vectors are not independent",
        ),
    ],
)
def test_a_sym_that_does_not_fit(shape, sym, message):
    with raises(message):
        st.array(np.zeros(shape), sym)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: st.zeros([A, st.Leg(U1, {0: 1})]), "leg 0 has the group Z3, but leg 1 has U(1)"),
        (lambda: st.Leg(Z3, {0: -1}), "sector 0 has the negative size -1"),
        (lambda: st.Leg(U1, {2**50: 1}), "is beyond the limit"),
        (
            lambda: st.from_dense(np.zeros((9, 8)), [A, -A]),
            "axis 1 of the data has length 8, but leg 1 has size 9",
        ),
        (lambda: st.from_dense(np.full((9, 9), np.nan), [A, -A], atol=1), "element (0, 2) is nan"),
        (lambda: M.block(0, 1), "the charges (0, 1) with signs +- add up to 2, not to the total 0"),
        (lambda: M.block(0), "the tensor has 2 symmetric legs, but got 1 charges"),
        (
            lambda: M.array,
            "the reduced form needs equal sectors, but those of leg 0 have sizes (2, 3, 4)",
        ),
        (lambda: bool(np.isnan(M)), "use .any() or .all()"),
        (lambda: M.shape, "the blocks have no common shape"),
        (lambda: M.T.flat, "copy() it first"),
        (lambda: M.transpose(0, 0), "the axes (0, 0) are no permutation of 2 legs"),
        (lambda: M + T, "add: the first tensor has 2 legs, but the second has 3"),
        (lambda: (1j * M).astype(float), "would drop the imaginary part"),
        (
            lambda: M.copy().__imul__(1j),
            "the result is complex, but the tensor to hold it is float64",
        ),
        (lambda: T.fuse(0, 0), "the axes (0, 0) repeat axis 0"),
        (
            lambda: T.split(0, [A, A]),
            "split: leg 0 has size 2 in sector 0 of the tensor, but size 28",
        ),
        (lambda: st.tensordot(M, M, ([0], [0, 1])), "the axes (0) and (0, 1) differ in number"),
        (lambda: st.einsum("ij,jk,kl", M, M, M, optimize=[(0, 1)]), "the path leaves 2 operands"),
    ],
)
def test_other_bad_values(call, message):
    with raises(message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: np.asarray(M), "choose .to_dense() or .array"),
        (lambda: M.copy() == M, "compare tensors with allclose"),
        (lambda: np.prod(M), "numpy.prod does not take a symmetric tensor"),
        (
            lambda: st.array(np.array(["a"])),
            "elements must be float32, float64, complex64 or complex128",
        ),
        (lambda: st.array(np.ma.masked_array([1.0], [True])), "would lose its mask"),
        (lambda: st.Leg(3, {0: 1}), "a leg needs a Group"),
        (lambda: st.Leg(Z3, [0, 1, 2]), "Leg.from_charges takes a charge per index"),
        (lambda: st.einsum(M, M), "einsum takes subscripts and then operands"),
    ],
)
def test_bad_types(call, message):
    with raises(message, TypeError):
        call()
