"""The areas of all regions' convex hulls at once, counted in pixels as scikit-image does.

The hull encloses the midpoints of the pixels' edges, and a pixel counts if its centre is inside or
on it. Each side of a hull is the least concave majorant of the rows' outermost columns.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from segtool.arrays import Ints, Mask
from segtool.measure.runs import Runs

# Scattered regions are each as tall as the image, so their rows are taken in batches.
_BATCH_ROWS = 1 << 20
_EMPTY = np.iinfo(np.int64).min
# Above rounding errors, and below 1 / (2 × height), the least true distance from a whole number.
_TOLERANCE = 1e-8


def convex_areas(runs: Runs) -> Ints:
    """Count the pixels in the hull of each label of a picture."""
    heights, (tops, lefts) = runs.sides[:, 0], runs.corners.T
    batches = (heights.cumsum() - heights) // _BATCH_ROWS
    areas = np.empty(len(heights), np.int64)
    bounds = np.flatnonzero(np.diff(batches, prepend=-1, append=-1))
    for first, end in pairwise(bounds):
        chosen = np.flatnonzero((first <= runs.rows) & (runs.rows < end))
        owners, own_heights = runs.rows[chosen], heights[first:end]
        starts = own_heights.cumsum() - own_heights
        rows = starts[owners - first] + runs.firsts[0][chosen] - tops[owners]
        widths = np.ones(own_heights.sum(), np.int64)
        for sign, columns in ((1, runs.lasts[1]), (-1, runs.firsts[1])):
            outermost = np.full(len(widths), _EMPTY)
            np.maximum.at(outermost, rows, sign * (columns[chosen] - lefts[owners]))
            widths += _last_columns(outermost, starts)
        areas[first:end] = np.add.reduceat(widths, starts)
    return areas


def _last_columns(outermost: Ints, starts: Ints) -> Ints:
    """The last column within the hull in each row. Regions' rows follow on from `starts`."""
    is_end = np.zeros(len(outermost), bool)
    is_end[starts] = is_end[starts - 1] = True
    vertices = _concave_majorants(outermost, is_end)
    centres = np.interp(np.arange(len(outermost)), vertices, outermost[vertices])
    # A pixel's edges move the hull by half a pixel outwards, or up, or down.
    between = (centres[1:] + centres[:-1]) / 2
    between[starts[1:] - 1] = -np.inf
    reach = centres + 0.5
    np.maximum(reach[1:], between, out=reach[1:])
    np.maximum(reach[:-1], between, out=reach[:-1])
    return np.asarray(np.floor(reach + _TOLERANCE), np.int64)


def _concave_majorants(values: Ints, is_end: Mask) -> Ints:
    """Find the vertices, by dropping all points on or under their neighbours' chord at once."""
    points, finished = np.flatnonzero(values != _EMPTY), []
    while len(points):
        runs, rises = np.diff(points), np.diff(values[points])
        ends = is_end[points]
        dropped = np.zeros(len(points), bool)
        dropped[1:-1] = (rises[:-1] * runs[1:] <= rises[1:] * runs[:-1]) & ~ends[1:-1]
        chains = ends.cumsum()
        changed = np.zeros(chains[-1] + 2, bool)
        changed[chains[dropped]] = True
        active = changed[chains] | (ends & changed[chains - 1])
        finished.append(points[~active])
        points = points[active & ~dropped]
    return np.sort(np.concatenate(finished))
