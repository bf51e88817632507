"""The Python examples in the manual run."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = {
    f"{page.name}-{number}": code
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
}


@pytest.mark.parametrize("code", EXAMPLES.values(), ids=EXAMPLES)
def test_example(code):
    assert "assert " in code, "an example should show what it expects"
    exec(code, {})


def test_the_readme_shows_the_cpp_example_that_is_built():
    assert (ROOT / "examples/first_contraction.cpp").read_text() in (ROOT / "README.md").read_text()
