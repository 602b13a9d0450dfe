"""The segments of an image as smooth paths, and as a graph."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from segtool.arrays import Ints
from segtool.features.lab import lab_planes
from segtool.graph.label_maps import borders, distinct_pairs
from segtool.io.classes import to_codes
from segtool.io.csv_output import open_csv
from segtool.measure.shapes import mean_values

if TYPE_CHECKING:
    from segtool.outputs.image import ImageOutput

_TOLERANCE = 1.0
_BORDER_BLUR = 1.0


def write_paths(path: Path, subject: ImageOutput) -> None:
    from segtool.io.polygons import polygons
    from segtool.io.svg import FilledPath, write_svg

    labels = subject.cut.labels
    means = np.rint(mean_values(labels, subject.picture)).astype(int).tolist()
    codes, names = _codes(subject).tolist(), {x.code: x.name for x in subject.tree.classes}
    paths = (
        FilledPath(codes[n], parts, means[n], names.get(codes[n]))
        for n, parts in polygons(labels, _TOLERANCE).items()
    )
    write_svg(path, labels.shape, paths, _TOLERANCE, tiled=True)


def write_graph(path: Path, subject: ImageOutput) -> None:
    """List each pair of neighbours once: its border's length, and mean step in colour across it."""
    labels = subject.cut.labels
    first, second = borders(labels)
    pairs, which = distinct_pairs(labels.take(first), labels.take(second))
    planes = lab_planes(subject.tree.samples.pixels, smooth=_BORDER_BLUR)
    steps = np.sqrt(sum(np.square(plane.take(first) - plane.take(second)) for plane in planes))
    lengths = np.bincount(which)
    columns = *_codes(subject)[pairs.T], lengths, (np.bincount(which, steps) / lengths).round(3)
    with open_csv(path, ("source", "target", "length", "strength")) as writer:
        writer.write_numbers(zip(*(column.tolist() for column in columns), strict=True))


def _codes(subject: ImageOutput) -> Ints:
    """List what the label map's file holds for each label, from 0: with a model, its own codes."""
    if classes := subject.tree.classes:
        return to_codes(np.arange(len(classes) + 1), classes)
    return np.arange(subject.cut.labels.max() + 1)
