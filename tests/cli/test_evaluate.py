import csv
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from PIL import Image
from scipy.io import savemat

from segtool import evaluate
from segtool.errors import InputError
from segtool.io.pairing import find_pairs
from tests.cli.shell import SEGTOOL, Shell
from tests.pictures import quarters

PICTURE, TRUTH = quarters()


@pytest.fixture
def shell(tmp_path):
    (tmp_path / "truth").mkdir()
    (tmp_path / "found").mkdir()
    return Shell(SEGTOOL, tmp_path)


def paired(tmp_path, found, truth):
    names = [f"found/{x}" for x in found] + [f"truth/{x}" for x in truth]
    Shell(SEGTOOL, tmp_path).write(dict.fromkeys(names, ""))
    pairs, alone = find_pairs(tmp_path / "found", tmp_path / "truth")
    return [(x.predicted.name, x.truth.name, x.cut) for x in pairs], [x.name for x in alone]


def test_two_files_with_several_truths(shell, tmp_path):
    Image.fromarray(TRUTH.astype(np.uint8)).save(tmp_path / "a.png")
    cells = np.empty((1, 2), object)
    cells[0] = [{"Segmentation": TRUTH}, {"Segmentation": np.ones_like(TRUTH)}]
    savemat(tmp_path / "b.mat", {"groundTruth": cells})
    (record,) = shell.records("evaluate", "a.png", "b.mat")
    assert (record["covering"], record["variation_of_information"]) == ((1 + 1 / 4) / 2, 1)
    assert (record["parameters"], record["outputs"]) == ({"tolerance": 1}, [])
    printed = shell("evaluate", "a.png", "b.mat", "--tolerance", 3).stdout
    assert "0.6250" in printed and "boundary tolerance: 3 pixels" in printed


def test_the_cuts_that_segtool_image_wrote_are_scored_apart(shell, tmp_path):
    Image.fromarray(PICTURE).save(tmp_path / "a.png")
    np.save(tmp_path / "truth" / "a.npy", TRUTH)
    shell.records("image", "a.png", "-n", "1,4", "-o", "found")
    (record,) = shell.records("evaluate", "found", "truth", "--write", "table")
    assert {cut: x["covering"] for cut, x in record["cuts"].items()} == {"n1": 0.25, "n4": 1}
    with open(tmp_path / "found.scores.csv") as file:
        assert [row["segments"] for row in csv.DictReader(file)] == ["1", "4"]


def test_a_bad_pair_fails_the_run_but_not_the_others(shell, tmp_path):
    for name, labels in {"a": TRUTH, "b": TRUTH[1:], "c": TRUTH}.items():
        np.save(tmp_path / "found" / name, labels)
    for name in "ab":
        np.save(tmp_path / "truth" / name, TRUTH)
    (record,) = shell.records("evaluate", "found", "truth", code=1)
    assert (record["count"], record["covering"]) == (1, 1)
    assert record["unmatched"] == [str(Path("found/c.npy"))]
    assert "b.npy: the prediction is 40×39" in record["warnings"][0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a.npy", "missing.png"], "missing.png"),
        (["found", "missing"], "missing: does not exist"),
        (["missing", "truth"], "does not exist"),
        (["found", "a.npy"], "two files or two folders"),
        (["found", "truth"], "no label map named like"),
    ],
)
def test_mistakes_get_one_line(shell, tmp_path, arguments, message):
    np.save(tmp_path / "a.npy", TRUTH)
    done = shell("evaluate", *arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert message in done.stderr


def test_names_match_without_suffixes_and_leading_zeros(tmp_path):
    found = ["000012.png", "a.b.tif", "sub/x.png", "y.tau7.5.n10.png", ".hidden.png", "z.txt"]
    truth = ["00012.png", "a.b.mat", "sub/x.npy", "x.npy", "y.png"]
    assert paired(tmp_path, found, truth) == (
        [
            ("000012.png", "00012.png", ""),
            ("a.b.tif", "a.b.mat", ""),
            ("x.png", "x.npy", ""),
            ("y.tau7.5.n10.png", "y.png", "tau7.5.n10"),
        ],
        ["x.npy"],
    )


def test_cuts_pair_with_the_same_cuts_of_another_run(tmp_path):
    names = ["a.n5.labels.png", "a.n5.overlay.png", "a.n9.labels.png"]
    pairs, _ = paired(tmp_path, names, names)
    assert pairs == [(names[0], names[0], "n5"), (names[2], names[2], "n9")]


def test_two_maps_for_one_image_are_refused(tmp_path):
    with pytest.raises(InputError, match="stand for the same image"):
        paired(tmp_path, ["a.png"], ["a.png", "a.npy"])


def write_map(path, labels, x=500_000, **options):
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, x, 0, -10, 4e6), **options}
    with rasterio.open(path, "w", "GTiff", 40, 40, 1, dtype=labels.dtype, **place) as file:
        file.write(labels, 1)
    return path


@pytest.mark.parametrize(("dtype", "nodata"), [("uint8", 255), ("float32", -3.4e38)])
def test_no_data_and_ignore_are_honoured_together(tmp_path, dtype, nodata):
    truth = TRUTH.astype(dtype)
    truth[:5], truth[-5:] = nodata, 99
    path = write_map(tmp_path / "truth.tif", truth, nodata=nodata)
    scores = evaluate(TRUTH, path, ignore=99)
    assert (scores.covering, scores.boundary_precision, scores.object_f1) == (1, 1, 1)
    assert "no data in 12.5%" in scores.warnings[0]
    assert evaluate(TRUTH, path).covering < 0.9
    assert evaluate(TRUTH, np.ma.masked_array(truth, truth == truth[0, 0]), ignore=99) == scores


def test_a_background_tagged_as_no_data_still_shows_false_objects(tmp_path):
    truth = (TRUTH[0, 0] == TRUTH).astype(np.uint8)
    found = truth + 2 * (TRUTH[-1, -1] == TRUTH)
    scores = evaluate(found, write_map(tmp_path / "truth.tif", truth, nodata=0))
    assert (scores.object_precision, scores.object_recall) == (0.5, 1)


@pytest.mark.parametrize(
    ("place", "apart"),
    [
        ({"x": 500_001}, None),
        ({"x": 500_020}, "20 m apart"),
        ({"x": 641_000}, "141 km apart"),
        ({"crs": "EPSG:32634"}, "km apart"),
        ({"crs": "+proj=tmerc +lon_0=15 +k=0.9996 +datum=WGS84", "x": 0}, None),
    ],
)
def test_grids_in_different_places_get_a_warning(tmp_path, place, apart):
    labels = TRUTH.astype(np.uint8)
    here, there = (
        write_map(tmp_path / "a.tif", labels),
        write_map(tmp_path / "b.tif", labels, **place),
    )
    assert [apart in x for x in evaluate(here, there).warnings] == [True] * bool(apart)


def test_columns_of_two_tables_are_matched_by_the_names_of_their_rows(shell):
    shell.write(
        {
            "found.csv": "name,size,cluster\nann,1,1\nbo,1,1\ncy,2,2\ndi,2,2\n",
            "truth.csv": "Truth of 2024\nkind;Name\noak;ann\nfir;cy\nOak;bo\nfir;di\n",
            "bare.csv": "kind\noak\nfir\noak\nfir\n",
        }
    )
    (named,) = shell.records("evaluate", "found.csv", "truth.csv", "--columns", "kind")
    (bare,) = shell.records("evaluate", "found.csv", "bare.csv", "--columns", "cluster,kind")
    assert (named["adjusted_rand_index"], bare["adjusted_rand_index"]) == pytest.approx((1, -0.5))
    assert "matched by 'name'" in named["warnings"][-1] and not bare["warnings"]
    alone = shell("evaluate", "truth.csv", "truth.csv", "--columns", "kind")
    assert alone.returncode == 1 and "PREDICTED,TRUTH" in alone.stderr


def test_volumes_are_scored_whole(shell, tmp_path):
    truth = np.zeros((8, 10, 12), np.uint8)
    truth[1:5, 2:8, 2:8] = 1
    found = np.roll(truth, 1, axis=0)
    tifffile.imwrite(tmp_path / "found/a.labels.tif", found, photometric="minisblack")
    np.save(tmp_path / "truth/a.npy", truth)
    (record,) = shell.records("evaluate", "found", "truth", "--volume")
    assert (record["object_iou"], record["boundary_recall"]) == (3 / 5, 1)
    exact = evaluate(found, [truth, truth], volume=True, tolerance=0)
    assert (exact.truths, exact.covering) == (2, record["covering"]) and exact.boundary_recall < 1
    with pytest.raises(InputError, match="--volume if they are slices"):
        evaluate(tmp_path / "found/a.labels.tif", truth[0])
