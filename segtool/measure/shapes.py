"""Areas, centroids, bounding boxes and mean values of a label map's segments."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from segtool.arrays import Array, Floats, Ints
from segtool.native import _core

_STRIP_VALUES = 1 << 20


class Shapes(NamedTuple):
    """A row for each label from 1 up to the highest. One that does not occur has area 0."""

    areas: Ints
    centroids: Floats
    """x and y, with the centre of the top left pixel at (0, 0)."""
    boxes: Ints
    """Left, top, width and height."""


def shapes(labels: Ints) -> Shapes:
    """Measure areas, centroids and bounding boxes from a run-length encoding."""
    width, count = labels.shape[1], int(labels.max()) + 1
    begins = np.ones(labels.shape, bool)
    np.not_equal(labels[:, 1:], labels[:, :-1], out=begins[:, 1:])
    starts = np.flatnonzero(begins)
    owners, lengths = labels.ravel()[starts], np.diff(starts, append=labels.size)
    rows, lefts = np.divmod(starts, width)

    areas = np.bincount(owners, lengths, count)[1:]
    sums = [np.bincount(owners, lengths * x, count)[1:] for x in (lefts + (lengths - 1) / 2, rows)]
    extremes = np.full((4, count), labels.size)
    for least, values in zip(extremes, (lefts, rows, -lefts - lengths, -rows - 1), strict=True):
        np.minimum.at(least, owners, values)
    corners, ends = extremes[:2, 1:].T, -extremes[2:, 1:].T
    boxes = np.hstack([corners, ends - corners])
    return Shapes(
        areas.astype(np.int64), np.column_stack(sums) / np.maximum(areas, 1)[:, None], boxes
    )


def mean_values(labels: Ints, picture: Array) -> Floats:
    """Average an H×W×C picture over each label, from 0 up."""
    sums = np.zeros((int(labels.max()) + 1, picture.shape[2] + 1))
    step = max(1, _STRIP_VALUES // picture[0].size)
    for rows in (slice(top, top + step) for top in range(0, len(labels), step)):
        planes = np.moveaxis(picture[rows], 2, 0).astype(np.float32, order="C")
        _core.add_region_sums(labels[rows], planes, sums)
    return sums[:, 1:] / np.maximum(sums[:, :1], 1)
