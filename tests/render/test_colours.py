import colorsys

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist
from skimage.color import rgb2lab

from segtool.io.mp4 import open_mp4
from segtool.render.colours import default_colours, id_colours, region_colours
from segtool.render.overlay import paint
from tests.pictures import quarters


def id_overlay(picture, labels, ids):
    return paint(picture, labels, "fill", id_colours(ids))


def test_an_id_has_its_colour_whatever_else_is_in_the_frame():
    grey, labels = np.full((40, 40, 3), 128, np.uint8), quarters()[1]
    one = id_overlay(grey, labels, np.array([1, 2, 7, 70_000]))
    other = id_overlay(grey, labels, np.array([7, 9, 70_000, 70_001]))
    assert (one[30, 10] == other[10, 10]).all()
    assert (one[30, 30] == other[30, 10]).all()
    assert (one[10, 10] != other[10, 10]).any()


def test_successive_ids_look_different_however_high_they_are():
    for first in (1, 2**31 - 1000):
        colours = rgb2lab(id_colours(np.arange(first, first + 500)))
        assert np.linalg.norm(np.diff(colours, axis=0), axis=1).min() > 25


def test_an_overlay_of_odd_size_plays_in_a_browser(page, tmp_path):
    picture, labels = (x[:39, :37] for x in quarters())
    with open_mp4(tmp_path / "a.mp4") as writer:
        for time in (2, 2.1, 2.3):
            writer.add(id_overlay(picture, labels, np.arange(1, 5)), time, 0.1)
    (tmp_path / "a.html").write_text('<video src="a.mp4" muted autoplay></video>')
    page.goto((tmp_path / "a.html").as_uri())
    page.wait_for_function("document.querySelector('video').ended")
    facts = page.locator("video").evaluate("v => [v.videoWidth, v.videoHeight, v.duration]")
    assert facts == [38, 40, 0.4]


def test_id_colours_are_hsv():
    steps = np.array([(5**0.5 - 1) / 2, 2**0.5 - 1, 3**0.5 - 1])
    hsv = [0, 0.55, 0.65] + [1, 0.45, 0.35] * (np.arange(50)[:, None] * steps % 1)
    expected = [colorsys.hsv_to_rgb(*row) for row in hsv]
    assert np.allclose(id_colours(np.arange(50)) / 255, expected, atol=0.002)


def test_default_colours_are_distinct_and_do_not_depend_on_their_number():
    assert pdist(rgb2lab(np.uint8(default_colours(12)))).min() > 25
    assert len(set(default_colours(256))) == 256
    assert default_colours(40)[:3] == default_colours(3)


@given(st.integers(0, 2**32 - 1), st.integers(1, 300))
def test_regions_that_touch_differ_in_colour(seed, count):
    sites = np.random.default_rng(seed).uniform(0, 48, (count, 2))
    labels = cdist(np.argwhere(np.ones((48, 48))), sites).argmin(axis=1).reshape(48, 48) + 1
    tints = region_colours(labels)[labels - 1]
    for axis in (0, 1):
        same_tint = ~np.diff(tints, axis=axis).any(axis=2)
        assert np.array_equal(same_tint, np.diff(labels, axis=axis) == 0)
