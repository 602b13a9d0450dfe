import numpy as np
import pytest

import segtool
from segtool.graph.hierarchy import Hierarchy
from segtool.io.pixels import Pixels
from segtool.render import overlay as drawing
from segtool.render.backdrop import backdrop
from tests.pictures import EXAMPLES, quarters


def test_a_boundary_is_a_thin_line_with_a_shadow():
    labels = np.repeat([[1, 1, 1, 2, 2, 2]], 3, axis=0)
    drawn = drawing.overlay(np.full((3, 6, 3), 100, np.uint8), labels, "borders")
    assert (drawn[..., 0] == [100, 100, 255, 50, 100, 100]).all()


@pytest.mark.parametrize("width", [40, 2600, 5200])
@pytest.mark.parametrize("style", ["fill", "borders"])
def test_strips_leave_no_seams(monkeypatch, width, style):
    labels = np.add(*np.indices((50, width)) // 17)
    picture = np.full((50, width, 3), 100, np.uint8)
    whole = drawing.overlay(picture, labels, style)
    monkeypatch.setattr(drawing, "_STRIP_PIXELS", 3 * width)
    assert np.array_equal(drawing.overlay(picture, labels, style), whole)


def test_the_boundary_that_lasts_longer_is_brighter():
    tree = Hierarchy.single_linkage(3, np.array([[0, 1], [1, 2]]), np.array([5.0, 1.0]))
    row = drawing.contours(np.array([[1, 1, 2, 2, 3, 3]], np.int32), tree)[0]
    assert row[1] == 255 > row[3] > 0
    assert not row[[0, 2, 4, 5]].any()


def test_a_fill_tints_each_region_evenly_and_leaves_the_background():
    grey, labels = np.full((40, 40, 3), 128, np.uint8), quarters()[1] - 1
    drawn = drawing.overlay(grey, labels)
    assert (drawn[labels == 0] == 128).all()
    assert len(np.unique(drawn[[5, 5, 35, 35], [5, 35, 5, 35]], axis=0)) == 4
    assert (drawn[25:, 25:] == drawn[-1, -1]).all() and (drawn[20, 30] != drawn[-1, -1]).any()


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (50, 1), (30, 30), (70, 300)])
@pytest.mark.parametrize("style", ["fill", "borders"])
def test_any_size_takes_a_legend(shape, style):
    legend = [(n, f"class {n}" * 9, (n, 0, 0)) for n in range(40)]
    labels = np.arange(np.prod(shape)).reshape(shape) % 50
    drawn = drawing.overlay(np.zeros((*shape, 3), np.uint8), labels, style, legend)
    assert drawn.shape == (*shape, 3)


def test_a_legend_tints_its_codes_and_names_them_in_a_corner():
    grey = np.full((300, 300, 3), 100, np.uint8)
    labels = np.repeat([[0, 70_000, 5]], 100, axis=1).repeat(300, axis=0)
    named = [(0, "sky", (0, 0, 250)), (70_000, "дорога", (250, 0, 0))]
    plain = drawing.overlay(grey, labels, "fill", [(code, "", rgb) for code, _, rgb in named])
    assert plain[150, [50, 150, 250]].tolist() == [[62, 62, 157], [157, 62, 62], [100] * 3]
    drawn = drawing.overlay(grey, labels, "fill", named)
    box = (drawn != plain).any(axis=2)
    assert 0 < box.mean() < 0.1 and not box[100:200].any()
    assert {(0, 0, 250), (250, 0, 0)} <= set(map(tuple, drawn[box].tolist()))


@pytest.mark.parametrize(
    ("options", "style"),
    [
        ({}, "fill"),
        ({"segments": 12}, "fill"),
        ({"segments": 400}, "borders"),
        ({"method": "quickshift"}, "borders"),
        ({"method": "kmeans"}, "fill"),
    ],
)
def test_the_default_style_suits_the_result(options, style, tmp_path):
    from PIL import Image

    found = segtool.segment(np.asarray(Image.open(EXAMPLES / "coffee.jpg"))[::4, ::4], **options)
    other = "fill" if style == "borders" else "borders"
    assert np.array_equal(found.overlay(), found.overlay(style))
    assert not np.array_equal(found.overlay(), found.overlay(other))
    for asked in (None, other):
        (path,) = segtool.write(found, tmp_path / "a", "overlay", overlay=asked)
        assert np.array_equal(Image.open(path), found.overlay(asked))


def test_many_bands_show_what_the_first_three_lack():
    labels, random = quarters()[1], np.random.default_rng(0)
    spectra = random.uniform(0, 3000, (5, 30)) * (np.arange(30) > 2)
    shown = backdrop(Pixels(np.uint16(spectra[labels] + random.uniform(0, 200, (40, 40, 30)))))
    parts = [shown[labels == label] for label in range(1, 5)]
    means = np.array([part.mean(axis=0) for part in parts])
    apart = np.linalg.norm(means[:, None] - means, axis=2)[np.triu_indices(4, 1)]
    assert apart.min() > 10 * max(part.std(axis=0).max() for part in parts)
