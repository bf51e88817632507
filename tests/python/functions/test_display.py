"""What a tensor looks like: as text, in a notebook, and in a plot."""

from xml.etree import ElementTree

import numpy as np
import pytest
import symtensor as st
from matplotlib.figure import Figure

BOND = st.Leg(st.Group(0), {-1: 2, 0: 4, 1: 3})


def test_repr():
    t = st.zeros([st.Leg(st.Group(0, 2), {(1, 0): 4, (-1, 1): 2}), 3], total=(1, 0))
    assert repr(t) == (
        "Tensor: float64, total (1, 0) in U(1) x Z2\n"
        "  leg  sign  size  sectors, as charge: size\n"
        "    0    +1     6  (1, 0): 4, (-1, 1): 2\n"
        "    1           3  plain\n"
        "  1 block, 96 bytes, 66.7% of the dense form"
    )
    assert repr(st.asarray(t)) == repr(t).replace("Tensor", "NDArray")


def test_repr_stays_short_and_tells_legs_apart():
    many = st.Leg(st.Group(0), dict.fromkeys(range(1000), 20))
    text = repr(st.zeros([many, -many]))
    assert "... 1000 sectors" in text
    assert "3.1 MiB" in text
    assert max(map(len, text.splitlines())) < 100
    assert "interleaved" in repr(st.identity(st.Leg.from_charges(st.Group(2), [0, 1, 0])))
    assert repr(st.array(np.ones(()))) == "Tensor: float64, no symmetry\n  1 block, 8 bytes"
    assert "0 blocks, 0 bytes" in repr(st.zeros([BOND, 0]))


def test_a_notebook_gets_a_table():
    page = ElementTree.fromstring(st.asarray(st.zeros([BOND, -BOND]))._repr_html_())
    rows = [[cell.text for cell in row] for row in page.iter("tr")]
    assert rows[1:] == [[str(i), s, "9", "-1: 2, 0: 4, 1: 3"] for i, s in enumerate(["+1", "-1"])]


def picture(tensor, left):
    """The colour of each element, or NaN."""
    axes = st.spy(tensor, left, Figure().subplots())
    (boxes,) = axes.collections
    image = np.full((int(axes.get_ylim()[0]), int(axes.get_xlim()[1])), np.nan)
    for path, colour in zip(boxes.get_paths(), boxes.get_array(), strict=True):
        x, y, right, bottom = path.get_extents().extents.astype(int)
        assert np.isnan(image[y:bottom, x:right]).all(), "blocks overlap"
        image[y:bottom, x:right] = colour
    return image, [label.get_text() for label in axes.get_yticklabels()]


def test_spy_of_a_matrix_is_its_dense_form():
    m = st.scale(st.ones([BOND, -BOND]), 0, [1] * 2 + [2] * 4 + [3] * 3)
    image, labels = picture(st.asarray(m), 0)
    assert np.allclose(np.nan_to_num(image), m.to_dense())
    assert labels == ["-1", "0", "1"]


@pytest.mark.parametrize("left", [(), 0, (2, 0), (1, 3), (3,), (0, 1, 2, 3), (-2, 1)])
@pytest.mark.parametrize(
    "leg",
    [
        BOND,
        st.Leg.from_charges(st.Group(3, 2), [(0, 1), (2, 0), (0, 1), (1, 1), (0, 0)]),
        st.Leg(st.Group.crystal([[1.0]]), {(k / 3,): 2 for k in range(3)}),
    ],
)
def test_spy_gathers_the_blocks_into_the_matrices_that_svd_splits(leg, left):
    t = st.ones([-leg, leg, leg, 2])
    image, _ = picture(t, left)
    assert np.count_nonzero(image == 1) == np.count_nonzero(t.to_dense())
    rows = np.atleast_1d(left).astype(int) % 4
    dense = np.moveaxis(t.to_dense(), rows, range(len(rows))).reshape(image.shape)
    assert np.allclose(np.linalg.svdvals(np.nan_to_num(image)), np.linalg.svdvals(dense))


def test_spy_refuses_bad_input():
    with pytest.raises(ValueError, match="left"):
        st.spy(st.ones([BOND, -BOND]), (0, 0))
    wide = st.Leg(st.Group(50), dict.fromkeys(range(50), 1))
    with pytest.raises(ValueError, match="at most 100000 blocks, but there are 125000"):
        st.spy(st.ones([wide] * 4), 0)
