"""Re-identifying lost labels among new regions, after motion too large for the optical flow."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.graph.label_maps import region_means
from segtool.measure.shapes import shapes
from segtool.temporal.tracking.constants import TRACKING
from segtool.temporal.tracking.fragments import Fragments


def reidentify(
    fragments: Fragments, regions: Ints, new: Mask, kept: Ints, old_labels: Ints, old_planes: Floats
) -> Ints:
    """Give each fragment the lost label that its region continues, or else 0.

    A label is lost if `kept` lacks it. A `new` region continues it if the two are close, and
    similar in area and colour. Pairs are matched greedily, the nearest first.
    """
    matches = np.zeros(regions.max() + 1, kept.dtype)
    lost = np.setdiff1d(np.arange(old_labels.max()), kept - 1)
    if not (len(lost) and new.any()):
        return matches[regions]
    lost, old_widths, old_centroids, old_colours = _describe_largest(lost, old_labels, old_planes)
    candidates, widths, centroids, colours = _describe_largest(
        np.unique(regions[new]), fragments.graph.paint(regions + 1), fragments.frame.planes
    )
    distances = np.linalg.norm(old_centroids[:, None] - centroids, axis=2) / widths
    fits = (
        (distances < TRACKING.most_displacement)
        & (2 * abs(np.log(old_widths[:, None] / widths)) < np.log(TRACKING.most_area_ratio))
        & (np.linalg.norm(old_colours[:, None] - colours, axis=2) < TRACKING.surface_contrast)
    )
    for i, j in np.argwhere(fits)[np.argsort(distances[fits], kind="stable")]:
        if not matches[candidates[j]] and lost[i] + 1 not in matches:
            matches[candidates[j]] = lost[i] + 1
    return matches[regions]


def _describe_largest(
    regions: Ints, labels: Ints, planes: Floats
) -> tuple[Ints, Floats, Floats, Floats]:
    """List the largest of these regions, from 0, with their √areas, centroids and colours."""
    areas, colours = region_means(labels, planes)
    regions = regions[np.argsort(-areas[regions], kind="stable")[: TRACKING.most_compared]]
    return regions, np.sqrt(areas[regions]), shapes(labels).centroids[regions], colours[regions]
