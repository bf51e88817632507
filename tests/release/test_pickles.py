"""What commit 440b821 pickled opens. A pickle names the module that a class or function was in."""

import functools
import pickle
from pathlib import Path

import numpy as np
import pytest
import symtensor as st
from launch import output_of

pytest.importorskip("pyscf")
import pickled

PATH = Path(__file__).parents[1] / "data/v1/440b821.pickle"
STORED = pickle.loads(PATH.read_bytes())


@pytest.fixture(params=STORED["values"], ids="protocol {}".format)
def opened(request):
    return {name: pickle.loads(data) for name, data in STORED["values"][request.param].items()}


def test_tensors_legs_and_groups(opened):
    expected = pickled.values()
    for name in ("tensor", "view", "fused", "papers_form"):
        assert type(opened[name]) is st.Tensor
        assert opened[name].legs == expected[name].legs
        assert np.array_equal(opened[name].to_dense(), expected[name].to_dense())
    assert st.allclose(opened["fused"].split(0, [pickled.LEG] * 2), expected["tensor"], 0, 0)
    assert (opened["legs"], opened["groups"]) == (expected["legs"], expected["groups"])


def test_results_of_decompositions(opened):
    t, (u, s, vh), (d, v) = opened["tensor"], opened["svd"], opened["eigh"]
    assert [type(opened[name]) for name in ("svd", "qr", "eigh")] == [st.Svd, st.Qr, st.Eigh]
    error = (st.einsum("ijx,xy,yk->ijk", u, s, vh) - t).norm() / t.norm()
    assert 0 < opened["svd"].discarded_weight == pytest.approx(error**2)
    assert st.allclose(st.tensordot(opened["qr"].Q, opened["qr"].R, 1), t)
    gram = st.einsum("ijk,ijl->kl", t.conj(), t)
    assert st.allclose(st.einsum("kx,xy,ly->kl", v, d, v.conj()), gram)


def test_what_holds_functions_and_methods(opened):
    t, (norm, total, to_dense) = opened["tensor"], opened["bound_methods"]
    assert opened["partial"](t) == pytest.approx(norm() ** 2)
    assert total() == pytest.approx(to_dense().sum())
    assert type(opened["local_block"]) is st.LocalBlock
    assert opened["local_block"].slices == (slice(0, 2),)


@pytest.mark.parametrize("name", STORED["references"])
def test_functions_classes_and_methods_by_name(name):
    expected = functools.reduce(getattr, name.split("."), st)
    assert pickle.loads(STORED["references"][name]) == expected
    assert pickle.loads(pickle.dumps(expected)) == expected


@pytest.mark.parametrize("name", ["svd", "local_block"])
def test_a_pickle_may_be_the_first_to_import_the_package(name):
    program = f"""
        import pickle
        print(len(pickle.loads(pickle.load(open({str(PATH)!r}, "rb"))["values"][5][{name!r}])))
    """
    assert output_of(program) == [str(len(pickled.values()[name]))]
