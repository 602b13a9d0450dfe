"""Outputs lie where the input does, and have their true areas, in any coordinate system."""

import csv
import json

import numpy as np
import pytest
import rasterio
import shapely
from rasterio import Affine
from rasterio.crs import CRS
from rasterio.warp import transform, transform_geom
from shapely.geometry import shape

from segtool.cli import root
from segtool.io.record import is_output

VALUES = np.full((48, 160), 40, np.uint8)
VALUES[12:36, 12:36] = 200
METRES = Affine(10, 0, 500_000, 0, -10, 5_000_000)
ROTATED_POLE = "+proj=ob_tran +o_proj=longlat +o_lon_p=0 +o_lat_p=39.25 +lon_0=18 +R=6371229"


def run(folder, crs, grid, *flags):
    with rasterio.open(folder / "a.tif", "w", "GTiff", 160, 48, 1, crs, grid, "uint8") as file:
        file.write(VALUES, 1)
    line = ["image", str(folder / "a.tif"), "-o", str(folder), "--write", "labels,table,geojson"]
    root.main([*line, *flags], standalone_mode=False)
    square = list(csv.DictReader((folder / "a.table.csv").read_text().splitlines()))[1]
    return square, json.loads((folder / "a.geojson").read_text())


@pytest.mark.parametrize("flags", [(), ("--tile", "64")])
@pytest.mark.parametrize("crs", [ROTATED_POLE, "+proj=eqearth +lon_0=11 +datum=WGS84"])
def test_a_system_that_needs_a_side_file_is_kept(tmp_path, crs, flags):
    for each in (crs, "EPSG:4326"):  # the first run's side file must not outlive it
        (tmp_path / "a.tif.aux.xml").unlink(missing_ok=True)
        run(tmp_path, each, Affine(0.1, 0, -5, 0, -0.1, 5), *flags)
        with rasterio.open(tmp_path / "a.tif") as a, rasterio.open(tmp_path / "a.labels.tif") as b:
            assert a.crs and b.crs == a.crs and b.transform == a.transform
        assert is_output(tmp_path / "a.labels.tif.aux.xml")


@pytest.mark.parametrize("flags", [(), ("--tile", "64")])
@pytest.mark.parametrize(
    ("crs", "name"),
    [
        ("+proj=utm +zone=33 +ellps=intl", "CRS84"),
        ("+proj=utm +zone=33 +ellps=intl +towgs84=-10,-200,-50", "CRS84"),
        ("+proj=tmerc +lon_0=179.999 +x_0=500000 +datum=WGS84", "CRS84"),
        ("+proj=utm +zone=33 +datum=WGS84", "EPSG::32633"),
        ("EPSG:26910+5703", "EPSG::26910"),
        ("EPSG:7415", "EPSG::28992"),
        ("+proj=stere +lat_0=90 +lat_ts=66 +lon_0=12 +datum=WGS84", "]]"),
    ],
)
def test_polygons_lie_in_place(tmp_path, crs, name, flags):
    collection = run(tmp_path, crs, METRES, *flags)[1]
    named = collection["crs"]["properties"]["name"]
    assert named.endswith(name)
    ground, square = (
        x["geometry"]
        for x in sorted(collection["features"], key=lambda x: x["properties"]["label"])
    )
    assert shape(ground).is_valid and shapely.coverage_is_valid([shape(ground), shape(square)])
    found = shape(transform_geom(named, "EPSG:4326", square)).centroid
    (x,), (y,) = transform(crs, "EPSG:4326", [500_240], [4_999_760])
    assert (found.x % 360, found.y) == pytest.approx((x % 360, y), abs=1e-6)


@pytest.mark.parametrize(
    ("crs", "degrees", "body"),
    [
        ("EPSG:4326", 1, "+ellps=WGS84"),
        ("IAU_2015:49900", 1, "+R=3396190"),
        ("+proj=longlat +a=3396190 +b=3376200", 1, "+a=3396190 +b=3376200"),
        ("EPSG:4807", 0.9, "+ellps=clrk80ign"),
    ],
)
def test_areas_lie_on_the_system_s_own_ellipsoid(tmp_path, crs, degrees, body):
    square, collection = run(tmp_path, crs, Affine(0.001, 0, 0, 0, -0.001, 54))
    corners = degrees * np.array([(0.012, 0.036), (53.964, 53.988)])
    x, y = transform(f"+proj=longlat {body}", f"+proj=cea {body}", *corners)
    assert float(square["area_m2"]) == pytest.approx(np.ptp(x) * np.ptp(y), rel=1e-6)
    assert float(square["centroid_y_deg"]) == pytest.approx(degrees * 53.976)
    assert CRS.from_user_input(collection["crs"]["properties"]["name"]).is_geographic
