"""Segments as GeoJSON polygons, formatted a batch of rings at a time."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Array, Ints
from segtool.io.atomic import atomic_path
from segtool.io.georeference import Georeference
from segtool.io.outlines import Outlines, outlines

Properties = Mapping[int, Mapping[str, Any]]

_BATCH_CORNERS = 1 << 16
_LONGEST_REPROJECTED_EDGE = 64  # pixels; a straight edge becomes a curve


def write_geojson(
    path: Path, labels: Ints, geo: Georeference | None = None, properties: Properties | None = None
) -> list[str]:
    """Write a feature for each label but 0, and return any warnings."""
    return write_features(path, features(outlines(labels), geo, properties), geo)


def features(
    found: Outlines, geo: Georeference | None, properties: Properties | None
) -> Iterator[str]:
    """Yield pieces of JSON in which each label's feature follows a comma.

    Coordinates are on the map if `geo` allows, and otherwise pixels from the top left corner.
    """
    labels, starts, counts = np.unique(found.labels, return_index=True, return_counts=True)
    rings = _ring_texts(found, geo if geo and geo.places_pixels else None)
    for label, start, count in zip(labels.tolist(), starts, counts, strict=True):
        shells = found.shells[start : start + count]
        several = bool(shells[1:].any())
        own = _compact(properties[label] if properties else {"label": label})
        yield (
            f',\n{{"type":"Feature","properties":{own},"geometry":{{"type":'
            f'"{"Multi" * several}Polygon","coordinates":{"[" * several}[{next(rings)}'
        )
        yield from (("],[" if shell else ",") + next(rings) for shell in shells[1:])
        yield "]" * several + "]}}"


def write_features(path: Path, pieces: Iterable[str], geo: Georeference | None) -> list[str]:
    """Stream what `features` yields to a file, and return any warnings."""
    crs, warnings = "", []
    if geo and not geo.places_pixels:
        warnings.append(
            "the image is not placed on the map, so the GeoJSON is in pixels; "
            "georeference the image first to get map coordinates"
        )
    elif geo:
        name, reprojected = geo.geojson_system
        crs = f'"crs":{_compact({"type": "name", "properties": {"name": name}})},' * bool(name)
        if reprojected:
            warnings.append(
                "the coordinate system has no EPSG code, so the GeoJSON is in WGS 84 degrees"
            )
        elif not name.startswith("urn:"):
            warnings.append(
                "the coordinate system has no EPSG code; if the GeoJSON is shown out of place, "
                "assign the image's system to it"
            )
    if geo and geo.by_sensor_model:
        warnings.append(
            "the GeoJSON was placed by RPCs as if the ground were level, at their mean height; "
            "in hills, orthorectify the image first"
        )
    with atomic_path(path) as draft, draft.open("w", encoding="ascii") as file:
        rest = iter(pieces)
        file.write(f'{{"type":"FeatureCollection",{crs}"features":[{next(rest, ",")[1:]}')
        file.writelines(rest)
        file.write("\n]}\n")
    return warnings


def _ring_texts(found: Outlines, geo: Georeference | None) -> Iterator[str]:
    """Yield each ring, closed. Shells stay anticlockwise on a mirrored map."""
    winding = 1
    if geo:
        axes = geo.to_geojson(np.array([(0, 0), (1, 0), (0, 1)]))
        winding = 1 if np.linalg.det(axes[1:] - axes[0]) > 0 else -1
    first, bounds = 0, np.concatenate([[0], found.ends])
    while first < len(found.ends):
        last = max(first + 1, int(found.ends.searchsorted(bounds[first] + _BATCH_CORNERS)))
        corners = found.corners[bounds[first] : bounds[last]]
        ends, first = found.ends[first:last] - bounds[first], last
        if geo and geo.geojson_system.reprojected:
            corners, ends = _densified(corners, ends)
        x, y = (geo.to_geojson(corners) if geo else corners).T.tolist()
        points = [f"[{a},{b}]" for a, b in zip(x, y, strict=True)]
        for start, end in zip([0, *ends.tolist()], ends.tolist(), strict=False):
            ring = points[start:end][::winding]
            yield f"[{','.join(ring)},{ring[0]}]"


def _densified(corners: Ints, ends: Ints) -> tuple[Array, Ints]:
    """Split the rings' long edges evenly, and return the new corners and ends."""
    following = np.arange(1, len(corners) + 1)
    following[ends - 1] = np.concatenate([[0], ends[:-1]])
    edges = corners[following] - corners
    parts = -(-np.abs(edges).sum(axis=1) // _LONGEST_REPROJECTED_EDGE)
    edge, totals = np.repeat(np.arange(len(parts)), parts), parts.cumsum()
    shares = (np.arange(len(edge)) - (totals - parts)[edge]) / parts[edge]
    # Rounded, so that the neighbour, which runs the other way, gets the same points.
    return (corners[edge] + shares[:, None] * edges[edge]).round(6), totals[ends - 1]


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), check_circular=False)
