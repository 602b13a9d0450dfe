import shlex
import shutil

import numpy as np
import pytest
from PIL import Image

import segtool
from segtool.render.colours import default_colours
from tests.cli.shell import SEGTOOL, Shell
from tests.pictures import EXAMPLES, photo, quarters, read, same_partition
from tests.render.firefox import wait_until
from tests.render.tabs import box, get, press, settle, text, type_keys, wait_for_text

MARKUP = "-<img  src=x onerror=alert(1)>'\"$(x)&amp;<!--<script>.png"
PICTURE, QUARTERS = quarters()


def make_page(folder, picture, *flags, name="in.png"):
    Image.fromarray(picture).save(folder / name)
    (record,) = Shell(SEGTOOL, folder).records("image", f"./{name}", "--write=html", *flags)
    return folder / record["outputs"][0]


def visit(tab, path):
    tab.goto(path.as_uri())
    wait_for_text(tab, "#marked", "Nothing marked")
    settle(tab)


@pytest.fixture(scope="module")
def quarters_page(tmp_path_factory):
    return make_page(tmp_path_factory.mktemp("quarters"), PICTURE)


@pytest.fixture
def easel(tab, quarters_page):
    visit(tab, quarters_page)
    return tab


def on_screen(tab, x, y, width=40):
    extent = box(tab, "#extent")
    scale = extent["width"] / width
    return extent["x"] + (x + 0.5) * scale, extent["y"] + (y + 0.5) * scale


def drag(tab, start, end, button="left"):
    start, end = on_screen(tab, *start), on_screen(tab, *end)
    tab.mouse.move(*start)
    tab.mouse.down(button=button)
    tab.mouse.move(*end)
    tab.mouse.up(button=button)


def pick(tab, name, value):
    press(tab, f"[name={name}][value='{value}']")


def download(tab, button="#download-marks"):
    with tab.expect_download() as waiting:
        type_keys(tab, button, "Enter")
    return waiting.value


def marks(tab):
    with Image.open(download(tab).path()) as image:
        return np.asarray(image)


def drawn(tab):
    settle(tab)
    width, height = (get(tab, "#canvas", side) for side in ("width", "height"))
    dots = f"getContext('2d').getImageData(0, 0, {width}, {height}).data.join()"
    return np.array(get(tab, "#canvas", dots).split(","), int).reshape(-1, width, 4)[..., :3]


def run_shown(tab, folder, selector="#command"):
    (record,) = Shell(SEGTOOL, folder).records(*shlex.split(text(tab, selector))[1:])
    return record


def labels_of_shown_command(tab, folder, selector="#command"):
    (cut,) = run_shown(tab, folder, selector)["cuts"]
    return read(folder / cut["outputs"][0])


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "-n 3000 --ratio 0.5",
        "-n 40 --compactness 20",
        "--method quickshift --bandwidth 3 --min-size 30",
        "--method quickshift --raw --tau 7.5,20",
        "--method quickshift --tau 6 --merge persistence",
        "--method meanshift --window flat",
        "--method meanshift --merge spectral -n 6",
        "--method kmeans --seed 3",
    ],
)
def test_the_cut_and_its_numbers_equal_those_of_the_command_shown(page, tmp_path, flags):
    visit(page, make_page(tmp_path, photo(), *flags.split()))
    before = text(page, "#command")
    type_keys(page, "#slider", "ArrowLeft")
    wait_until(lambda: text(page, "#command") != before)
    labels = labels_of_shown_command(page, tmp_path)
    assert page.input_value("#count") == str(labels.max())

    places = np.random.default_rng(0).integers(0, (120, 80), (12, 2))
    chosen = dict(list({labels[y, x]: (x, y) for x, y in places}.items())[::2])
    for label, place in chosen.items():
        page.mouse.click(*on_screen(page, *place, 120))
        assert page.input_value("#segment") == str(label)
    mask = read(download(page, "#download").path())[..., 0] == 255
    assert np.array_equal(mask, np.isin(labels, list(chosen)))


def test_it_opens_on_the_count_that_was_asked_for_and_says_when_it_lacks_one(tab, tmp_path):
    visit(tab, make_page(tmp_path, photo(), "-n", "2000", "-o", "my  results"))
    assert get(tab, "#count", "value") == "2000"
    assert text(tab, "#command") == "segtool image in.png -o 'my  results' --segments 2000"
    type_keys(tab, "#count", "Control+a", *"1900", "Enter")
    wait_for_text(tab, "#notice", "no cut of 1900")
    assert get(tab, "#count", "value") == "2000"


def test_saved_objects_get_a_command_that_runs(page, tmp_path):
    flags = "--bands", "1", "--method", "blobs", "--write", "tree"
    shell = Shell(SEGTOOL, tmp_path)
    (counted,) = shell.records("image", EXAMPLES / "cells.tif", *flags)
    (record,) = shell.records("image", "cells.tree.npz", "--write", "html")
    visit(page, tmp_path / record["outputs"][0])
    assert run_shown(page, tmp_path)["segments"] == counted["segments"]


def test_classes_are_marked_by_click_drag_and_brush_and_undone(easel):
    easel.mouse.click(*on_screen(easel, 5, 35))
    pick(easel, "class", 3)
    drag(easel, (5, 5), (35, 5))
    by_segments = np.array([0, 3, 3, 1, 0])[QUARTERS]
    pick(easel, "class", 2)
    pick(easel, "tool", "brush")
    drag(easel, (10, 30), (30, 30))
    brushed = by_segments.copy()
    brushed[30, 10:31] = 2
    assert np.array_equal(marks(easel), brushed)

    easel.keyboard.press("Control+z")
    assert np.array_equal(marks(easel), by_segments)
    press(easel, "#redo")
    press(easel, "#clear")
    assert get(easel, "#download-marks", "disabled")
    press(easel, "#undo")
    pick(easel, "class", 0)
    drag(easel, (0, 2), (39, 2))
    brushed[2] = 0
    assert np.array_equal(marks(easel), brushed)


@pytest.mark.parametrize("brush", [False, True], ids=["all marked", "strokes"])
def test_the_marks_serve_the_commands_shown(page, tmp_path, brush):
    visit(page, make_page(tmp_path, PICTURE, name="a  b.v2.png"))
    pick(page, "tool", "brush" if brush else "segments")
    for number, (x, y) in enumerate([(4, 10), (24, 10), (4, 30), (24, 30)], start=1):
        page.keyboard.press(str(number))
        drag(page, (x, y), (x + 11, y))
    saved = download(page)
    assert saved.suggested_filename == "a  b.v2.marks.png"
    shutil.copy(saved.path(), tmp_path / saved.suggested_filename)
    assert same_partition(labels_of_shown_command(page, tmp_path, "#scribbles"), QUARTERS)
    assert run_shown(page, tmp_path, "#train")["outputs"] == ["m.npz"]
    visit(page, make_page(tmp_path, PICTURE[::-1], "--model", "m.npz", name="other.png"))
    assert np.mean(labels_of_shown_command(page, tmp_path) == QUARTERS[::-1]) > 0.95


def test_a_model_s_classes_show_their_codes(page, tmp_path):
    segtool.train([PICTURE], masks=[QUARTERS * 10]).save(tmp_path / "m.npz")
    visit(page, make_page(tmp_path, PICTURE, "--model", "m.npz"))
    page.mouse.move(*on_screen(page, 30, 5))
    assert page.input_value("#segment") == "20"


def test_marks_open_again_and_other_pictures_are_refused(page, quarters_page, tmp_path):
    visit(page, quarters_page)
    page.set_input_files("#file", quarters_page.with_name("in.png"))
    wait_for_text(page, "#notice", "other colours")
    classes = np.array([0, 12, 0, 2, 5])[QUARTERS]
    colours = np.uint8([(0, 0, 0, 0), *((*rgb, 255) for rgb in default_colours(12))])
    Image.fromarray(colours[classes]).save(tmp_path / "old.png")
    page.set_input_files("#file", tmp_path / "old.png")
    wait_for_text(page, "#marked", "1,200 pixels")
    assert np.array_equal(marks(page), classes)


def test_the_wheel_zooms_at_the_pointer_and_a_drag_pans_without_marking(easel):
    whole, place = box(easel, "#extent"), on_screen(easel, 25, 15)
    easel.mouse.move(*place)
    easel.mouse.wheel(0, -400)
    wait_until(lambda: box(easel, "#extent")["width"] > 2 * whole["width"])
    assert np.allclose(on_screen(easel, 25, 15), place, atol=3)
    for button in ("left", "right"):
        target = on_screen(easel, 23, 13)
        drag(easel, (22, 12), (23, 13), button)
        assert np.allclose(on_screen(easel, 22, 12), target, atol=2)
        assert text(easel, "#marked") == "Nothing marked"
        pick(easel, "tool", "brush")
    pick(easel, "tool", "segments")
    easel.mouse.click(*on_screen(easel, 20, 19))
    assert np.array_equal(marks(easel), QUARTERS == 2)


def test_a_segment_is_found_by_its_number(easel):
    type_keys(easel, "#segment", "3", "Enter")
    assert text(easel, "#pointed") == "400 pixels"
    type_keys(easel, "#stage", "Enter")
    assert np.array_equal(marks(easel), QUARTERS == 3)


def test_it_works_by_keyboard(easel):
    reached = []
    while "stage" not in reached and len(reached) < 25:
        easel.keyboard.press("Tab")
        reached.append(easel.evaluate("document.activeElement.id"))
    assert {"slider", "count", "zoom-in", "add-class", "stage"} <= set(reached)
    for key in ["Enter", "ArrowLeft", "ArrowUp", "+", "2", "Space"]:
        easel.keyboard.press(key)
    assert np.array_equal(marks(easel), np.array([0, 2, 0, 0, 1])[QUARTERS])


def test_the_views_at_phone_width(tab, quarters_page):
    tab.set_viewport_size({"width": 360, "height": 740})
    visit(tab, quarters_page)
    assert tab.evaluate("document.documentElement.scrollWidth") <= 360
    lines = (drawn(tab) == (255, 235, 0)).all(axis=2)
    assert lines[10].sum() == lines[:, 10].sum() == 1
    pick(tab, "view", "mean")
    assert np.abs(drawn(tab)[5:100, 5:100] - PICTURE[QUARTERS == 1].mean(axis=0)).max() <= 0.5
    pick(tab, "view", "original")
    assert drawn(tab)[2, 2].tolist() == PICTURE[0, 0].tolist()


def test_a_resize_before_the_first_cut_is_harmless(tab, quarters_page):
    tab.add_init_script("""
        const read = Response.prototype.arrayBuffer;
        Response.prototype.arrayBuffer = async function () {
          dispatchEvent(new Event("resize"));
          for (const width of ["300px", ""]) {
            document.body.style.width = width;
            await new Promise((done) => setTimeout(done, 40));
          }
          return read.call(this);
        };""")
    visit(tab, quarters_page)
    assert get(tab, "#count", "value") == "4"


def test_a_name_full_of_markup_stays_text_and_is_copied_exactly(tab, tmp_path):
    visit(tab, make_page(tmp_path, PICTURE, name=MARKUP))
    assert text(tab, "h1") == text(tab, "title") == MARKUP
    press(tab, "#copy")
    assert text(tab, "#copy") == "Copied"
    get(tab, "body", "append(document.createElement('textarea'))")
    type_keys(tab, "textarea", "Control+v")
    assert shlex.split(get(tab, "textarea", "value"))[2] == f"./{MARKUP}"
    assert labels_of_shown_command(tab, tmp_path).max() == 4
