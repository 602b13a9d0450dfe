"""Reading boxes from COCO, YOLO and Pascal VOC."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from segtool.boxes import Box
from segtool.errors import InputError
from segtool.io.annotations.coco import CocoFile
from segtool.io.annotations.source import BoxSource
from segtool.io.picture import upright
from segtool.tasks.select.prompts import listed_prompts

SHAPE, BOX = (100, 200), Box(20, 40, 70, 120)
YOLO = "1 0.4 0.45 0.4 0.5\n"


def voc(name="dog", size=(200, 100), corners=(41, 21, 120, 70)):
    box = "<xmin>{}</xmin><ymin>{}</ymin><xmax>{}</xmax><ymax>{}</ymax>".format(*corners)
    part = "<part><name>head</name><bndbox><xmin>1</xmin></bndbox></part>"
    sides = "<size><width>{}</width><height>{}</height></size>".format(*size)
    entry = f"<object>{part}<name>{name}</name><bndbox>{box}</bndbox></object>"
    return f"<annotation>{sides}{entry}</annotation>"


def coco(*names, size=(200, 100), **more):
    images = [
        {"id": n + 7, "file_name": name, "width": size[0], "height": size[1]}
        for n, name in enumerate(names or ["a.jpg"])
    ]
    entry = {"id": 1, "image_id": 7, "category_id": 18, "bbox": [40, 20, 80, 50]} | more
    classes = [{"id": 18, "name": "dog"}, {"id": 3, "name": "cat"}]
    return json.dumps({"images": images, "annotations": [entry], "categories": classes})


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Writes files, and reads the boxes of a picture from the first or from `source`."""
    monkeypatch.chdir(tmp_path)

    def run(files, picture="a.jpg", source=None, shape=SHAPE, orientation=1):
        for name, text in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
        path = tmp_path / (source or next(iter(files)))
        run.notices, listing = [], BoxSource(path, None).listing(Path(picture))
        prompts = listed_prompts(listing, shape, orientation, run.notices)
        return [(prompt.box, kind.number, kind.name) for prompt, kind in prompts]

    return run


@pytest.mark.parametrize(
    "files",
    [
        {"a.json": coco()},
        {"a.json": coco("C:\\photos\\a.JPG", image_id="7").encode("utf-16")},
        {"a.json": coco("a.png", bbox=["40", 20.2, 79.8, 50])},
        {"a.xml": voc(), "classes.txt": "cat\ndog\n"},
        {"a.xml": voc(size=(0, 0), corners=("41.0", " 21 ", "120,0", 70)), "obj.names": "cat\ndog"},
        {"a.txt": YOLO, "classes.txt": "\ufeffcat\r\ndog\r\n\r\n"},
        {"a.txt": "\n1.0\t0,4 0,45 0,4 0,5 0,93\r\n", "data.yaml": "names: [cat, dog]"},
        {"a.txt": "1, 0.4, 0.45, 0.4, 0.5", "data.yaml": "names:\n  1: dog\n  0: cat"},
        {"labels/val/a.txt": "1 .2 .2 .6 .3 .5 .7", "data.yaml": "names:\n- cat\n- dog"},
    ],
)
def test_every_form_gives_the_same_box_and_class(read, files):
    assert read(files) == [(BOX, 1, "dog")]
    assert not read.notices


def test_an_empty_yolo_file_means_no_objects(read):
    assert read({"a.txt": ""}) == [] and not read.notices


def test_names_stay_text(read):
    lines = "".join(f"{n} .5 .5 .2 .2\n" for n in range(4))
    found = read({"a.txt": lines, "data.yaml": "names: [no, 007, 1e3, ~]"})
    assert [name for _, _, name in found] == ["no", "007", "1e3", "~"]
    latin = f'<?xml version="1.0" encoding="ISO-8859-2"?>{voc("żółw")}'.encode("iso-8859-2")
    assert read({"x/y/z/a.xml": latin})[0][2] == "żółw"


def test_a_folder_s_voc_classes_are_numbered_alike(read):
    files = {"v/a.xml": voc("dog"), "v/b.xml": voc("cat"), "v/c.xml": "<broken"}
    assert [read(files, x, "v")[0][1:] for x in ("a.jpg", "b.jpg")] == [(1, "dog"), (0, "cat")]


def test_subfolders_tell_namesakes_apart(read):
    files = {"l/val/a.txt": YOLO, "l/a.txt": "", "l/train/a.txt": ""}
    assert read(files, "images/val/a.jpg", "l") == [(BOX, 1, "1")]
    files = {"c.json": coco("val/a.jpg", "train/a.jpg")}
    assert read(files, "images/val/a.jpg") and not read(files, "images/train/a.jpg")


def test_a_detector_s_results_are_matched_by_number(read):
    results = json.dumps([{"image_id": 42, "category_id": 5, "bbox": [40, 20, 80, 50], "score": 1}])
    assert read({"r.json": results}, "000042.jpg") == [(BOX, 0, "5")]


@pytest.mark.parametrize(
    ("files", "source", "boxes", "notice"),
    [
        ({"l/b.txt": YOLO}, "l", [], "no file of its name"),
        ({"a.json": coco(iscrowd=1)}, None, [], "iscrowd"),
        ({"a.json": coco(bbox=[40, 20, 0, 50])}, None, [], "no area"),
        ({"a.json": coco(bbox=[150, 0, 100, 50])}, None, [Box(0, 150, 50, 200)], "cut 1 box"),
        ({"a.json": coco(size=(400, 200), bbox=[80, 40, 160, 100])}, None, [BOX], "scaled"),
    ],
)
def test_what_is_guessed_or_left_out_is_said(read, files, source, boxes, notice):
    assert [box for box, _, _ in read(files, source=source)] == boxes
    assert notice in read.notices[0]


@pytest.mark.parametrize("orientation", [5, 6, 7, 8])
def test_boxes_on_the_stored_pixels_are_turned_with_the_photo(read, orientation):
    stored = np.zeros(SHAPE, bool)
    stored[BOX.slices] = True
    turned = upright(stored, orientation)
    ((box, _, _),) = read({"a.json": coco()}, shape=turned.shape, orientation=orientation)
    assert turned[box.slices].all() and box.shape == BOX.shape[::-1]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a.txt": YOLO + "0 40 20 80 50"}, "a.txt: line 2: has coordinates beyond 0 to 1"),
        ({"a.txt": "0 .5 .5 .2"}, "line 1: is too short"),
        ({"a.txt": "0 .5 nan .2 .2"}, "'nan', not a number"),
        ({"a.txt": "-1 .5 .5 .2 .2"}, "the class is -1"),
        ({"a.txt": YOLO, "classes.txt": "cat"}, "class 1 has no name"),
        ({"a.txt": YOLO, "classes.txt": "cat\n\ndog"}, "classes.txt: has no name for class 1"),
        ({"a.txt": YOLO, "data.yaml": "names: [cat"}, "data.yaml: is not valid YAML"),
        ({"a.xml": voc()[:-3]}, "not valid XML"),
        ({"a.xml": "<annotations/>"}, "export the boxes as Pascal VOC"),
        ({"a.xml": voc(size=(100, 100))}, "its boxes are for 100×100"),
        ({"a.json": coco()[:-1]}, "not valid JSON"),
        ({"a.json": '{"shapes": []}'}, 'no list of "annotations"'),
        ({"a.json": coco(bbox=None)}, "annotation 1 has no bbox"),
        ({"a.json": coco("b.jpg")}, "lists no image named a.jpg"),
        ({"a.json": coco("x/a.jpg", "y/a.jpg")}, "lists a.jpg twice"),
        ({"a.csv": ""}, "is no COCO .json"),
    ],
)
def test_a_fault_gets_one_line(read, files, message):
    with pytest.raises(InputError, match=message):
        read(files)


SAMPLES = {"a.txt": YOLO, "a.xml": voc(), "a.json": coco(), "data.yaml": "names: {0: a, 1: b}"}
PIECES = [b"", b"-", b"1e999", b"null", b"[]", b"{}", b'"', b"\xff", b"\0", b"9" * 30, b"\n", b"&"]


@settings(deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(list(SAMPLES)), st.floats(0, 1), st.integers(0, 9), st.sampled_from(PIECES))
def test_a_damaged_file_gives_boxes_in_the_picture_or_an_input_error(read, name, at, cut, piece):
    data = SAMPLES[name].encode()
    data = data[: (start := int(at * len(data)))] + piece + data[start + cut :]
    try:
        found = read(SAMPLES | {name: data}, source="a.txt" if name == "data.yaml" else name)
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert all(x == x.clipped(Box(0, 0, *SHAPE)) and min(x.shape) > 0 for x, _, _ in found)


@pytest.mark.parametrize(("written", "kept"), [(7, 7), (7.0, 7), ("007", 7), ("a7", None)])
def test_an_image_s_id_is_kept_however_the_number_is_written(written, kept):
    file = CocoFile({"images": [{"id": written, "file_name": "a.jpg"}], "annotations": []})
    assert file.listing(None).image_id == kept
