"""The examples in the manual run."""

import re
from pathlib import Path

import pytest
from launch import on_ranks, output_of

ROOT = Path(__file__).parents[2]


def examples(language):
    return {
        f"{page.name}-{number}": code
        for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
        for number, code in enumerate(
            re.findall(f"```{language}\n(.*?)```", page.read_text(), re.S)
        )
    }


@pytest.mark.parametrize("name", examples("python"))
def test_python_example(name, tmp_path, monkeypatch):
    code = examples("python")[name]
    assert "assert " in code, "an example should show what it expects"
    for library in re.findall("^import (quimb|tenpy)", code, re.M):
        pytest.importorskip(library)
    monkeypatch.chdir(tmp_path)
    if "mpi4py" in code:
        on_ranks(3, "-m", "mpi4py", "-c", code, cwd=tmp_path)
    else:
        exec(code, {})


@pytest.mark.parametrize("name", examples("cpp"))
def test_cpp_example_is_one_that_ctest_runs(name):
    assert examples("cpp")[name] in [file.read_text() for file in ROOT.glob("examples/*.cpp")]


def test_the_report_for_bugs():
    program = "import runpy; runpy.run_module('symtensor', run_name='__main__')"
    words = output_of(program, SYMTENSOR_ISA="portable", OMP_NUM_THREADS="3")
    assert words[words.index("kernels:") + 1] == "portable"
    assert words[words.index("threads:") + 1] == "3"
    assert {"symtensor:", "BLAS:", "MPI:", "files:"} <= set(words)
