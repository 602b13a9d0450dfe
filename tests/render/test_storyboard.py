import subprocess
import sys

import pytest

from segtool.render.page import render_page
from tests.clips import shot, write_clip
from tests.render.tabs import box, get, press, settle, text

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
    for key in "Tab", "Tab", "Tab", "Enter":
        page.keyboard.press(key)
    assert selected(page) == 1
    for key in "Tab", "ArrowRight":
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


@pytest.mark.parametrize("width", [400, 1200])
def test_choosing_a_frame_moves_nothing_and_shows_all_its_spans(tab, tmp_path, width):
    def panel(n):
        spans = [{"start": t, "end": t + 1, "from": f"00:{t}", "to": "00:99"} for t in range(n, 40)]
        facts = {"picture": "data:image/svg+xml,<svg xmlns='http://www.w3.org/2000/svg'/>"}
        return facts | {"frame": n, "timecode": "0", "share": 0.1, "spans": spans[: 1 + n % 2 * 8]}

    data = {"panels": [panel(n) for n in range(40)], "warnings": []}
    (tmp_path / "a.html").write_bytes(render_page("storyboard", "a", data))
    tab.set_viewport_size({"width": width, "height": 700})
    tab.goto((tmp_path / "a.html").as_uri())
    card = "#board li:nth-child(25) button"
    get(tab, card, "scrollIntoView({block: 'center'})")
    settle(tab)
    before = box(tab, card)
    press(tab, card)
    assert box(tab, card) == before and text(tab, "#frame") == "24"
    tab.keyboard.press("ArrowRight")
    assert box(tab, card) == before and text(tab, "#spans").count("–") == 9
    assert get(tab, "#stands", "scrollHeight") <= get(tab, "#stands", "clientHeight") + 1
