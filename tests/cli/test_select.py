"""`segtool select`'s files, read back by the libraries that people use them with."""

import json
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from pycocotools.coco import COCO

from segtool.cli import root
from tests.cli.shell import rows_of
from tests.objects import DISC, DISC_BOX, RING, RING_BOX, iou, still_life
from tests.pictures import read

NAMES = ["007", "=a<b> & 'c'", "unused"]
LABELS = "1 .275 .5 .35 .5833\n0 .75 .5 .3 .5\n"
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for folder in ("photos", "labels"):
        Path(folder).mkdir()
    for name in "ab":
        Image.fromarray(still_life()).save(f"photos/{name}.png")
    Path("labels/a.txt").write_text(LABELS)
    Path("labels/classes.txt").write_text("\n".join(NAMES))

    def run(line, code=0):
        found = root.main([*line.split(), "--json", "--threads", "1"], standalone_mode=False)
        printed = capsys.readouterr()
        assert found == code, printed.err
        return [json.loads(x) for x in printed.out.splitlines() if x.startswith("{")]

    return run


def box(numbers):
    return "--box " + ",".join(map(str, numbers))


def test_one_object_has_a_plain_cutout_and_several_are_numbered(run):
    (record,) = run(f"select photos/a.png {box(DISC_BOX)}")
    assert record["outputs"] == ["a.labels.png", "a.overlay.png", "a.cutout.png"]
    assert record["objects"][0].keys() == {"label", "class", "confidence", "area", "box"}
    assert iou(read("a.cutout.png")[..., 3] > 127, DISC) > 0.95
    (record,) = run(f"select photos/a.png {box(DISC_BOX)} {box(RING_BOX)} --write cutouts")
    assert record["outputs"] == ["a.cutout1.png", "a.cutout2.png"]
    assert not Path("a.cutout.png").exists()


@pytest.mark.parametrize("colour", ["lime", "#0f0", "0,255,0"])
def test_a_product_photo_is_trimmed_and_put_on_a_colour(run, colour):
    run(f"select photos/a.png {box(DISC_BOX)} --background {colour} --trim")
    cutout = read("a.cutout.png")
    assert np.allclose(cutout.shape, (71, 71, 3), atol=3) and cutout.shape[2] == 3
    assert cutout[0, 0].tolist() == [0, 255, 0] and cutout[35, 35, 0] > 180


def test_pycocotools_reads_the_data_set(run):
    run("select photos --boxes labels --write labels,table --dataset set.json")
    coco, labels = COCO("set.json"), read("a.labels.png")
    assert [x["name"] for x in coco.dataset["categories"]] == NAMES
    assert [x["file_name"] for x in coco.imgs.values()] == ["a.png", "b.png"]
    assert [coco.cats[x["category_id"]]["name"] for x in coco.anns.values()] == NAMES[1::-1]
    for label, annotation in enumerate(coco.anns.values(), 1):
        assert iou(coco.annToMask(annotation) > 0, labels == label) > 0.97
        assert annotation["area"] == (labels == label).sum()
    assert [x["class"] for x in rows_of(Path("a.table.csv"))] == [f"'{NAMES[1]}", "007"]


def test_supervision_reads_the_polygons(run):
    supervision = pytest.importorskip("supervision")
    run("select photos --boxes labels --write yolo -o out --dataset set.json")
    Path("out/data.yaml").write_text(
        json.dumps({"names": Path("out/classes.txt").read_text().splitlines()})
    )
    datasets = [
        supervision.DetectionDataset.from_yolo("photos", "out", "out/data.yaml", force_masks=True),
        supervision.DetectionDataset.from_coco("photos", "set.json", force_masks=True),
    ]
    for dataset in datasets:
        found = {Path(path).name: detections for path, _, detections in dataset}
        assert dataset.classes == NAMES and found["a.png"].class_id.tolist() == [1, 0]
        # It fills the pixels that the outline touches, and so adds half a pixel all round.
        assert iou(found["a.png"].mask[0], DISC) > 0.93 and iou(found["a.png"].mask[1], RING) > 0.87
        assert not len(found["b.png"])


def test_coco_s_ids_are_kept(run):
    content = {
        "images": [{"id": 139, "file_name": "a.png"}],
        "annotations": [{"image_id": 139, "category_id": 90, "bbox": DISC_BOX}],
        "categories": [{"id": 90, "name": "disc"}, {"id": 2, "name": "ring"}],
    }
    Path("in.json").write_text(json.dumps(content))
    records = run("select photos --boxes in.json --write yolo --dataset set.json", code=1)
    assert "lists no image named b.png" in records[1]["error"]
    (annotation,) = COCO("set.json").anns.values()
    assert (annotation["image_id"], annotation["category_id"]) == (139, 90)
    assert (
        Path("a.txt").read_text()[:2] == "1 " and Path("classes.txt").read_text() == "ring\ndisc\n"
    )


def test_labelme_and_svg_hold_the_classes_as_text(run):
    run("select photos/a.png --boxes labels --write labelme,svg -o out")
    content = json.loads(Path("out/a.json").read_text())
    assert Path("out", content["imagePath"]).samefile("photos/a.png")
    assert [(x["label"], x["group_id"]) for x in content["shapes"]] == [(NAMES[1], 1), ("007", 2)]
    disc, ring = ElementTree.parse("out/a.svg").getroot()
    assert disc[0].text == NAMES[1] and ring.get("d").count("M") == 2


def test_a_resumed_batch_redoes_only_edited_boxes_and_keeps_the_whole_data_set(run):
    line = "select photos --boxes labels --write labels --dataset set.json --skip-existing"
    run(line)
    Path("labels/b.txt").write_text(LABELS)
    assert ["skipped" in record for record in run(line)] == [True, False]
    assert len(COCO("set.json").anns) == 4 and not list(Path().glob("*~"))


def test_the_boxes_are_never_replaced(run):
    (record,) = run("select photos/a.png --boxes labels --write yolo -o labels", code=2)
    assert "another folder" in record["error"] and Path("labels/a.txt").read_text() == LABELS


def test_its_own_cutouts_are_no_inputs(run):
    shutil.rmtree("labels")
    run("select photos -o photos")
    assert len(run("select photos -o photos")) == 2


def test_image_writes_paths_and_a_graph(run):
    picture = np.full((20, 30, 3), 255, np.uint8)
    picture[:, :10], picture[:8, 10:] = (0, 0, 0), (200, 200, 200)
    Image.fromarray(picture).save("p.png")
    run("image p.png -n 3 --write labels,svg,graph")
    black, grey, white = read("p.labels.png")[[0, 0, 19], [0, 29, 29]].tolist()
    rows = {
        frozenset((int(x["source"]), int(x["target"]))): x for x in rows_of(Path("p.graph.csv"))
    }
    edges = [rows.pop(frozenset(x)) for x in ((grey, white), (black, grey), (black, white))]
    assert [x["length"] for x in edges] == ["20", "8", "12"] and not rows
    assert (np.diff([float(x["strength"]) for x in edges]) > 0).all()
    paths = {x.get("fill"): x.get("d") for x in ElementTree.parse("p.svg").getroot()}
    points = np.array(re.findall(r"[\d.]+", paths["#c8c8c8"]), float).reshape(-1, 2)
    assert len(paths) == 3 and [*points.min(axis=0), *points.max(axis=0)] == [10, 0, 30, 8]
