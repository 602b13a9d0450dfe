"""`--spacing` and `--unit` on pictures."""

import numpy as np
import pytest
import rasterio
import tifffile

import segtool
from segtool.io.formats.stored import Request
from segtool.io.images import read_picture
from segtool.io.labels import read_labels, write_labels
from tests.cli.shell import SEGTOOL, Shell, rows_of

PICTURE = np.zeros((100, 600), "u1")
PICTURE[40:61, 100:141] = 200
QUICK = ("--method", "quickshift", "--bandwidth", 1, "--write", "labels,table")


def rectangle(path):
    (row,) = (x for x in rows_of(path) if x["area"] == str(21 * 41))
    return {name: float(x) for name, x in row.items()}


def scale_of(path):
    picture = read_picture(path, Request())
    return picture.spacing, picture.unit


@pytest.mark.parametrize("how", [("--labels-format", "tiff"), ("--tile", 128)])
def test_a_given_scale_overrides_the_file_s_and_stays_with_the_labels(tmp_path, how):
    run = Shell(SEGTOOL, tmp_path)
    tifffile.imwrite(
        tmp_path / "a.tif", PICTURE, imagej=True, resolution=(4, 4), metadata={"unit": "mm"}
    )
    (record,) = run.records("image", "a.tif", *QUICK, *how, "--spacing", "3,0.5", "--unit", "nm")
    assert (record["parameters"]["spacing"], record["parameters"]["unit"]) == ([3, 0.5], "nm")
    row = rectangle(tmp_path / "a.table.csv")
    assert (row["area_nm2"], row["width_nm"], row["height_nm"]) == (21 * 41 * 1.5, 20.5, 63)
    assert (row["centroid_x_nm"], row["centroid_y_nm"], row["perimeter"]) == (60, 150, 120)
    assert scale_of(tmp_path / "a.labels.tif") == ((3, 0.5), "nm")
    assert read_picture(tmp_path / "a.labels.tif", Request()).array.shape[:2] == PICTURE.shape

    (record,) = run.records("image", "a.tif", *QUICK, *how, "--spacing", 2)
    assert any("the file's unit, mm" in x for x in record["warnings"])
    assert scale_of(tmp_path / "a.labels.tif") == ((2, 2), "mm")
    with tifffile.TiffFile(tmp_path / "a.labels.tif") as file:
        assert [x.shape for x in file.series] == [PICTURE.shape]
        assert len(file.series[0].levels) == (3 if "--tile" in how else 1)
        assert file.pages.first.resolution == ((5, 5) if "--tile" in how else (0.5, 0.5))
    run.records("image", "a.tif", *QUICK, *how)
    assert scale_of(tmp_path / "a.labels.tif") == ((0.25, 0.25), "mm")


@pytest.mark.parametrize("how", [(), ("--tile", 128)])
def test_a_given_scale_overrides_a_map_s_in_the_measures_only(tmp_path, how):
    grid = rasterio.Affine(10, 0, 5e5, 0, -10, 5e6)
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 600, 100, 1, "EPSG:32633", grid, "uint8"
    ) as file:
        file.write(PICTURE, 1)
    Shell(SEGTOOL, tmp_path).records("image", "a.tif", *QUICK, *how, "--spacing", 2, "--unit", "m")
    assert rectangle(tmp_path / "a.table.csv")["area_m2"] == 4 * 21 * 41
    with rasterio.open(tmp_path / "a.labels.tif") as file:
        assert file.transform == grid


def test_a_saved_tree_keeps_its_scale_and_takes_another(tmp_path):
    run, options = Shell(SEGTOOL, tmp_path), {"method": "quickshift", "bandwidth": 1}
    found = segtool.segment(PICTURE, spacing=0.5, unit="microns", **options)
    assert np.array_equal(found.labels, segtool.segment(PICTURE, **options).labels)
    found.save(tmp_path / "a.npz")
    segtool.write(segtool.Segmentation.load(tmp_path / "a.npz"), tmp_path / "b", "table")
    assert rectangle(tmp_path / "b.table.csv")["perimeter_um"] == 60
    run.records("image", "a.npz", "--write", "table", "--spacing", 2, "--unit", "mm")
    assert rectangle(tmp_path / "a.table.csv")["perimeter_mm"] == 240


@pytest.mark.parametrize(
    ("most", "given", "read"),
    [
        (70_000, ((0.325, 0.65), "um"), None),
        (9, ((2, 2), "unit"), None),
        (9, ((2, 2), "A"), None),
        (9, ((2, 2), "in"), None),
        (9, ((2e-10, 2e-10), "m"), ((2e-7, 2e-7), "mm")),
    ],
)
def test_a_label_tiff_keeps_any_scale(tmp_path, most, given, read):
    labels = np.array([[0, 1], [2, most]])
    path, _ = write_labels(tmp_path / "a", labels, "tiff", None, *given)
    spacing, unit = read or given
    assert scale_of(path) == (pytest.approx(spacing), unit)
    assert np.array_equal(read_labels(path), [labels])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"unit": "um"}, "without --spacing"),
        ({"spacing": 1, "unit": "furlong"}, "one of pm"),
        ({"spacing": (1, 2, 3)}, "without --volume"),
        ({"spacing": -1}, "above 0"),
        ({"spacing": (1, 2), "volume": True}, "give Z,Y,X"),
    ],
)
def test_a_scale_that_makes_no_sense_is_refused(options, cause):
    with pytest.raises(segtool.UsageError, match=cause):
        segtool.segment(PICTURE, **options)
