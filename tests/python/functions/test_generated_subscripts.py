"""Subscripts mean what they mean to NumPy, and what it refuses is refused."""

import numpy as np
import pytest
import strategies as ours
import symtensor as st
from hypothesis import example, given
from hypothesis import strategies as some
from oracle import assert_close, generator


@ours.seeded
@given(ours.subscripts())
def test_valid_subscripts(call):
    text, shapes = call
    operands = [generator(text, shape).random(shape) for shape in shapes]
    assert_close(st.einsum(text, *operands), np.einsum(text, *operands))


@ours.seeded
@given(
    some.lists(some.sampled_from([*"ijk,, .->1_", "->", "..."]), max_size=8).map("".join),
    some.lists(some.integers(0, 3), min_size=1, max_size=2),
)
@example("ij,jk->ii", [2, 2])
@example("...i...", [2])
def test_any_text(text, orders):
    operands = [generator(text, order).random([2] * order) for order in orders]
    try:
        expected = np.einsum(text, *operands)
    except ValueError:
        with pytest.raises(ValueError, match="einsum"):
            st.einsum(text, *operands)
    else:
        assert_close(st.einsum(text, *operands), expected)
