import subprocess
import sys

import pytest

from tests.clips import shot, write_clip

MARKUP = "<img src=x onerror=alert(1)>\"'&amp;<!--<script>${title}$data"


@pytest.fixture(scope="module")
def storyboard(tmp_path_factory):
    """Of four shots, a second each, of which the third returns to the first."""
    folder = tmp_path_factory.mktemp("storyboard")
    pictures = [picture for seed in (1, 2, 1, 3) for picture in shot(seed, 25)]
    clip = write_clip(folder / f"{MARKUP}.mp4", pictures)
    command = ["segtool", "keyframes", clip, "--unique", "--write", "html"]
    subprocess.run([sys.executable, "-m", *command], check=True, cwd=folder)
    return clip.with_suffix(".html").as_uri()


def selected(page):
    return page.locator("#board button").evaluate_all(
        "cards => cards.findIndex(card => card.ariaCurrent == 'true')"
    )


def test_a_name_full_of_markup_stays_text(page, storyboard):
    page.goto(storyboard)
    assert page.title() == page.inner_text("h1") == f"{MARKUP}.mp4"
    assert page.evaluate("[...document.images].map(image => image.naturalWidth)") == [96] * 4


def test_the_keyboard_reaches_every_key_frame(page, storyboard):
    page.goto(storyboard)
    for key, index in [("ArrowLeft", 0), ("ArrowRight", 1), ("End", 2), ("Home", 0)]:
        page.keyboard.press(key)
        assert selected(page) == index
    for key in "Tab", "Tab", "Enter":
        page.keyboard.press(key)
    assert selected(page) == 1
    for key in "Tab", "Tab", "ArrowRight":
        page.keyboard.press(key)
    card = page.locator("#board button:focus")
    assert selected(page) == 2
    assert page.inner_text("#time") == card.locator("b").inner_text()
    assert page.get_attribute("#picture", "src") == card.locator("img").get_attribute("src")
    assert page.get_attribute("#timeline", "aria-valuenow") == "3"


@pytest.mark.parametrize("width", [320, 1200])
def test_the_time_line_picks_the_shot_under_the_pointer(page, storyboard, width):
    page.set_viewport_size({"width": width, "height": 700})
    page.goto(storyboard)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    line = page.locator("#timeline")
    line.click(position={"x": 0.9 * line.bounding_box()["width"], "y": 20})
    assert page.inner_text("#spans") == "00:00:03.000 – 00:00:04.000"
    line.click(position={"x": 0.6 * line.bounding_box()["width"], "y": 20})
    assert page.inner_text("#share") == "50.0%"
    assert page.locator("#timeline .selected").count() == 2
