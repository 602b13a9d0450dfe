import json
import zipfile

import numpy as np
import pytest
import tifffile
from PIL import Image
from sklearn.metrics import confusion_matrix, f1_score, jaccard_score

import segtool
from tests.cli.shell import SEGTOOL, Shell, rows_of
from tests.clips import write_clip
from tests.lessons import CODES, agreement, terrain
from tests.pictures import read
from tests.specimens import balls, micrograph
from tests.tasks.teach.test_teaching import FIXTURES, red_among_green

NAMES = ["field", "=road", "<gravel>"]


@pytest.fixture(scope="module")
def taught(tmp_path_factory):
    """A folder with images/, truth/ and the model of the first three, and train's record."""
    folder = tmp_path_factory.mktemp("taught")
    for name in "images", "truth":
        (folder / name).mkdir()
    for n in range(3):
        for name, array in zip(("images", "truth"), terrain(n), strict=True):
            Image.fromarray(array.astype("u1")).save(folder / f"{name}/{n}.png")
    line = "train", "images", "--masks", "truth", "--names", ",".join(NAMES), "--binning", 1
    (record,) = Shell(SEGTOOL, folder).records(*line)
    return folder, record


@pytest.fixture
def run(tmp_path):
    return Shell(SEGTOOL, tmp_path)


@pytest.fixture
def model(taught):
    return "--model", taught[0] / "images.model.npz"


def test_train_reports_what_was_held_out(taught):
    record = taught[1]
    assert (record["classes"], record["codes"], record["pictures"]) == (NAMES, list(CODES), 3)
    assert record["held_out_by"] == "picture" and 0.9 < record["held_out_accuracy"] < 1
    assert list(record["held_out_iou"]) == NAMES


def test_every_output_has_the_codes_and_names_though_a_class_is_absent(run, tmp_path, model):
    picture, truth = terrain(8, codes=CODES[:2])
    picture[truth == 7] = np.array((130, 100, 70)) + np.random.default_rng(0).normal(
        0, 25, ((truth == 7).sum(), 1)
    ).clip(-60, 60)
    Image.fromarray(picture).save(tmp_path / "a.png")
    kinds = ",".join(segtool.registry.outputs.OUTPUTS["image"])
    (record,) = run.records("image", "a.png", *model, "--write", kinds, "--summary", "all.csv")
    labels = read(tmp_path / "a.labels.png")
    assert set(labels.flat) == {3, 200} and agreement(labels, np.where(truth == 7, 200, 3)) > 0.9
    assert (record["classes"], record["codes"]) == (NAMES, list(CODES))
    rows = [(x["label"], x["class"], x["area"]) for x in rows_of(tmp_path / "a.table.csv")]
    assert rows == [
        (str(n), x, str((labels == n).sum())) for n, x in ((3, "field"), (200, "<gravel>"))
    ]
    (row,) = rows_of(tmp_path / "all.csv")
    assert [float(row[f"fraction_{x}"]) for x in NAMES] == pytest.approx(
        [np.mean(labels == x) for x in CODES]
    )

    def loaded(name):
        return json.loads((tmp_path / name).read_text())

    assert [x["properties"]["label"] for x in loaded("a.geojson")["features"]] == [3, 200]
    detections = loaded("a.qupath.geojson")["features"]
    assert [x["properties"]["classification"]["name"] for x in detections] == NAMES[::2]
    assert [x["category_id"] for x in loaded("a.coco.json")["annotations"]] == [3, 200]
    assert len(zipfile.ZipFile(tmp_path / "a.rois.zip").namelist()) == 2
    run.records("image", "a.tree.npz", "-o", "again")
    assert (read(tmp_path / "again/a.tree.labels.png") == labels).all()


def test_tiles_give_what_the_whole_gives(run, tmp_path, model):
    tifffile.imwrite(tmp_path / "a.tif", terrain(9, (300, 420))[0], tile=(64, 64))
    flags = *model, "--write", "labels,overlay,table,geojson,qupath,rois", "--labels-format", "tiff"
    run.records("image", "a.tif", *flags, "-o", "whole", "--summary", "whole.csv")
    run.records("image", "a.tif", *flags, "-o", "tiles", "--summary", "tiles.csv", "--tile", 160)
    whole, tiles = (tifffile.imread(tmp_path / x / "a.labels.tif") for x in ("whole", "tiles"))
    assert agreement(whole, tiles) > 0.995
    rows = [(x["label"], x["area"]) for x in rows_of(tmp_path / "tiles/a.table.csv")]
    assert rows == [(str(code), str((tiles == code).sum())) for code in CODES]
    assert list(rows_of(tmp_path / "whole.csv")[0]) == list(rows_of(tmp_path / "tiles.csv")[0])


def test_objects_are_the_same_by_tiles_and_keep_their_ids_in_a_video(run, tmp_path):
    picture, model = red_among_green(3, (192, 256))[0], FIXTURES / "model-v3-objects.npz"
    tifffile.imwrite(tmp_path / "a.tif", picture)
    (tiled,) = run.records("image", "a.tif", "--model", model, "--tile", 100)
    assert tiled["segments"] == segtool.segment(picture, model=model).count == 13
    padded = np.pad(picture, [(0, 0), (8, 8), (0, 0)], "symmetric")
    padded[:, :8] = padded[:, -8:] = 30
    clip = write_clip(tmp_path / "a.mp4", [np.roll(padded, 2 * n, 1) for n in range(3)])
    first, _, last = segtool.video(clip, model=model)
    assert first.ids.tolist() == last.ids.tolist() == list(range(1, 14))
    assert agreement(np.roll(first.labels, 4, 1), last.labels) > 0.99


def test_a_video_gets_codes_and_names(run, tmp_path, model):
    picture, truth = terrain(8)
    write_clip(tmp_path / "a.mp4", [picture] * 3, options={"crf": "1"})
    (record,) = run.records("video", "a.mp4", *model)
    assert agreement(read(tmp_path / "a.labels/000002.png"), truth) > 0.9
    rows = rows_of(tmp_path / "a.tracks.csv")[:3]
    assert [(x["id"], x["class"]) for x in rows] == [
        ("3", "field"),
        ("7", "'=road"),
        ("200", "<gravel>"),
    ]
    assert record["classes"] == NAMES


def test_another_model_under_the_same_name_is_not_skipped(run, tmp_path, model):
    Image.fromarray(terrain(8)[0]).save(tmp_path / "a.png")
    line = "image", "a.png", "--model", "m.npz", "--skip-existing"
    for source, skipped in (
        (model[1], False),
        (model[1], True),
        (FIXTURES / "model-v3-classes.npz", False),
    ):
        (tmp_path / "m.npz").write_bytes(source.read_bytes())
        assert ("skipped" in run(*line).stderr) == skipped


def test_colour_masks_come_back_in_their_colours_and_are_scored_by_them(run, tmp_path):
    colours = np.zeros((256, 3), "u1")
    colours[list(CODES)] = (0, 200, 0), (200, 0, 0), (0, 0, 200)
    for n in range(2):
        picture, truth = terrain(n)
        Image.fromarray(picture).save(tmp_path / f"{n}.png")
        (tmp_path / "masks").mkdir(exist_ok=True)
        Image.fromarray(colours[truth]).save(tmp_path / f"masks/{n}.png")
    run.records("train", "0.png", "1.png", "--masks", "masks", "--model", "m.npz", "--binning", 1)
    run.records("image", "1.png", "--model", "m.npz", "-o", "out")
    shown = np.array(Image.open(tmp_path / "out/1.labels.png").convert("RGB"))
    right = (shown == colours[truth]).all(axis=2).mean()
    (scores,) = run.records("evaluate", "out", "masks", "--classes")
    assert scores["accuracy"] == pytest.approx(right) and right > 0.9


def test_classes_are_scored_as_scikit_learn_does(run, tmp_path):
    random = np.random.default_rng(0)
    found, true = random.integers(1, 5, (2, 9, 9)), random.choice([0, 1, 2, 3], (2, 9, 9))
    for name, maps in ("found", found), ("true", true):
        (tmp_path / name).mkdir()
        for n, labels in enumerate(maps):
            np.save(tmp_path / f"{name}/{n}.npy", labels)
    (record,) = run.records("evaluate", "found", "true", "--classes", "--write", "classes")
    pair = true[true > 0], found[true > 0]
    assert (
        record["confusion"] == confusion_matrix(*pair).tolist()
        and "unlabelled" in record["warnings"][0]
    )
    for name, score in ("iou", jaccard_score), ("dice", f1_score):
        assert [x[name] for x in record["classes"]] == pytest.approx(score(*pair, average=None))
    assert record["mean_class_iou"] == pytest.approx(jaccard_score(*pair, average=None)[:3].mean())
    assert [x["predicted_4"] for x in rows_of(tmp_path / "found.classes.csv")] == [
        str(x[3]) for x in record["confusion"]
    ]
    counted = segtool.evaluate(found[0], true[0], classes=True, ignore=-1).confusion
    assert (counted.matrix == confusion_matrix(true[0].ravel(), found[0].ravel())).all()


def test_likely_mistakes_name_the_command_that_was_meant(run, taught, tmp_path):
    folder = taught[0]
    assert f"--masks {folder / 'truth'}" in run("train", folder, "--features", "pixels").stderr
    batch = "image", folder / "images", "--write", "labels"
    assert "train --unsupervised -n 3" in run(*batch, "--method", "kmeans", "-n", 3).stderr
    assert "same positions" in run(*batch, "--scribbles", folder / "truth/0.png").stderr


def test_scribbles_come_from_a_folder_and_the_json_has_their_codes(run, tmp_path):
    (tmp_path / "strokes").mkdir()
    for name, codes in ("a", (2, 5)), ("b", (5, 9)), ("c", None):
        Image.fromarray(micrograph(balls((40, 40), 1, 20)).astype("u1")).save(
            tmp_path / f"{name}.png"
        )
        if codes:
            strokes = np.zeros((40, 40), "u1")
            strokes[0], strokes[20, 18:22] = codes
            Image.fromarray(strokes).save(tmp_path / f"strokes/{name}.marks.png")
    a, b, c = run.records("image", ".", "--scribbles", "strokes", "-o", "out", code=1)
    assert (a["codes"], b["codes"]) == ([2, 5], [5, 9]) and "has no strokes in" in c["error"]


def test_a_table_s_model_reports_held_out_accuracy_and_warns_of_other_units(tmp_path):
    random = np.random.default_rng(0)
    rows, labels = random.normal(size=(200, 3)), random.integers(0, 2, 200)
    model = segtool.train(rows, labels, clusters=200)
    assert model.accuracy > 0.95 and 0.35 < model.held_out_accuracy < 0.65
    model.save(tmp_path / "m.npz")
    assert not segtool.predict(random.normal(size=(200, 3)), tmp_path / "m.npz").warnings
    assert (
        "unlike the training data"
        in segtool.predict(rows * [1, 25.4, 1], tmp_path / "m.npz").warnings[0]
    )
