"""Outlines as a set of ImageJ ROIs: a ZIP archive with one `.roi` for each label."""

from __future__ import annotations

import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from roifile import ROI_TYPE, ImagejRoi

from segtool.arrays import Array, Ints
from segtool.io.atomic import atomic_path
from segtool.io.classes import UserClass
from segtool.io.outlines import Outlines

_VERSION = 227
# A polygon's coordinates and their count are 16-bit. A composite ROI's are not.
_MOST_IN_A_POLYGON = 2**15 - 1
_MOVE_TO, _LINE_TO, _CLOSE = 0, 1, 4


def encoded_rois(found: Outlines, classes: Sequence[UserClass] = ()) -> Iterator[tuple[int, bytes]]:
    """Yield each label with its ROI, which is composite if it has holes or several pieces."""
    labels, firsts, counts = np.unique(found.labels, return_index=True, return_counts=True)
    corners, bounds = _without_straight_corners(found)
    for label, first, count in zip(labels.tolist(), firsts.tolist(), counts.tolist(), strict=True):
        points = corners[bounds[first] : bounds[first + count]]
        (left, top), (right, bottom) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
        name = classes[label - 1].name if classes else str(label)
        roi = ImagejRoi(name=name, version=_VERSION, left=left, top=top, right=right, bottom=bottom)
        if count == 1 and max(right, bottom, len(points)) <= _MOST_IN_A_POLYGON:
            roi.roitype, roi.n_coordinates = ROI_TYPE.TRACED, len(points)
            roi.integer_coordinates = points - points.min(axis=0)
        else:
            path = _path(points, bounds[first : first + count + 1] - bounds[first])
            roi.roitype, roi.multi_coordinates, roi.shape_roi_size = ROI_TYPE.RECT, path, len(path)
        yield label, roi.tobytes()


def write_rois(path: Path, rois: Iterable[tuple[int, bytes]]) -> None:
    """Stream what `encoded_rois` yields to an archive, which has no dates."""
    with atomic_path(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        for label, data in rois:
            archive.writestr(zipfile.ZipInfo(f"{label}.roi"), data, zipfile.ZIP_DEFLATED, 1)


def _without_straight_corners(found: Outlines) -> tuple[Ints, Ints]:
    """Drop the points where only the neighbour changes: ImageJ's perimeter counts them as turns.

    Returns the corners, and the index at which each ring starts and the last one ends.
    """
    corners, bounds = found.corners, np.concatenate([[0], found.ends])
    before, after = np.arange(-1, len(corners) - 1), np.arange(1, len(corners) + 1)
    before[bounds[:-1]], after[bounds[1:] - 1] = bounds[1:] - 1, bounds[:-1]
    turns = (corners[before] != corners[after]).all(axis=1)
    return corners[turns], np.concatenate([[0], turns.cumsum()])[bounds]


def _path(points: Ints, bounds: Ints) -> Array:
    """Encode rings as the segments of a Java path, which ImageJ fills by the even-odd rule."""
    segments = np.column_stack([np.full(len(points), _LINE_TO), points]).astype(np.float32)
    segments[bounds[:-1], 0] = _MOVE_TO
    return np.insert(segments.ravel(), 3 * bounds[1:], _CLOSE)
