"""Segments as GeoJSON polygons."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Array, Ints
from segtool.io.atomic import atomic_path
from segtool.io.georeference import Georeference
from segtool.io.outlines import outlines

_WGS84 = 4326


def write_geojson(path: Path, labels: Ints, geo: Georeference | None = None) -> list[str]:
    """Write a feature for each label but 0, and return any warnings.

    Coordinates are on the map if `geo` allows, and otherwise pixels from the top left corner.
    """
    corners: Array
    corners, segments = outlines(labels)
    crs, winding, warnings = "", 1, []
    if geo and geo.transform:
        a, b, c, d, e, f = geo.transform
        x, y = corners.T
        corners = np.column_stack([a * x + b * y + c, d * x + e * y + f])
        winding = 1 if a * e > b * d else -1  # shells stay anticlockwise if the map is mirrored
        if geo.epsg:
            crs = f'"crs":{_compact(_crs(geo.epsg))},'
        else:
            warnings.append(
                "the coordinate system has no EPSG code, so the GeoJSON does not name it; "
                "assign the image's system when you open it"
            )
    elif geo:
        warnings.append(
            "the image is not on a regular map grid, so the GeoJSON is in pixels; "
            "warp the image first to get map coordinates"
        )

    with atomic_path(path) as draft, draft.open("w", encoding="ascii") as file:
        file.write(f'{{"type":"FeatureCollection",{crs}"features":[')
        for count, (label, polygons) in enumerate(segments.items()):
            shapes = [[_closed(corners[ring][::winding]) for ring in rings] for rings in polygons]
            file.write((",\n" if count else "\n") + _compact(_feature(label, shapes)))
        file.write("\n]}\n")
    return warnings


def _crs(epsg: int) -> dict[str, Any]:
    # EPSG:4326 puts latitude first; CRS84 is the same system with longitude first, as here.
    name = "OGC:1.3:CRS84" if epsg == _WGS84 else f"EPSG::{epsg}"
    return {"type": "name", "properties": {"name": f"urn:ogc:def:crs:{name}"}}


def _closed(ring: Array) -> list[Any]:
    points = ring.tolist()
    return [*points, points[0]]


def _feature(label: int, polygons: list[Any]) -> dict[str, Any]:
    kind, coordinates = ("Polygon", *polygons) if len(polygons) == 1 else ("MultiPolygon", polygons)
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": {"label": label}, "geometry": geometry}


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), check_circular=False)
