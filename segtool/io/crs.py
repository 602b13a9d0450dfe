"""Naming coordinate reference systems, and storing those that a GeoTIFF cannot hold."""

from __future__ import annotations

import re
from functools import lru_cache
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
from rasterio.crs import CRS
from rasterio.warp import transform

from segtool.arrays import Floats
from segtool.io.atomic import write_bytes
from segtool.io.formats.offline import offline

_WGS84 = 4326
# EPSG:4326 puts latitude first; CRS84 is the same system with longitude first, as in GeoJSON.
_CRS84 = "urn:ogc:def:crs:OGC:1.3:CRS84"
_SAME_PLACE_DEGREES = 1e-7  # about a centimetre
_SIDE_FILE_START = b"<PAMDataset><SRS>"


class GeoJsonSystem(NamedTuple):
    name: str
    """A URN, else WKT, which GDAL reads too; empty if the system is unknown."""
    reprojected: bool = False
    """Whether coordinates must be converted to WGS 84."""


@lru_cache(maxsize=8)
def geojson_system(wkt: str, point: tuple[float, ...]) -> GeoJsonSystem:
    """Name the horizontal system by a code that puts `point` in the same place, or reproject."""
    with offline():
        crs = _horizontal(CRS.from_wkt(wkt))
        place = to_wgs84(crs, np.array([point]))
        if code := crs.to_authority():
            like = to_wgs84(CRS.from_authority(*code), np.array([point]))
            # PROJ also offers codes that merely share the ellipsoid, and have another datum.
            if np.allclose(place, like, rtol=0, atol=_SAME_PLACE_DEGREES, equal_nan=True):
                urn = "urn:ogc:def:crs:{}::{}".format(*code)
                return GeoJsonSystem(_CRS84 if code == ("EPSG", str(_WGS84)) else urn)
        # A polygon around a pole has no outline in degrees.
        polar = abs(crs.to_dict().get("lat_0", 0)) == 90
    if polar or not np.isfinite(place).all():
        return GeoJsonSystem(crs.to_wkt())
    return GeoJsonSystem(_CRS84, reprojected=True)


def to_wgs84(crs: Any, points: Floats) -> Floats:
    """Convert rows of (x, y) to longitude and latitude; NaN if they do not lie on the Earth."""
    try:
        with offline():
            return np.column_stack(transform(crs, CRS.from_epsg(_WGS84), *points.T))
    except Exception:  # rasterio's classes for GDAL's errors are private
        return np.full(points.shape, np.nan)


def ellipsoid(wkt: str) -> tuple[float, float]:
    """Find the semi-major axis in metres and the squared eccentricity."""
    found = re.search(r'(?:SPHEROID|ELLIPSOID)\["(?:[^"]|"")*",([^,]+),([^,\]]+)', wkt)
    assert found
    flattening = 1 / inverse if (inverse := float(found[2])) else 0
    return float(found[1]), flattening * (2 - flattening)


def write_side_file(geotiff: Path, wkt: str | None) -> None:
    """Write the system to GDAL's `.aux.xml` if GeoTIFF's keys cannot hold it."""
    path, needed = Path(f"{geotiff}.aux.xml"), False
    if wkt:
        grid = rasterio.Affine.scale(2)
        with offline(), rasterio.MemoryFile() as file:
            file.open("GTiff", 1, 1, 1, CRS.from_wkt(wkt), grid, "uint8").close()
            with file.open() as dataset:
                needed = len(dataset.files) > 1
    # An outdated side file would override the new keys.
    if needed or (path.is_file() and path.read_bytes().startswith(_SIDE_FILE_START)):
        write_bytes(path, _SIDE_FILE_START + f"{escape(wkt or '')}</SRS></PAMDataset>\n".encode())


def _horizontal(crs: Any) -> Any:
    parts = crs.to_dict(projjson=True).get("components")
    return CRS.from_dict(parts[0]) if parts else crs
