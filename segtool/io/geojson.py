"""Segments as GeoJSON polygons."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Array, Ints
from segtool.io.atomic import atomic_path
from segtool.io.georeference import Georeference
from segtool.io.outlines import outlines

_WGS84 = 4326


def write_geojson(
    path: Path,
    labels: Ints,
    geo: Georeference | None = None,
    properties: Mapping[int, Mapping[str, Any]] | None = None,
) -> list[str]:
    """Write a feature for each label but 0, and return any warnings."""
    return write_features(path, features(labels, geo, properties), geo)


def features(
    labels: Ints,
    geo: Georeference | None = None,
    properties: Mapping[int, Mapping[str, Any]] | None = None,
    offset: tuple[int, int] = (0, 0),
) -> Iterator[str]:
    """The JSON of each label but 0. `offset` is the row and column at which `labels` begins.

    Coordinates are on the map if `geo` allows, and otherwise pixels from the top left corner.
    """
    corners, segments = outlines(labels)
    return features_of(corners + offset[::-1], segments, geo, properties)


def features_of(
    corners: Array,
    segments: Mapping[int, Any],
    geo: Georeference | None,
    properties: Mapping[int, Mapping[str, Any]] | None,
) -> Iterator[str]:
    """The same from what `outlines` gives."""
    winding = 1
    if geo and geo.places_pixels:
        corners, axes = geo.to_map(corners), geo.to_map(np.array([(0, 0), (1, 0), (0, 1)]))
        # Shells stay anticlockwise if the map is mirrored.
        winding = 1 if np.linalg.det(axes[1:] - axes[0]) > 0 else -1
    for label, polygons in segments.items():
        shapes = [[_closed(corners[ring][::winding]) for ring in rings] for rings in polygons]
        yield _compact(_feature(properties[label] if properties else {"label": label}, shapes))


def write_features(path: Path, lines: Iterable[str], geo: Georeference | None) -> list[str]:
    """Write what `features` gives, as it comes, and return any warnings."""
    crs, warnings = "", []
    if geo and not geo.places_pixels:
        warnings.append(
            "the image is not placed on the map, so the GeoJSON is in pixels; "
            "georeference the image first to get map coordinates"
        )
    elif geo and (epsg := geo.epsg):
        crs = f'"crs":{_compact(_crs(epsg))},'
    elif geo:
        warnings.append(
            "the coordinate system has no EPSG code, so the GeoJSON does not name it; "
            "assign the image's system when you open it"
        )
    if geo and geo.by_sensor_model:
        warnings.append(
            "the GeoJSON was placed by RPCs as if the ground were level, at their mean height; "
            "in hills, orthorectify the image first"
        )
    with atomic_path(path) as draft, draft.open("w", encoding="ascii") as file:
        file.write(f'{{"type":"FeatureCollection",{crs}"features":[')
        for count, line in enumerate(lines):
            file.write((",\n" if count else "\n") + line)
        file.write("\n]}\n")
    return warnings


def _crs(epsg: int) -> dict[str, Any]:
    # EPSG:4326 puts latitude first; CRS84 is the same system with longitude first, as here.
    name = "OGC:1.3:CRS84" if epsg == _WGS84 else f"EPSG::{epsg}"
    return {"type": "name", "properties": {"name": f"urn:ogc:def:crs:{name}"}}


def _closed(ring: Array) -> list[Any]:
    points = ring.tolist()
    return [*points, points[0]]


def _feature(properties: Mapping[str, Any], polygons: list[Any]) -> dict[str, Any]:
    kind, coordinates = ("Polygon", *polygons) if len(polygons) == 1 else ("MultiPolygon", polygons)
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), check_circular=False)
