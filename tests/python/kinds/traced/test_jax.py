"""Arrays of JAX contract in JAX."""

import numpy as np
import pytest
import symtensor as st
from oracle import assert_close

jax = pytest.importorskip("jax")
jax.config.update("jax_enable_x64", True)
jnp = jax.numpy

SYMS = {
    "Z3": ["++--", [range(3)] * 4, 1, 3],
    "U1": ["++--", [[-1, 0, 1]] * 4, 1, None],
    "k": ["++--", [[0.1, 0.1 + 2 / 3, 0.1 + 1 / 3]] * 4, None, 1.0],
}
DATA = np.random.default_rng(0).random((2, 3, 3, 3, 2, 2, 2, 2))


@pytest.mark.parametrize("sym", SYMS.values(), ids=SYMS)
@pytest.mark.parametrize(
    "subscripts", ["abkl,klij->abij", "kaic,jckb->ijab", "abab,ijkl->lkji", "abkl,abkj->alj"]
)
def test_under_jit(sym, subscripts):
    result = jax.jit(lambda a, b: st.einsum(subscripts, st.array(a, sym), st.array(b, sym)))(*DATA)
    expected = st.einsum(subscripts, *(st.array(data, sym) for data in DATA))
    assert isinstance(result.array, jax.Array)
    assert result.legs == expected.legs
    assert_close(result.array, expected.array)
    assert_close(result.to_dense(), expected.to_dense())


@pytest.mark.parametrize("sym", SYMS.values(), ids=SYMS)
def test_grad(sym):
    a, b = (st.array(data, sym) for data in DATA)

    def loss(u):
        w = st.einsum("abkl,klij->abij", u, b)
        return st.einsum("abij,abij->", w.conj(), 2 * w - w) / 2

    gradient = jax.jit(jax.grad(loss))(st.array(jnp.asarray(DATA[0]), sym))
    assert_close(gradient.array, st.einsum("abmn,mnij,klij->abkl", a, b, b).array)


def test_blocks_without_a_last_sector_stay_out_of_arithmetic():
    t = st.array(jnp.asarray(st.array(DATA[0], SYMS["U1"]).copy().array), SYMS["U1"])
    gradient = jax.grad(lambda u: st.einsum("abij,abij", u / u, u))(t)
    assert_close(gradient.array, st.ones(t.shape, SYMS["U1"]).array)


def test_plain_jax_arrays_are_operands_too():
    t, weights = st.array(DATA[0], SYMS["Z3"]), np.arange(6.0)
    assert_close(st.einsum("abkl,l->abk", t, jnp.asarray(weights)).array, t.to_dense() @ weights)


def test_bad_input_is_named_in_jax_too():
    t = st.array(jnp.asarray(DATA[0]), SYMS["Z3"])
    with pytest.raises(ValueError, match="total 1, but the second has signs"):
        t + st.array(t.array, ["++--", [range(3)] * 4, 0, 3])
    with pytest.raises(ValueError, match="take no out"):
        st.einsum("abkl,klij->abij", t, t, out=t)


def test_integers_do_not_overflow():
    data = jax.numpy.full((2, 1, 1), 100, "int8")
    m = st.array(data, ["+-", [[0, 1]] * 2, 0, 2])
    assert st.einsum("ij,ji->", m, m) == st.einsum("ijk,ijk->", data, data) == 20000


def test_products_under_jit():
    m = st.array(jax.numpy.ones((3, 2, 2)), ["+-", [range(3)] * 2, 0, 3])
    for product in st.matmul, lambda a, b: a @ b, lambda a, b: st.tensordot(a, b, 1):
        assert (jax.jit(product)(m, m).array == 2).all()
    assert (jax.jit(st.matmul)(m.array, m.array) == 2).all()


@pytest.mark.filterwarnings("error")
def test_a_scalar_of_jax_keeps_the_precision_of_a_tensor():
    result = st.ones([2], dtype="f") * jax.numpy.asarray(2)
    assert (result.dtype, result.sum()) == ("f", 4)


LEG = st.Leg(st.Group(0), {0: 3, 1: 2})
T = st.random([LEG, LEG, -LEG], 1, complex, seed=0)


def svd_loss(t, max_rank):
    kept = st.svd(t.fuse(0, 1), 0, max_rank, absorb="both")
    rho = st.einsum("ax,bx->ab", kept.U, kept.U.conj())
    return st.eigh(rho, 0, max_rank).values.sum() + st.qr(t, 0).R.norm() * kept.Vh.norm()


def test_decompositions_under_jit_take_their_sizes_by_sector():
    t, sizes = T.from_flat(jnp.asarray(T.flat)), {1: 2, 2: 1}
    function = jax.value_and_grad(lambda x: svd_loss(x, sizes))
    (value, gradient), (eager_value, eager_gradient) = jax.jit(function)(t), function(t)
    assert_close(value, svd_loss(T, sizes))
    assert_close(value, eager_value)
    assert_close(gradient.flat, eager_gradient.flat)
    assert gradient.norm() > 0
    with pytest.raises(ValueError, match="Give max_rank as a dict"):
        jax.jit(svd_loss, static_argnums=1)(t, 3)
    with pytest.raises(NotImplementedError, match="no second derivative"):
        jax.grad(lambda x: function(x)[1].norm())(t)


def test_contractions_take_forward_mode_batches_and_hessians():
    m = st.random([LEG, -LEG], seed=0)

    def ours(v):
        return st.einsum("ij,jk,ki->", *[m.from_flat(v)] * 3)

    def dense(v):
        x = jax.scipy.linalg.block_diag(v[:9].reshape(3, 3), v[9:].reshape(2, 2))
        return jnp.trace(x @ x @ x)

    v = jnp.asarray(m.flat)
    assert_close(jax.jit(jax.hessian(ours))(v), jax.hessian(dense)(v))
    assert_close(jax.vmap(ours)(jnp.stack([v, 2 * v])), [dense(v), 8 * dense(v)])
