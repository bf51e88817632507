"""The example programs, at small sizes. Each checks itself and fails with a nonzero status."""

import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


def output_of(example, *arguments):
    command = [sys.executable, EXAMPLES / example, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_diamond():
    pytest.importorskip("pyscf")
    assert "All agree to 1e-10" in output_of("diamond.py", "--mesh", "3", "1", "1")
