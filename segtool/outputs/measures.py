"""The segments of an image with their measures, as a table or as polygons."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from segtool.arrays import Array
from segtool.io.classes import UserClass, as_hex, as_rgb
from segtool.io.csv_output import open_csv
from segtool.io.pixels import Pixels
from segtool.measure.region_table import RegionTable, region_table
from segtool.render.colours import legend_of
from segtool.tasks.image.scale import map_to_measure_on

if TYPE_CHECKING:
    from segtool.outputs.image import ImageOutput

_BATCH_ROWS = 1 << 12
_lock = threading.Lock()


def write_table(path: Path, subject: ImageOutput) -> None:
    columns = _measures(subject)
    write_rows(path, list(columns), _cells(columns), subject.tree.classes)


def write_rows(
    path: Path, names: list[str], rows: Iterable[Sequence[Any]], classes: Sequence[UserClass]
) -> None:
    """Write a table of measures. A model's classes get their codes, names and colours."""
    with open_csv(path, ["label", *["class", "colour"] * bool(classes), *names[1:]]) as writer:
        if classes:
            named = (with_class(dict(zip(names, x, strict=True)), classes) for x in rows)
            writer.writerows(row.values() for row in named)
        else:
            writer.write_numbers(rows)


def with_class(row: dict[str, Any], classes: Sequence[UserClass]) -> dict[str, Any]:
    """Put the code, name and colour of a row's class in place of its label."""
    if not classes:
        return row
    code, name, _ = classes[row["label"] - 1]
    colour = as_hex(legend_of(classes)[row["label"] - 1][2])
    return {"label": code, "class": name, "colour": colour} | row | {"label": code}


def write_polygons(path: Path, subject: ImageOutput) -> None:
    from segtool.io.geojson import write_geojson

    classes = subject.tree.classes
    properties = {row["label"]: with_class(row, classes) for row in rows_of(_measures(subject))}
    subject.warnings += write_geojson(path, subject.cut.labels, subject.tree.geo, properties)


def write_detections(path: Path, subject: ImageOutput) -> None:
    from segtool.io.geojson import write_geojson
    from segtool.outputs.summary import class_names

    names, rows = class_names(subject.cut, subject.parameters), rows_of(_measures(subject))
    classes = subject.tree.classes or [UserClass(n, name) for n, name in enumerate(names, start=1)]
    properties = {row["label"]: as_detection(row, classes) for row in rows}
    write_geojson(path, subject.cut.labels, None, properties)
    subject.warnings += turning_notice(subject.tree.samples.pixels)


def write_roi_set(path: Path, subject: ImageOutput) -> None:
    from segtool.io.imagej_rois import encoded_rois, write_rois
    from segtool.io.outlines import outlines

    write_rois(path, encoded_rois(outlines(subject.cut.labels), subject.tree.classes))
    subject.warnings += turning_notice(subject.tree.samples.pixels)


def as_detection(row: dict[str, Any], classes: Sequence[UserClass] = ()) -> dict[str, Any]:
    """The properties of a QuPath detection, whose measurements must all be numbers."""
    measurements = {name: x for name, x in row.items() if x is not None}
    named: dict[str, Any] = {}
    if classes:
        measurements["label"], name, colour = classes[row["label"] - 1]
        named["classification"] = {"name": name} | ({"color": as_rgb(colour)} if colour else {})
    return {"objectType": "detection", **named, "measurements": measurements}


def turning_notice(pixels: Pixels) -> list[str]:
    notice = (
        "was turned by its EXIF orientation, and so are the outlines; "
        "if they lie askew in QuPath or ImageJ, save the picture upright"
    )
    return [notice] * (pixels.orientation != 1)


def rows_of(columns: RegionTable) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in _cells(columns)]


def _cells(columns: RegionTable) -> Iterator[tuple[Any, ...]]:
    """Yield the rows rounded for writing, with None for what could not be measured."""
    for start in range(0, len(columns["label"]), _BATCH_ROWS):
        batch = slice(start, start + _BATCH_ROWS)
        yield from zip(*(_rounded(name, x[batch]) for name, x in columns.items()), strict=True)


def _rounded(name: str, values: Array) -> list[Any]:
    if values.dtype.kind != "f":
        return list(values.tolist())
    if name in ("centroid_x", "centroid_y", "centroid_z"):
        return list(values.round(2).tolist())
    if name.startswith(("min_", "max_")):  # the shortest figure that is the stored value
        return [float(str(x)) if math.isfinite(x) else None for x in values]
    digits = 12 if name.startswith(("centroid_", "area_", "volume_")) else 8
    return [float(f"{x:.{digits}g}") if math.isfinite(x) else None for x in values.tolist()]


def _measures(subject: ImageOutput) -> RegionTable:
    """Made once for both writers, which may run side by side."""
    with _lock:
        if subject.measures is None:
            pixels = subject.tree.samples.pixels
            geo = map_to_measure_on(subject.tree.geo, subject.parameters)
            subject.measures = region_table(subject.cut.labels, pixels, geo)
            if geo and geo.swells_areas:
                subject.warnings.append(
                    "is in Mercator's projection, so its areas and lengths are larger than on "
                    "the ground; for true ones, warp it to UTM or an equal-area system"
                )
            if pixels.source is None:
                _as_in_version_1(subject)
        return subject.measures


def _as_in_version_1(subject: ImageOutput) -> None:
    """Such a tree holds only the chosen bands, scaled."""
    pixels, bands = subject.tree.samples.pixels, subject.parameters.bands
    if bands and subject.measures and len(bands) >= pixels.values.shape[-1]:
        parts = {name: name.partition("_band") for name in subject.measures}
        subject.measures = {
            f"{start}_band{bands[int(end) - 1]}" if end else name: subject.measures[name]
            for name, (start, _, end) in parts.items()
        }
    if pixels.values.itemsize > 1:
        subject.warnings.append(
            "is a tree from an earlier release, so its measures are clipped to its range; "
            "segment the image again to get the file's own values"
        )
