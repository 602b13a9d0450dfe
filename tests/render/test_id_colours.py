import numpy as np
from skimage.color import rgb2lab

from segtool.io.mp4 import open_mp4
from segtool.render.id_colours import class_overlay, id_colours, id_overlay
from tests.pictures import quarters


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


def test_colour_classes_get_a_tint_each_and_no_lines():
    grey, labels = np.full((40, 40, 3), 128, np.uint8), quarters()[1] - 1
    drawn = class_overlay(grey, labels)
    tints = [np.unique(drawn[labels == label], axis=0) for label in range(4)]
    assert [len(tint) for tint in tints] == [1, 1, 1, 1]
    assert len(np.unique(tints, axis=0)) == 4
    assert (tints[0] == 128).all()
