import numpy as np
import pytest

from segtool.graph.hierarchy import Hierarchy
from segtool.render import overlay as drawing


def test_a_boundary_is_a_thin_line_with_a_shadow():
    labels = np.repeat([[1, 1, 1, 2, 2, 2]], 3, axis=0)
    drawn = drawing.overlay(np.full((3, 6, 3), 100, np.uint8), labels)
    assert (drawn[..., 0] == [100, 100, 255, 50, 100, 100]).all()


@pytest.mark.parametrize("width", [40, 2600, 5200])
def test_strips_leave_no_seams(monkeypatch, width):
    labels = np.add(*np.indices((50, width)) // 17)
    picture = np.full((50, width, 3), 100, np.uint8)
    whole = drawing.overlay(picture, labels)
    monkeypatch.setattr(drawing, "_STRIP_PIXELS", 3 * width)
    assert np.array_equal(drawing.overlay(picture, labels), whole)


def test_the_boundary_that_lasts_longer_is_brighter():
    tree = Hierarchy.single_linkage(3, np.array([[0, 1], [1, 2]]), np.array([5.0, 1.0]))
    row = drawing.contours(np.array([[1, 1, 2, 2, 3, 3]], np.int32), tree)[0]
    assert row[1] == 255 > row[3] > 0
    assert not row[[0, 2, 4, 5]].any()
