"""The segments of an image with their measures, as a table or as polygons."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from segtool.features.measures import mean_values, shapes
from segtool.io.csv_output import write_csv
from segtool.outputs.image import Subject


def write_polygons(path: Path, subject: Subject) -> None:
    from segtool.io.geojson import write_geojson

    subject.warnings += write_geojson(path, subject.cut.labels, subject.tree.geo)


def write_table(path: Path, subject: Subject) -> None:
    """Colours run from 0 to 255; other bands are in the input's own units."""
    labels, pixels = subject.cut.labels, subject.tree.samples.pixels
    values, (black, white) = pixels.values, pixels.range
    means = mean_values(labels, values)[1:] / np.iinfo(values.dtype).max
    if values.shape[2] in (1, 3):
        names = ["mean_r", "mean_g", "mean_b"]
        means = np.broadcast_to(255 * means, (len(means), 3))
    else:
        bands = subject.parameters.bands or range(1, values.shape[2] + 1)
        names, means = [f"mean_band{band}" for band in bands], black + means * (white - black)
    areas, centroids, boxes = shapes(labels)
    header = ["label", "area", "centroid_x", "centroid_y", "left", "top", "width", "height"]
    rows = (
        [row + 1, areas[row], *centroids[row].round(2), *boxes[row]]
        + [f"{mean:.6g}" for mean in means[row]]
        for row in np.flatnonzero(areas)
    )
    write_csv(path, header + names, rows)
