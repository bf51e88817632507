"""What only PyTorch has: its optimizers, checkpoints, saved tensors and devices."""

import numpy as np
import pytest
import symtensor as st

pytestmark = pytest.mark.torch
LEG = st.Leg(st.Group(0, fermionic=True), {0: 3, 1: 2})
T = st.random([LEG, LEG, -LEG], 1, seed=0)


@pytest.fixture
def torch():
    import torch

    return torch


def truncated(t):
    return st.tensordot(*st.svd(t, (0, 1), 3, absorb="left")[::2], 1)


def test_lbfgs_finds_the_lowest_eigenvalue(torch):
    h, start = st.from_diagonal([3, -2, 1, 0, 5], LEG), st.ones([LEG])
    v = torch.tensor(start.flat, requires_grad=True)
    optimizer = torch.optim.LBFGS([v], line_search_fn="strong_wolfe")

    def closure():
        optimizer.zero_grad()
        psi = start.from_flat(v)
        energy = st.vdot(psi, h @ psi) / psi.norm() ** 2
        energy.backward()
        return energy

    optimizer.step(closure)
    assert closure().item() == pytest.approx(-2)


@pytest.mark.parametrize("reentrant", [False, True])
def test_checkpoints(torch, reentrant):
    from torch.utils.checkpoint import checkpoint

    def loss(v):
        return truncated(T.from_flat(v)).sum()

    v, w = (torch.tensor(T.flat, requires_grad=True) for _ in range(2))
    loss(v).backward()
    checkpoint(loss, w, use_reentrant=reentrant).backward()
    assert v.grad.abs().max() > 0
    assert torch.equal(v.grad, w.grad)


def test_operands_are_shared_and_only_the_needed_ones_are_saved(torch):
    v, w, saved = torch.tensor(T.flat, requires_grad=True), torch.tensor(T.conj().flat), []
    assert T.from_flat(v).flat.data_ptr() == v.data_ptr()
    with torch.autograd.graph.saved_tensors_hooks(lambda x: saved.append(x) or x, lambda x: x):
        result = st.einsum("abc,abd->cd", T.from_flat(v), T.conj().from_flat(w))
    assert [x.data_ptr() for x in saved] == [w.data_ptr()]
    assert result.flat.requires_grad


def test_a_write_to_a_saved_operand_is_noticed(torch):
    v, w = torch.tensor(T.flat, requires_grad=True), torch.tensor(T.flat)
    loss = st.einsum("abc,abc->", T.from_flat(v), T.conj().from_flat(w))
    w *= 2
    with pytest.raises(RuntimeError, match="modified by an inplace operation"):
        loss.backward()


def test_second_derivatives_of_a_decomposition_are_refused(torch):
    with pytest.raises(NotImplementedError, match="svd has no second derivative"):
        torch.autograd.functional.hessian(
            lambda v: truncated(T.from_flat(v)).sum(), torch.tensor(T.flat)
        )


def test_contractions_stay_on_another_device(torch):
    v = torch.empty(T.size, device="meta", requires_grad=True)
    t = T.from_flat(v)
    result = st.einsum("abc,xbc->xa", t, 2 * t.conj()).fuse(0, 1) / st.vdot(T, t)
    assert result.legs == st.einsum("abc,xbc->xa", T, T.conj()).fuse(0, 1).legs
    result.to_dense().sum().backward()
    assert (result.flat.device.type, v.grad.device.type, v.grad.shape) == ("meta", "meta", v.shape)


def test_a_constant_of_pytorch_still_counts_as_a_numpy_array(torch):
    result = st.einsum("abc,c->abc", T, torch.arange(5.0))
    assert isinstance(result, st.Tensor)
    assert np.array_equal(result.flat, st.scale(T, 2, torch.arange(5.0)).flat)


def test_libraries_do_not_mix(torch):
    jnp = pytest.importorskip("jax.numpy")
    with pytest.raises(TypeError, match="different array libraries"):
        T.from_flat(torch.tensor(T.flat)) + T.from_flat(jnp.asarray(T.flat))
