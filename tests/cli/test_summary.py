"""`--summary`, against the label maps that the same run wrote."""

import shutil

import numpy as np
import pytest
import rasterio
import tifffile
from PIL import Image

from tests.cli.shell import SEGTOOL, Shell, disk_with_room_for, rows_of
from tests.specimens import balls, micrograph

BLOBS = ("--method", "blobs", "--diameter", 12, "--polarity", "bright")
QUICK = ("--method", "quickshift", "--bandwidth", 2, "--write", "labels", "-j", 1)


@pytest.fixture
def run(tmp_path):
    for n, name in enumerate(("a.png", "b.png")):
        picture = micrograph(balls((96, 128), 9 + 4 * n, 12, seed=n), seed=n)
        Image.fromarray(picture.clip(0, 255).astype("u1")).save(tmp_path / name)
    shell = Shell(SEGTOOL, tmp_path)

    def summarised(*arguments, code=0):
        done = shell("image", *arguments, "-o", "out", "--summary", "s.csv")
        assert done.returncode == code, done.stderr
        return rows_of(tmp_path / "s.csv")

    shell.summarised = summarised
    return shell


def check(row, labels, measured, pixel=None, size="area"):
    sizes = np.bincount(np.ravel(labels))[1:]
    assert int(row["count"]) == len(sizes) > 1 and int(row[f"measured_{size}"]) == measured
    assert float(row["covered_fraction"]) == pytest.approx(sizes.sum() / measured)
    axes = np.ndim(labels)
    widths = (2 * np.sqrt(sizes / np.pi)) if axes == 2 else np.cbrt(6 * sizes / np.pi)
    wanted = {size: sizes, "diameter": widths}
    if pixel:
        wanted |= {f"{size}_um{axes}": sizes * pixel, "diameter_um": widths * pixel ** (1 / axes)}
    for name, values in wanted.items():
        found = [float(row[f"{name}_p{x}"]) for x in (10, 50, 90)]
        assert found == pytest.approx(np.percentile(values, (10, 50, 90)))


def without_status(rows):
    return [{**row, "status": None} for row in rows]


def test_every_input_has_its_row_in_order(run, tmp_path):
    run.write({"bad.png": "no picture"})
    for name in ("=1+1.png", "007"):
        shutil.copy(tmp_path / "a.png", tmp_path / name)
    mask = np.ones((96, 128), "u1")
    mask[:, :20] = 0
    Image.fromarray(mask).save(tmp_path / "mask.png")
    names = ("b.png", "bad.png", "=1+1.png", "absent.png", "007")
    options = (*BLOBS, "--mask", "mask.png", "--spacing", "0.5,2.5", "--unit", "µm", "-j", 2)
    rows = run.summarised(*names, *options, code=1)
    assert [x["file"] for x in rows] == ["b.png", "bad.png", "'=1+1.png", "absent.png", "./007"]
    assert [x["status"] for x in rows] == ["done", "failed", "done", "failed", "done"]
    assert all(bool(x["error"]) == (x["status"] == "failed") == (not x["count"]) for x in rows)
    for row, stem in zip(rows[::2], ("b", "=1+1", "007"), strict=True):
        check(row, Image.open(tmp_path / f"out/{stem}.labels.png"), 96 * 108, 1.25)


@pytest.mark.parametrize(
    "options",
    [
        (*BLOBS, "--spacing", 2),
        (*BLOBS, "--tile", 48, "--spacing", 2),
        ("--segments", "3,7"),
        ("--method", "kmeans", "--segments", 2),
    ],
)
def test_skipped_inputs_have_their_rows_with_or_without_a_record(run, tmp_path, options):
    fresh = run.summarised("a.png", *options)
    shutil.rmtree(tmp_path / "out")
    run.records("image", "a.png", *options, "-o", "out")
    outputs = run.read("out")
    for _ in ("from the record", "from the label maps"):
        rows = run.summarised("a.png", *options, "--skip-existing")
        assert {x["status"] for x in rows} == {"skipped"}
        assert without_status(rows) == without_status(fresh) and run.read("out") == outputs
        shutil.rmtree(tmp_path / "out/.segtool", ignore_errors=True)


def test_the_record_serves_without_a_label_map_and_otherwise_the_input_is_run(run, tmp_path):
    line = ("a.png", *BLOBS, "--write", "overlay", "--skip-existing")
    run.records("image", *line, "-o", "out")
    (skipped,) = run.summarised(*line)
    shutil.rmtree(tmp_path / "out/.segtool")
    (done,) = run.summarised(*line)
    assert skipped == done | {"status": "skipped"} and done["status"] == "done"


def test_cuts_tiles_and_volumes(run, tmp_path):
    rows = run.summarised("a.png", "--segments", "3,7")
    assert [x["cut"] for x in rows] == ["n3", "n7"]
    check(rows[1], Image.open(tmp_path / "out/a.n7.labels.png"), 96 * 128)

    values = np.asarray(Image.open(tmp_path / "b.png"), "f4").copy()
    values[:10] = np.nan
    tifffile.imwrite(tmp_path / "t.tif", values, tile=(32, 32))
    (row,) = run.summarised("t.tif", *BLOBS, "--tile", 48, "--spacing", 3, "--unit", "um")
    check(row, tifffile.imread(tmp_path / "out/t.labels.tif"), 86 * 128, 9)

    np.save(tmp_path / "v.npy", micrograph(balls((24, 48, 48), 5, 10)))
    (row,) = run.summarised("v.npy", "--volume", "--segments", 5, "--spacing", 2, "--unit", "um")
    check(row, tifffile.imread(tmp_path / "out/v.labels.tif"), 24 * 48 * 48, 8, "volume")


def test_sizes_on_a_map_in_degrees_are_those_of_the_table(run, tmp_path):
    grid = rasterio.Affine(0.5, 0, 0, 0, -0.5, 80)
    with rasterio.open(
        tmp_path / "m.tif", "w", "GTiff", 128, 96, 1, "EPSG:4326", grid, "uint8"
    ) as file:
        file.write(np.asarray(Image.open(tmp_path / "b.png")), 1)
    for how in ((), ("--tile", 48)):
        (row,) = run.summarised("m.tif", *BLOBS, "--write", "table", *how)
        areas = [float(x["area_m2"]) for x in rows_of(tmp_path / "out/m.table.csv")]
        assert float(row["area_m2_p10"]) == pytest.approx(np.percentile(areas, 10), rel=1e-4)
        assert "measured_area_m2" not in row


def test_classes_have_their_fractions(run, tmp_path):
    picture, strokes = np.zeros((40, 80, 3), "u1"), np.zeros((40, 80, 4), "u1")
    picture[:, :20], picture[:, 20:] = (200, 30, 30), (20, 20, 90)
    strokes[10:30, 5:9], strokes[10:30, 60:64] = (255, 0, 0, 255), (0, 255, 0, 255)
    Image.fromarray(picture).save(tmp_path / "c.png")
    Image.fromarray(strokes).save(tmp_path / "strokes.png")
    (row,) = run.summarised("c.png", "--method", "kmeans", "--segments", 2)
    found = {row[f"colour_{n}"]: row[f"fraction_{n}"] for n in (1, 2)}
    assert found == {"#c81e1e": "0.25", "#14145a": "0.75"}
    (row,) = run.summarised("c.png", "--scribbles", "strokes.png")
    assert (row["fraction_#ff0000"], row["fraction_#00ff00"]) == ("0.25", "0.75")


def test_an_earlier_summary_is_replaced_only_if_no_row_is_lost(run, tmp_path):
    def backups():
        return [x.read_text() for x in sorted(tmp_path.glob("s.csv.~*~"))]

    run.write({"s.csv": "mine"})
    done = run("image", "a.png", *QUICK, "-o", "out", "--summary", "s.csv", "--no-clobber")
    assert done.returncode == 1 and "would move s.csv" in done.stderr
    assert not (tmp_path / "out").exists()
    run.summarised("a.png", *QUICK)
    run.summarised("b.png", "a.png", *QUICK)
    assert backups() == ["mine"]
    both = (tmp_path / "s.csv").read_text()
    run.write({"b.png": "damaged"})
    run.summarised("b.png", "a.png", *QUICK, code=1)
    assert backups() == ["mine", both]
    run.write({"s.csv": "edited"})
    run.summarised("a.png", *QUICK, "--overwrite")
    assert backups() == ["mine", both]


def test_a_full_disk_leaves_the_earlier_summary(run, tmp_path):
    run.summarised("a.png", *QUICK)
    before = run.read(".")
    line = ("image", "a.png", *QUICK, "-o", "out", "--summary", "s.csv", "--skip-existing")
    done = run(*line, **disk_with_room_for(50))
    assert done.returncode == 1 and done.stderr.startswith("segtool: s.csv: ")
    assert run.read(".") == before


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("b.png", "must name a .csv"),
        ("list.csv", "is an input"),
        ("a.table.csv", "is an output of a.png"),
        ("folder.csv", "is a folder"),
        ("b.png/s.csv", "another place"),
    ],
)
def test_a_summary_takes_no_other_file_s_place(run, name, cause):
    run.write({"list.csv": "a.png\n", "folder.csv/x": ""})
    before = run.read(".")
    done = run("image", "--from-file", "list.csv", "--write", "table", "--summary", name)
    assert done.returncode == 2 and cause in done.stderr and run.read(".") == before
