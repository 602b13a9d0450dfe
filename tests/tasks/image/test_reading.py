import csv
import json
import pickle
import struct
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from PIL import Image

import segtool
from segtool.io import sampling
from segtool.io.formats import gdal
from segtool.io.images import read_header
from segtool.outputs.image import write
from segtool.parameters.image import ImageParameters
from segtool.parameters.image_files import ImageFiles
from segtool.tasks.image.reading import read_pixels, request_for
from segtool.tasks.image.windows import Windows
from tests.pictures import EXAMPLES, photo

FIXTURES = Path(__file__).parents[2] / "fixtures"


def outputs(result, stem):
    """The table's rows and the GeoJSON."""
    write(result, stem, ImageFiles(write=("labels", "table", "geojson")))
    with open(f"{stem}.table.csv") as file:
        return list(csv.DictReader(file)), json.loads(Path(f"{stem}.geojson").read_text())


@pytest.mark.parametrize("kind", ["tile", "grey as colour", "nearly grey", "masked", "alpha"])
def test_windows_hold_the_pixels_of_the_whole_image(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(sampling, "_MOST_PIXELS", 2000)
    monkeypatch.setattr(gdal, "_STRIP_PIXELS", 3000)
    path, image, given = tmp_path / "a.tif", photo()[..., [0, 0, 0]], {}
    if kind == "nearly grey":
        image[-1, -1, 0] ^= 1
    elif kind == "masked":
        image, given = photo() * np.uint16(3) + 9000, {"mask": tmp_path / "mask.png"}
        Image.fromarray(np.tri(80, 120, dtype=bool)).save(given["mask"])
    elif kind == "alpha":
        image = np.dstack([photo(), 255 * np.tri(80, 120, dtype=np.uint8)])
    tifffile.imwrite(path, image, rowsperstrip=8)
    path = EXAMPLES / "tile.tif" if kind == "tile" else path
    parameters, files = ImageParameters.fill({}), ImageFiles.fill(given)
    assert read_header(path, request_for(parameters, files)).windowed
    whole, geo = read_pixels(path, parameters, files)
    windows = pickle.loads(pickle.dumps(Windows(path, parameters, files)))
    assert (windows.geo, windows.warnings) == (geo, whole.warnings)
    for place in (np.s_[:33, :50], np.s_[40:, 70:]):
        part = windows.read(*place)
        assert np.array_equal(part.values, whole.values[place]) and part.range == whole.range
        assert np.array_equal(part.source.values, whole.source.values[place])


@pytest.mark.parametrize(
    ("side", "options", "message"),
    [
        (7500, {"write": "html"}, "too large for a page"),
        (46341, {"max_megapixels": 9999}, "32-bit"),
    ],
)
def test_refusals_need_only_the_header(tmp_path, side, options, message):
    (tmp_path / "a.png").write_bytes(
        b"\x89PNG\r\n\x1a\n\0\0\0\x0dIHDR" + struct.pack(">IIBB", side, side, 8, 0)
    )
    with pytest.raises(segtool.InputError, match=message):
        read_pixels(tmp_path / "a.png", ImageParameters.fill({}), ImageFiles.fill(options))


def test_measures_are_the_file_s_own_and_outlive_a_saved_tree(tmp_path):
    result = segtool.segment(EXAMPLES / "tile.tif", bands=(4, 3, 2), range=(0, 1000))
    rows, polygons = outputs(result, tmp_path / "a")
    with rasterio.open(EXAMPLES / "tile.tif") as file:
        bands, inside = file.read(), result.labels == 2
        centre = file.xy(*np.argwhere(inside).mean(axis=0))
    expected = {"mean_r": bands[3][inside].mean(), "max_band1": bands[0][inside].max()}
    expected |= {
        "area_m2": 100 * inside.sum(),
        "centroid_x_m": centre[0],
        "centroid_y_m": centre[1],
    }
    assert {name: float(rows[1][name]) for name in expected} == pytest.approx(expected, rel=1e-7)
    assert polygons["features"][1]["properties"] == {k: float(x) for k, x in rows[1].items()}
    result.save(tmp_path / "a.npz")
    assert outputs(segtool.Segmentation.load(tmp_path / "a.npz"), tmp_path / "b") == (
        rows,
        polygons,
    )


def test_later_edits_of_an_array_change_no_measure(tmp_path):
    array = photo().astype(np.float32) * 7
    result = segtool.segment(array)
    before = outputs(result, tmp_path / "a")
    array[:] = 0
    assert outputs(result, tmp_path / "b") == before


def test_a_map_s_tree_of_version_1_gives_what_it_gave(tmp_path):
    """From bands 4 and 1 of a corner of tile.tif. The table beside it was written with it."""
    rows, polygons = outputs(
        segtool.Segmentation.load(FIXTURES / "tree-v1-map.npz"), tmp_path / "a"
    )
    with open(FIXTURES / "tree-v1-map.table.csv") as file:
        for old, new in zip(csv.DictReader(file), rows, strict=True):
            assert list(old) == list(new)[: len(old)]
            assert [float(new[x]) for x in old] == pytest.approx([*map(float, old.values())], 1e-5)
    with rasterio.open(tmp_path / "a.labels.tif") as file:
        assert (file.crs.to_epsg(), file.transform[:6]) == (32633, (10, 0, 5e5, 0, -10, 53e5))
    assert polygons["crs"]["properties"]["name"].endswith("32633")


def test_a_tree_of_version_2_opens_whole(tmp_path):
    """From band 1 of the top left 48×48 pixels of cells.tif, with 0.65 µm pixels."""
    result = segtool.Segmentation.load(FIXTURES / "tree-v2.npz")
    first, inside = outputs(result, tmp_path / "a")[0][0], result.labels == 1
    marker = tifffile.imread(EXAMPLES / "cells.tif")[1, :48, :48]
    assert float(first["mean_band2"]) == pytest.approx(marker[inside].mean())
    assert float(first["area_um2"]) == pytest.approx(inside.sum() * 0.65**2)


def test_an_empty_band_is_named():
    with pytest.raises(segtool.InputError, match=r"no data in band 2.*--bands"):
        segtool.segment(photo() * [1, np.nan, 1])
