"""What import-linter cannot see of the layers: what a run loads, and what higher ones attach."""

import ast
import inspect
import re
import shutil
from pathlib import Path

import pytest
import symtensor as st
from launch import output_of
from symtensor import _dispatch

PACKAGE = Path(st.__file__).parent
KINDS = sorted(path.parent.name for path in PACKAGE.glob("_kinds/*/__init__.py"))


def test_importing_loads_no_optional_dependency():
    loaded = output_of("import sys, symtensor; print(*sys.modules)")
    optional = {
        "autoray",
        "tenpy",
        "h5py",
        "jax",
        "mpi4py",
        "pyscf",
        "scipy",
        "torch",
        "symtensor._mpi",
    }
    assert "symtensor._core" in loaded
    assert not optional.intersection(loaded)


@pytest.mark.parametrize("kind", KINDS)
def test_the_rest_works_without_a_kind(kind, tmp_path):
    """Its folder goes, and the line of `__init__.py` that imports it."""
    copy = tmp_path / "symtensor"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns(kind, "*.so"))
    (copy / Path(st._core.__file__).name).symlink_to(st._core.__file__)
    text = (copy / "__init__.py").read_text()
    statement = rf"from symtensor._kinds.{kind} import (\([^)]*\)|.*)"
    (copy / "__init__.py").write_text(re.sub(statement, "", text))
    program = f"""
        import sys
        sys.meta_path[:] = [one for one in sys.meta_path if "Redirecting" not in repr(one)]
        sys.path.insert(0, {str(tmp_path)!r})
        import pickle, numpy as np, symtensor as st
        t = pickle.loads(pickle.dumps(st.ones((2, 2), ["+-", [range(3)] * 2, 0, 3])))
        print(st.vdot(np.sqrt(t @ t * 2), t), st.einsum("Kij->", t), t.nsym)
        print("symtensor._kinds.{kind}" in sys.modules)
    """
    assert output_of(program) == ["24.0", "12.0", "2", "False"]


def test_an_ordinary_call_enters_no_kind():
    """Creation and the general `einsum` may ask a kind whether their `backend` is its name."""
    program = """
        import sys, numpy as np, symtensor as st
        t, files = st.ones([2, 2]), set()
        def calls():
            st.vdot(t, t), st.norm(t), st.allclose(t, t), st.assign(t, t), st.add_scaled(t, 1, t)
            t @ t + t, np.exp(t), st.zeros_like(t), st.svd(t, 0), st.explain("ij->", t)
        calls()  # The dispatcher learns the types.
        sys.setprofile(lambda frame, *_: files.add(frame.f_code.co_filename))
        calls()
        print(*files)
    """
    files = output_of(program)
    assert any("_functions" in file for file in files)
    assert not [file for file in files if "_kinds" in file or "original" in file]


def test_a_new_kind_gets_the_calls_in_which_it_appears(monkeypatch):
    class Marked:
        pass

    monkeypatch.setattr(_dispatch, "_kinds", [])
    monkeypatch.setattr(_dispatch, "_kind_of_type", {})
    kind = _dispatch.Kind(lambda value: isinstance(value, Marked), keywords=("mark",))
    function = _dispatch.overridable_with("mark")(lambda a, b=0, *, mark=None: "ordinary")
    with pytest.raises(TypeError, match="no kind of tensor here takes mark="):
        function(1, mark=1)
    kind.implements(function)(lambda a, b=0, *, mark=None: "marked" if a else NotImplemented)
    assert function(Marked()) == function(1, b=Marked()) == function(1, mark=0) == "marked"
    assert function(1, mark=None) == function(0, Marked()) == "ordinary"


def test_attached_methods_are_as_type_checkers_are_told():
    classes = ast.parse((PACKAGE / "_tensor/attached.pyi").read_text()).body
    declared = {
        method.name: [argument.arg for argument in method.args.args]
        for one in classes
        if isinstance(one, ast.ClassDef)
        for method in one.body
    }
    attached = {}
    for name in set(dir(st.Tensor)) - {"__reduce__"}:
        function = getattr(st.Tensor, name)
        function = getattr(function, "fget", function)
        if inspect.isfunction(function) and "._tensor." not in function.__module__:
            attached[name] = inspect.getfullargspec(inspect.unwrap(function)).args
    assert attached == declared
