"""Reading GeoJSON points, lines and polygons as the marks on a map or a picture."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Floats
from segtool.errors import InputError
from segtool.io.classes import HIGHEST_CODE, as_hex
from segtool.io.formats.offline import offline
from segtool.io.georeference import Georeference
from segtool.io.markup import BLANK, Markup, MaskValue

# In order of preference. QuPath's "classification" holds a name and a colour.
_CLASS_KEYS = ("class", "classification", "class_name", "classname", "category", "label", "name")
_CODE_KEYS = ("code", "class_id", "classid", "classvalue", "value", "label")
_COLOUR_KEYS = ("colour", "color", "fill", "marker-color")
_NESTING = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2, "Polygon": 2}
_NESTING["MultiPolygon"] = 3
_FARTHEST = 1e7  # in pixels; GDAL walks a line's whole length
_NAMED_SYSTEM = re.compile(r"(urn:ogc:def:crs:\w+:[\d.]*:\w+|EPSG:\d+|[A-Z]+\[.*\])", re.I | re.S)

Json = dict[str, Any]


def read_shapes(
    path: Path, shape: tuple[int, ...], geo: Georeference | None, key: str | None, *, objects: bool
) -> Markup:
    """Rasterise the features, the smaller on top. With `objects`, each has its own value."""
    from rasterio.features import rasterize

    if len(shape) > 2:
        raise InputError("is GeoJSON, which cannot mark a volume; give a 3-D map of numbers")
    try:
        document = json.loads(path.read_bytes())
        features = [x for x in _features(document) if x["geometry"]]
        to_pixels = _Placement(geo, document)
        parts = [list(_parts(x["geometry"], to_pixels)) for x in features]
        properties = [dict(x.get("properties") or {}) for x in features]
    except InputError:
        raise
    except (
        ValueError,
        TypeError,
        KeyError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise InputError("is damaged or not GeoJSON; export the shapes again") from error
    found, notes = [MaskValue(n + 1) for n in range(len(parts))], list[str]()
    marks: list[MaskValue | None] = [*found] if objects else _classes(properties, key, notes)
    values = [BLANK, *dict.fromkeys(x for x in marks if x)]
    place_of = {mark: place for place, mark in enumerate(values) if place}
    drawn = [
        (*x, place_of[mark]) for mark, own in zip(marks, parts, strict=True) if mark for x in own
    ]
    drawn.sort(key=lambda each: -each[1])
    places = np.zeros(shape, np.int32)
    if drawn:
        with offline():
            rasterize([(geometry, place) for geometry, _, place in drawn], out=places)
    if not places.any():
        notes.append(f"has no shape on its picture, taking its coordinates for {to_pixels.system}")
    if any(x.code == 0 for x in values[1:]):  # so what lies outside the shapes is not 0
        return Markup(places - 1, values[1:], True, tuple(notes), has_class_zero=True)
    return Markup(places, values, True, tuple(notes))


class _Placement:
    """From the file's coordinates to pixels."""

    def __init__(self, geo: Georeference | None, document: Any) -> None:
        self._geo = geo if geo and geo.places_pixels else None
        stated = document.get("crs") if isinstance(document, dict) else None
        self._stated: str | None = stated["properties"]["name"] if stated else None
        if self._stated and not _NAMED_SYSTEM.fullmatch(self._stated):
            raise InputError("names its coordinate system in an unknown way; save it as WGS 84")
        if self._stated and not self._geo:
            raise InputError("is on a map, and its picture is not; give shapes in pixels")
        self.system = "those of a map" if self._geo else "pixels"

    def __call__(self, points: Floats) -> Floats:
        if not (geo := self._geo):
            return points
        from rasterio.crs import CRS
        from rasterio.warp import transform

        # Without a stated system they are degrees, unless they cannot be.
        if geo.system and (self._stated or (abs(points) <= (360, 90)).all()):
            try:
                with offline():
                    own = CRS.from_user_input(self._stated or "EPSG:4326")
                    points = np.column_stack(transform(own, geo.system, *points.T))
            except Exception as error:  # rasterio's classes for GDAL's errors are private
                message = "has shapes that cannot be put on the map; check its coordinate system"
                raise InputError(message) from error
        return geo.to_pixels(points)


def _features(document: Any) -> list[Json]:
    if isinstance(document, list):  # as QuPath may export them
        return document
    return list(document["features"]) if document["type"] == "FeatureCollection" else [document]


def _parts(geometry: Json, to_pixels: _Placement) -> Iterator[tuple[Json, float]]:
    """Split a geometry into single ones in pixels, each with the area of its bounding box."""
    if (kind := geometry["type"]) == "GeometryCollection":
        yield from (x for each in geometry["geometries"] for x in _parts(each, to_pixels))
        return
    single, coordinates = kind.removeprefix("Multi"), geometry["coordinates"]
    for part in coordinates if _NESTING[kind] > _NESTING[single] else [coordinates]:
        if not part:
            continue
        rings = ([[part]], [part], part)[_NESTING[single]]
        points = [
            to_pixels(np.array([x[:2] for x in ring], float).reshape(-1, 2)) for ring in rings
        ]
        least = {"Point": 1, "LineString": 2, "Polygon": 4}[single]
        if not all(len(x) >= least and np.isfinite(x).all() for x in points):
            raise ValueError
        lists = [x.clip(-_FARTHEST, _FARTHEST).tolist() for x in points]
        area = float(np.ptp(lists[0], axis=0).prod()) * (single == "Polygon")
        own = (lists[0][0], lists[0], lists)[_NESTING[single]]
        yield {"type": single, "coordinates": own}, area


def _classes(properties: list[Json], key: str | None, notes: list[str]) -> list[MaskValue | None]:
    """Read each feature's class. If no feature has a property, all are of one class."""
    rows = [{str(name).lower(): x for name, x in each.items()} for each in properties]
    present = list(dict.fromkeys(name for row in rows for name in row if row[name] is not None))
    likely = [name for name in dict.fromkeys((*_CLASS_KEYS, *_CODE_KEYS)) if name in present]
    if not present and not key:
        return [MaskValue(1)] * len(rows)
    chosen = key.lower() if key else (likely or present)[0]
    if chosen not in present or not (key or likely or len(present) == 1):
        wanted = f"property {key!r}" if key else "property that is plainly the class"
        raise InputError(
            f"has no {wanted}; give --label one of: {', '.join(present[:8]) or 'none'}"
        )
    if not key and len(likely) != 1:
        notes.append(f"has its classes taken from {chosen!r}; --label names another property")
    marks = [_mark(row, chosen) for row in rows]
    if missing := marks.count(None):
        notes.append(f"has no class in {missing:,} of its shapes, which were left out")
    return marks


def _mark(row: Json, key: str) -> MaskValue | None:
    value = row.get(key)
    if isinstance(value, dict):
        row, value = row | value, value.get("name")
    if value is None or not str(value).strip():
        return None
    colour = next(filter(None, (_colour(row.get(name)) for name in _COLOUR_KEYS)), None)
    if (code := _code(value)) is not None:
        return MaskValue(code, None, colour)
    codes = (_code(row.get(name)) for name in _CODE_KEYS)
    name = str(value).strip().encode(errors="replace").decode()
    return MaskValue(next((x for x in codes if x is not None), None), name, colour)


def _code(value: Any) -> int | None:
    is_number = isinstance(value, str | int | float) and not isinstance(value, bool)
    digits = re.fullmatch(r"([0-9]{1,10})(\.0*)?", str(value).strip()) if is_number else None
    return int(digits[1]) if digits and int(digits[1]) <= HIGHEST_CODE else None


def _colour(value: Any) -> str | None:
    if isinstance(value, str) and re.fullmatch("#[0-9a-fA-F]{6}", value):
        return value.lower()
    is_rgb = isinstance(value, list) and len(value) == 3
    return as_hex(value) if is_rgb and all(type(x) is int and 0 <= x < 256 for x in value) else None
