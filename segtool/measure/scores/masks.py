"""DAVIS's scores of a mask (Perazzi et al. 2016): region similarity J and contour accuracy F."""

from __future__ import annotations

import math

import cv2
import numpy as np

from segtool.arrays import Mask

_TOLERANCE_OF_DIAGONAL = 0.008


def region_similarity(mask: Mask, truth: Mask) -> float:
    """Compute the intersection over union, which is 1 if both are empty."""
    union = np.count_nonzero(mask | truth)
    return np.count_nonzero(mask & truth) / union if union else 1.0


def contour_accuracy(mask: Mask, truth: Mask) -> float:
    """Compute the contours' F measure, matching within 0.8% of the diagonal, rounded up."""
    ours, theirs = _contour(mask), _contour(truth)
    if not (ours.any() and theirs.any()):
        return float(ours.any() == theirs.any())
    reach = math.ceil(_TOLERANCE_OF_DIAGONAL * math.hypot(*mask.shape))
    y, x = np.ogrid[-reach : reach + 1, -reach : reach + 1]
    disc = (x * x + y * y <= reach**2).view(np.uint8)
    precision, recall = (
        float(cv2.dilate(b.view(np.uint8), disc)[a].mean())
        for a, b in ((ours, theirs), (theirs, ours))
    )
    return 2 * precision * recall / (precision + recall) if precision + recall else 0.0


def _contour(mask: Mask) -> Mask:
    """Mark the pixels that differ from their right, lower or lower right neighbour."""
    more = np.pad(mask, ((0, 1), (0, 1)), "edge")
    return np.asarray((mask != more[:-1, 1:]) | (mask != more[1:, :-1]) | (mask != more[1:, 1:]))
