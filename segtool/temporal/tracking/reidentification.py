"""Matching lost labels to new regions, for motion too large for the flow."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.graph.label_maps import region_means
from segtool.measure.shapes import shapes
from segtool.temporal.tracking.pieces import OTHER_SURFACE, Pieces

_MOST_GROWTH = 1.5
_MOST_WIDTHS = 4
# Only this many of the largest are compared, each with each.
_MOST_COMPARED = 256


def recovered(
    pieces: Pieces, things: Ints, new: Mask, kept: Ints, old_labels: Ints, old_planes: Floats
) -> Ints:
    """For each piece, the lost label that its thing continues, or else 0.

    A label is lost if `kept` lacks it. One of the `new` things continues it if the two are close,
    and alike in area and colour. The nearest pairs are made first.
    """
    found = np.zeros(things.max() + 1, kept.dtype)
    lost = np.setdiff1d(np.arange(old_labels.max()), kept - 1)
    if not (len(lost) and new.any()):
        return found[things]
    lost, old_widths, old_places, old_colours = _largest(lost, old_labels, old_planes)
    come, widths, places, colours = _largest(
        np.unique(things[new]), pieces.painted(things + 1), pieces.planes
    )
    steps = np.linalg.norm(old_places[:, None] - places, axis=2) / widths
    fits = (
        (steps < _MOST_WIDTHS)
        & (2 * abs(np.log(old_widths[:, None] / widths)) < np.log(_MOST_GROWTH))
        & (np.linalg.norm(old_colours[:, None] - colours, axis=2) < OTHER_SURFACE)
    )
    for i, j in np.argwhere(fits)[np.argsort(steps[fits], kind="stable")]:
        if not found[come[j]] and lost[i] + 1 not in found:
            found[come[j]] = lost[i] + 1
    return found[things]


def _largest(regions: Ints, labels: Ints, planes: Floats) -> tuple[Ints, Floats, Floats, Floats]:
    """Some of the regions, counted from 0, with their widths, centroids and colours."""
    areas, colours = region_means(labels, planes)
    regions = regions[np.argsort(-areas[regions], kind="stable")[:_MOST_COMPARED]]
    return regions, np.sqrt(areas[regions]), shapes(labels).centroids[regions], colours[regions]
