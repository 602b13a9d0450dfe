import shlex

import numpy as np
import pytest
from PIL import Image

from tests.cli.shell import SEGTOOL, Shell
from tests.pictures import photo, quarters, read

MARKUP = "-<img src=x onerror=alert(1)>'\"$(x)&amp;<!--<script>.png"


@pytest.fixture
def explore(page, tmp_path):
    def open_page(picture, *flags, name="in.png"):
        Image.fromarray(picture).save(tmp_path / name)
        (record,) = Shell(SEGTOOL, tmp_path).records("image", f"./{name}", "--write=html", *flags)
        page.goto((tmp_path / record["outputs"][0]).as_uri())
        page.get_by_text("Nothing selected").wait_for()
        settle(page)

    return open_page


def settle(page):
    page.evaluate(
        "() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
    )


def click(page, x, y, width):
    box = page.locator("#extent").bounding_box()
    scale = box["width"] / width
    page.mouse.click(box["x"] + (x + 0.5) * scale, box["y"] + (y + 0.5) * scale)


def downloaded_mask(page):
    with page.expect_download() as waiting:
        page.locator("#download").press("Enter")
    return read(waiting.value.path())[..., 0] == 255


def drawn(page):
    settle(page)
    script = "c => [c.width, [...c.getContext('2d').getImageData(0, 0, c.width, c.height).data]]"
    width, values = page.locator("#canvas").evaluate(script)
    return np.reshape(values, (-1, width, 4))[..., :3]


def labels_of_shown_command(page, folder):
    words = shlex.split(page.inner_text("#command"))
    (record,) = Shell(SEGTOOL, folder).records(*words[1:])
    return read(folder / record["cuts"][-1]["outputs"][0])


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "-n 3000 --ratio 0.5",
        "--method quickshift --bandwidth 3 --min-size 30",
        "--method quickshift --raw --tau 7.5,20",
        "--method quickshift --tau 6 --merge persistence",
        "--method meanshift --window flat",
        "--method meanshift --merge spectral -n 6",
        "--method kmeans --seed 3",
    ],
)
def test_the_cut_equals_that_of_the_command_shown(page, explore, tmp_path, flags):
    explore(photo(), *flags.split())
    before = page.inner_text("#command")
    for _ in range(2):
        page.locator("#slider").press("ArrowLeft")
    page.locator("#command", has_not_text=before).wait_for()
    page.wait_for_timeout(200)
    labels = labels_of_shown_command(page, tmp_path)
    assert page.input_value("#count") == str(labels.max())

    places = np.random.default_rng(0).integers(0, (120, 80), (12, 2))
    chosen = {labels[y, x]: (x, y) for x, y in places}
    for x, y in list(chosen.values())[::2]:
        click(page, x, y, 120)
    assert np.array_equal(downloaded_mask(page), np.isin(labels, list(chosen)[::2]))


def test_it_works_by_keyboard(page, explore):
    picture, truth = quarters()
    explore(picture)
    reached = []
    while "stage" not in reached and len(reached) < 20:
        page.keyboard.press("Tab")
        reached.append(page.evaluate("() => document.activeElement.id"))
    assert {"slider", "count", "zoom-in", "stage"} <= set(reached)
    for key in ["Enter", "ArrowLeft", "ArrowUp", "+", "Space"]:
        page.keyboard.press(key)
    assert np.array_equal(downloaded_mask(page), np.isin(truth, [1, 4]))
    page.locator("#clear").press("Enter")
    assert page.is_disabled("#download")


def test_the_views_at_phone_width(page, explore):
    page.set_viewport_size({"width": 360, "height": 740})
    picture, truth = quarters()
    explore(picture)
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 360
    lines = (drawn(page) == (255, 235, 0)).all(axis=2)
    assert lines[10].sum() == lines[:, 10].sum() == 1
    page.get_by_label("Mean colours").check()
    assert np.abs(drawn(page)[5:100, 5:100] - picture[truth == 1].mean(axis=0)).max() <= 0.5
    page.get_by_label("Original").check()
    assert drawn(page)[2, 2].tolist() == picture[0, 0].tolist()


def test_a_click_hits_its_segment_when_zoomed(page, explore):
    picture, truth = quarters()
    explore(picture)
    page.click("#zoom-in")
    settle(page)
    assert page.locator("#stage").evaluate("stage => stage.scrollTop") > 0
    click(page, 20, 19, 40)
    assert np.array_equal(downloaded_mask(page), truth == 2)


def test_a_name_full_of_markup_stays_text(page, explore, tmp_path):
    explore(quarters()[0], name=MARKUP)
    assert page.inner_text("h1") == page.title() == MARKUP
    assert labels_of_shown_command(page, tmp_path).max() == 4
