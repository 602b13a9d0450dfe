"""The segments of an image with their measures, as a table or as polygons."""

from __future__ import annotations

import math
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Any

from segtool.arrays import Array
from segtool.io.csv_output import write_csv
from segtool.measure.region_table import RegionTable, region_table

if TYPE_CHECKING:
    from segtool.outputs.image import ImageOutput

_lock = threading.Lock()


def write_table(path: Path, subject: ImageOutput) -> None:
    columns = _measures(subject)
    write_csv(path, list(columns), (row.values() for row in rows_of(columns)))


def write_polygons(path: Path, subject: ImageOutput) -> None:
    from segtool.io.geojson import write_geojson

    properties = {row["label"]: row for row in rows_of(_measures(subject))}
    subject.warnings += write_geojson(path, subject.cut.labels, subject.tree.geo, properties)


def rows_of(columns: RegionTable) -> list[dict[str, Any]]:
    """Rounded for writing, with None for what could not be measured."""
    cells = [_rounded(name, values) for name, values in columns.items()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]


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
            subject.measures = region_table(subject.cut.labels, pixels, subject.tree.geo)
            if subject.tree.geo and subject.tree.geo.swells_areas:
                subject.warnings.append(
                    "is in Mercator's projection, so its areas are larger than on the ground; "
                    "for true ones, warp it to UTM or an equal-area system"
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
