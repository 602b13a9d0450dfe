"""Detections for QuPath and ROIs for ImageJ, read back and filled in."""

import json

import numpy as np
import pytest
import rasterio
import roifile
import shapely
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from skimage.measure import points_in_poly

import segtool
from segtool.io.imagej_rois import encoded_rois
from segtool.io.outlines import outlines
from tests.cli.shell import SEGTOOL, Shell, rows_of


def centres(shape, offset=(0, 0)):
    return (np.indices(shape).reshape(2, -1).T + offset)[:, ::-1] + 0.5


def filled(roi, shape, offset=(0, 0)):
    """By the even-odd rule."""
    rings = roi.coordinates(multi=True)
    return (sum(points_in_poly(centres(shape, offset), x) for x in rings) % 2 == 1).reshape(shape)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.sampled_from([(0, 0), (32_764, 9), (70_000, 200_000)]))
def test_rois_hold_holes_and_pieces_anywhere_on_a_slide(seed, offset):
    random = np.random.default_rng(seed)
    labels = random.choice([0, 1, 5], (7, 9), p=[0.2, 0.7, 0.1])
    labels[1:3, 1:4] = 7
    rois = {n: roifile.ImagejRoi.frombytes(x) for n, x in encoded_rois(outlines(labels, offset))}
    assert list(rois) == sorted(set(labels.ravel()) - {0})
    for label, roi in rois.items():
        assert np.array_equal(filled(roi, labels.shape, offset), labels == label)
    if offset == (0, 0):
        assert (rois[7].roitype, rois[7].n_coordinates) == (roifile.ROI_TYPE.TRACED, 4)


@pytest.mark.parametrize("how", [("--labels-format", "tiff"), ("--tile", 32)])
def test_both_hold_every_segment_in_pixels(tmp_path, how):
    picture = np.zeros((64, 640), "u1")  # its ground has holes, and is too long for any window
    picture[10:50, 20:60], picture[20:40, 30:50], picture[5:40, 300:330] = 120, 250, 200
    grid = rasterio.Affine(10, 0, 5e5, 0, -10, 5e6)
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 640, 64, 1, "EPSG:32633", grid, "uint8"
    ) as file:
        file.write(picture, 1)
    line = ("image", "a.tif", "--segments", 4, "--write", "labels,table,qupath,rois", *how)
    Shell(SEGTOOL, tmp_path).records(*line)
    labels, table = tifffile.imread(tmp_path / "a.labels.tif"), rows_of(tmp_path / "a.table.csv")

    rois = roifile.roiread(tmp_path / "a.rois.zip")
    assert [x.name for x in rois] == ["1", "2", "3", "4"]
    assert all(np.array_equal(filled(x, labels.shape), labels == int(x.name)) for x in rois)

    collection = json.loads((tmp_path / "a.qupath.geojson").read_text())
    assert collection.keys() == {"type", "features"} and len(collection["features"]) == 4
    for feature in collection["features"]:
        measures = feature["properties"]["measurements"]
        assert feature["properties"]["objectType"] == "detection"
        assert measures == {x: float(y) for x, y in table[measures["label"] - 1].items() if y}
        shape = shapely.geometry.shape(feature["geometry"])
        inside = shapely.contains_xy(shape, centres(labels.shape)).reshape(labels.shape)
        assert shape.is_valid and np.array_equal(inside, labels == measures["label"])


def test_scattered_classes_are_valid_and_classified(tmp_path):
    picture = np.random.default_rng(0).choice([0, 120, 250], (20, 20)).astype("u1")
    found = segtool.segment(picture, method="kmeans", segments=3)
    (path,) = segtool.write(found, tmp_path / "a", "qupath")
    features = json.loads(path.read_text())["features"]
    assert [x["properties"]["classification"]["name"] for x in features] == ["1", "2", "3"]
    assert all(shapely.geometry.shape(x["geometry"]).is_valid for x in features)


@pytest.mark.parametrize("how", [(), ("--tile", 32)])
def test_an_empty_field_gives_empty_sets(tmp_path, how):
    Image.new("L", (64, 48)).save(tmp_path / "a.png")
    line = (
        "image",
        "a.png",
        "--method",
        "blobs",
        "--write",
        "qupath,rois,table",
        "--spacing",
        "1,2",
    )
    Shell(SEGTOOL, tmp_path).records(*line, *how, "--summary", "s.csv")
    assert roifile.roiread(tmp_path / "a.rois.zip") == []
    assert json.loads((tmp_path / "a.qupath.geojson").read_text())["features"] == []
    (row,) = rows_of(tmp_path / "s.csv")
    assert (row["count"], row["covered_fraction"], row["area_p50"]) == ("0", "0.0", "")
