import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.cli.shell import SEGTOOL, Shell, rows_of
from tests.pictures import EXAMPLES
from tests.specimens import balls, micrograph


@pytest.fixture
def run(tmp_path):
    return Shell(SEGTOOL, tmp_path)


def test_nuclei_are_counted_and_measured_in_the_file_s_units(run, tmp_path):
    flags = "--method", "blobs", "--bands", "1", "--write", "labels,table"
    done = run("image", EXAMPLES / "cells.tif", *flags)
    assert "24 objects" in done.stdout and "--diameter" in done.stderr
    labels = np.array(Image.open(tmp_path / "cells.labels.png"))
    nuclei = tifffile.imread(EXAMPLES / "cells.tif")[0]
    for row in (rows := rows_of(tmp_path / "cells.table.csv")):
        inside = nuclei[labels == int(row["label"])]
        assert float(row["mean_band1"]) == pytest.approx(inside.mean())
        assert float(row["area_um2"]) == pytest.approx(len(inside) * 0.65**2)
    assert len(rows) == 24


def test_dark_grains_and_an_empty_field(run, tmp_path):
    for name, count in ("grains", 9), ("empty", 0):
        picture = 220 - micrograph(balls((120, 160), count, 16, gap=1.4))
        Image.fromarray(picture.astype("u1")).save(tmp_path / f"{name}.png")
    flags = "--method", "blobs", "--write", "labels,overlay,table,geojson"
    grains, empty = run.records("image", "grains.png", "empty.png", *flags)
    assert (grains["segments"], grains["parameters"]["polarity"]) == (9, "dark")
    assert empty["segments"] == 0 and rows_of(tmp_path / "empty.table.csv") == []


@pytest.mark.parametrize("tiles", [(), ("--tile", 128)])
def test_the_covered_fraction_leaves_out_a_data_bar(run, tmp_path, tiles):
    truth = balls((200, 256), 20, 18)
    picture = np.pad(micrograph(truth).astype("u1"), [(0, 56), (0, 0)])
    picture[220:232, 20:200:6] = 255
    tifffile.imwrite(tmp_path / "a.tif", picture)
    done = run("image", "a.tif", "--method", "blobs", "--summary", "s.csv", *tiles)
    (row,) = rows_of(tmp_path / "s.csv")
    assert "a data bar was left out" in done.stderr and row["count"] == "20"
    assert float(row["covered_fraction"]) == pytest.approx(np.mean(truth > 0), rel=0.1)


def test_a_saved_count_opens_again_with_its_threshold(run, tmp_path):
    Image.fromarray(micrograph(balls((120, 160), 9, 16)).astype("u1")).save(tmp_path / "a.png")
    flags = "--method", "blobs", "--threshold", 0.2, "--write", "tree,html"
    assert run.records("image", "a.png", *flags)[0]["segments"] == 9
    (again,) = run.records("image", "a.tree.npz", "--write", "html")
    assert (again["segments"], again["parameters"]["threshold"]) == (9, 0.2)
    assert "count them again" in run("image", "a.tree.npz", "--threshold", 0.5).stderr
