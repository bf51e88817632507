"""Conversion to and from TeNPy's arrays."""

import numpy as np
import pytest
import symtensor as st
from oracle import DTYPES, WORLDS, assert_close, generator, random_axis, random_tensor

tenpy = pytest.importorskip("tenpy")


@pytest.mark.parametrize("world", WORLDS[1:-2], ids=lambda world: world.name)
def test_there_and_back(world):
    for seed in range(12):
        rng = generator(world.name, seed)
        axes = [random_axis(rng, world, False) for _ in range(rng.integers(1, 4))]
        t, dense = random_tensor(
            rng, world, axes, rng.choice([1, -1, 2], len(axes)), DTYPES[seed % 4]
        )
        if dense.size:
            theirs = st.to_tenpy(t, labels=list("abc"[: t.ndim]))
            theirs.test_sanity()
            assert_close(theirs.to_ndarray(), dense)
            assert_close(st.from_tenpy(theirs), dense)
            assert st.from_tenpy(theirs).dtype == t.dtype


@pytest.mark.parametrize("conserve", ["N", "parity", None])
def test_a_model_and_a_state_come_over(conserve):
    spin = "Sz" if conserve else None
    model = tenpy.FermiHubbardChain({"L": 4, "U": 3.0, "cons_N": conserve, "cons_Sz": spin})
    psi = tenpy.MPS.from_product_state(model.lat.mps_sites(), ["up", "down"] * 2, unit_cell_width=4)
    tenpy.TEBDEngine(psi, model, {"dt": 0.1, "N_steps": 3, "trunc_params": {"chi_max": 20}}).run()
    mpo, left = model.H_MPO, None
    for i in range(4):
        b = st.asarray(st.from_tenpy(psi.get_B(i).transpose(["vL", "p", "vR"])))
        w = st.asarray(st.from_tenpy(mpo.get_W(i).transpose(["wL", "wR", "p", "p*"])))
        if left is None:
            left = st.einsum("asb,vSs,aSy->bvy", b, w[mpo.get_IdL(0)], b.conj())
        else:
            left = st.einsum("awx,asb,wvSs,xSy->bvy", left, b, w, b.conj())
    assert left[0, mpo.get_IdR(3), 0] == pytest.approx(mpo.expectation_value(psi))

    theta = psi.get_theta(1, 2).combine_legs(["vL", "p0"])
    back = st.to_tenpy(st.from_tenpy(theta), theta.get_leg_labels(), theta.chinfo)
    assert tenpy.inner(theta, back, "labels", do_conj=True) == pytest.approx(1)


def test_what_tenpy_lacks_is_refused():
    with pytest.raises(ValueError, match="TeNPy has no array"):
        st.to_tenpy(st.ones([st.Leg(st.Group.crystal(np.eye(1)), {(0.0,): 1})]))
    with pytest.raises(TypeError, match="np_conserved"):
        st.from_tenpy(np.eye(2))
