import json
import tracemalloc

import numpy as np
import pytest
import rasterio
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from pycocotools import mask as rle
from pycocotools.coco import COCO
from rasterio import Affine
from rasterio.features import rasterize
from rasterio.warp import transform_geom
from shapely.geometry import shape
from skimage.measure import label as pieces

from segtool.io.coco import write_coco
from segtool.io.geojson import write_geojson
from segtool.io.images import read_image

LABEL_MAPS = arrays(
    np.int32, array_shapes(min_dims=2, max_dims=2, max_side=9), elements=st.integers(0, 3)
)
# Holes that touch each other and the shell at corners, and a piece inside a hole of its own label.
TOUCHING = np.array([[2, 1, 1, 1], [1, 2, 1, 1], [1, 1, 2, 1], [1, 1, 1, 1]])
NESTED = np.pad(np.pad([[1]], 1, constant_values=2), 1, constant_values=1)
NOISE = (np.random.default_rng(0).random((40, 50)) < 0.62) + 1


def geometries(path):
    features = json.loads(path.read_text())["features"]
    return {feature["properties"]["label"]: shape(feature["geometry"]) for feature in features}


@settings(max_examples=60, derandomize=True, deadline=None)
@given(labels=LABEL_MAPS)
@example(labels=TOUCHING)
@example(labels=NESTED)
@example(labels=NOISE)
def test_polygons_are_valid_and_tile_the_image(tmp_path_factory, labels):
    path = tmp_path_factory.getbasetemp() / "segments.geojson"
    assert write_geojson(path, labels) == []
    found = geometries(path)
    assert list(found) == sorted(set(labels.flat) - {0})
    for label, geometry in found.items():
        y, x = np.nonzero(labels == label)
        assert geometry.is_valid
        assert geometry.equals(shapely.union_all(shapely.box(x, y, x + 1, y + 1)))
        parts = shapely.get_parts(geometry)
        assert len(parts) == pieces(labels == label, connectivity=1).max()
        assert all(part.exterior.is_ccw for part in parts)
    assert shapely.coverage_is_valid(list(found.values()))


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:32633", Affine(10, 0, 500_000, 0, -10, 4_100_000)),
        ("EPSG:4326", Affine(0.03, 0.01, 12, 0.01, -0.03, 48)),
        ("+proj=laea +lat_0=11 +lon_0=22", Affine(2, 0, 7, 0, -2, 9)),
    ],
)
def test_map_coordinates(tmp_path, crs, transform):
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", 50, 40, 1, crs, transform, "uint8") as out:
        out.write(NOISE.astype(np.uint8), 1)
    path = tmp_path / "a.geojson"
    warnings = write_geojson(path, NOISE, read_image(tmp_path / "a.tif").geo)
    found = geometries(path)
    name = json.loads(path.read_text())["crs"]["properties"]["name"]
    shapes = [(transform_geom(name, crs, geometry), label) for label, geometry in found.items()]
    assert np.array_equal(rasterize(shapes, NOISE.shape, transform=transform), NOISE)
    assert all(g.is_valid and g.geoms[0].exterior.is_ccw for g in found.values())
    assert name.endswith("EPSG::32633" if crs == "EPSG:32633" else "OGC:1.3:CRS84")
    assert bool(warnings) == crs.startswith("+proj")


def test_a_checkerboard_needs_little_memory(tmp_path):
    labels = np.indices((300, 300)).sum(axis=0) % 2 + 1
    tracemalloc.start()
    write_geojson(tmp_path / "a.geojson", labels)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert [len(x["geometry"]["coordinates"]) for x in features] == [45_000] * 2
    assert peak < 400 * labels.size


@pytest.mark.filterwarnings("ignore::DeprecationWarning:pycocotools")
@settings(max_examples=40, derandomize=True, deadline=None)
@given(labels=LABEL_MAPS, zoom=st.sampled_from([1, 23]))
def test_coco_matches_pycocotools(tmp_path_factory, labels, zoom):
    labels = labels.repeat(zoom, axis=0).repeat(zoom, axis=1)
    path = tmp_path_factory.getbasetemp() / "segments.json"
    write_coco(path, labels, "é.jpg")
    dataset = COCO(path)
    assert dataset.imgs[1]["file_name"] == "é.jpg"
    assert set(dataset.anns) == set(labels.flat) - {0}
    for label, annotation in dataset.anns.items():
        expected = rle.encode(np.asfortranarray(labels == label, np.uint8))
        assert np.array_equal(dataset.annToMask(annotation), labels == label)
        assert annotation["segmentation"]["counts"] == expected["counts"].decode()
        assert annotation["area"] == rle.area(expected)
        assert annotation["bbox"] == rle.toBbox(expected).tolist()
