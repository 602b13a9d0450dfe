"""Boundary precision and recall within a distance tolerance."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from segtool.arrays import Ints, Mask


def boundary_scores(
    predicted: Ints, truths: Sequence[Ints], counted: Sequence[Mask], tolerance: float
) -> dict[str, float]:
    """Compute boundary recall, averaged over the truths, and precision against their union.

    A boundary pixel is found if one of the other map lies within `tolerance`; the two are not
    matched one to one. Pixels that are not `counted` are left out of both shares. O(N).
    """
    ours = _boundary(predicted)
    near_ours, near_theirs = _near(ours, tolerance), np.zeros_like(ours)
    recalls = []
    for truth, mask in zip(truths, counted, strict=True):
        theirs = _boundary(truth)
        recalls.append(_share(near_ours, theirs & mask & ~_boundary(mask)))
        near_theirs |= _near(theirs, tolerance)
    return {
        "boundary_precision": _share(near_theirs, ours & np.logical_or.reduce(counted)),
        "boundary_recall": float(np.mean(recalls)),
    }


def _boundary(labels: Ints | Mask) -> Mask:
    """Mark the pixels that differ from the next one along any axis."""
    found = np.zeros(labels.shape, bool)
    for axis in range(labels.ndim):
        along = labels.swapaxes(0, axis)
        found.swapaxes(0, axis)[:-1] |= along[:-1] != along[1:]
    return found


def _near(pixels: Mask, distance: float) -> Mask:
    if not pixels.any():
        return pixels
    if pixels.ndim > 2:
        from scipy.ndimage import distance_transform_edt

        return np.asarray(distance_transform_edt(~pixels) <= distance)
    import cv2

    gaps = cv2.distanceTransform((~pixels).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    return gaps <= np.float64(distance * (1 + 1e-6))


def _share(found: Mask, wanted: Mask) -> float:
    """Compute the share of `wanted` that is `found`; 1 if nothing is wanted."""
    return float(found[wanted].mean()) if wanted.any() else 1.0
