"""The names and signatures of each release, which may grow but not change."""

import json
from pathlib import Path

import pytest
from interface import breaks, interface

RECORDS = sorted(Path(__file__).parent.glob("interface-*.json"))
A, B, B_OR_1 = (
    ["a", "POSITIONAL_OR_KEYWORD"],
    *(["b", "POSITIONAL_OR_KEYWORD", *d] for d in ("", "1")),
)


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.stem)
def test_every_released_name_takes_what_it_took(record):
    pytest.importorskip("pyscf")
    current = interface()
    reasons = {
        name: breaks(released, current.get(name, "gone"))
        for name, released in json.loads(record.read_text()).items()
    }
    assert len(reasons) > 300
    assert {name: reason for name, reason in reasons.items() if reason} == {}


@pytest.mark.parametrize(
    ("released", "current", "is_break"),
    [
        ([A], [A, B_OR_1], False),
        ([A], [A, ["c", "KEYWORD_ONLY", "None"]], False),
        ([A], [A, B], True),
        ([A, B], [B, A], True),
        ([A, B_OR_1], [A], True),
        ([A, B_OR_1], [A, [*B, "2"]], True),
        ([A, B], [A, ["b", "KEYWORD_ONLY"]], True),
        ([A, B], [A, B_OR_1], False),
        ([A], "gone", True),
        ("attribute", [A], True),
    ],
)
def test_what_counts_as_a_break(released, current, is_break):
    assert (breaks(released, current) is not None) == is_break
