"""Separable filters on float32 arrays with any number of axes. Lengths are in samples, per axis."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence

import cv2
import numpy as np

from segtool.arrays import Array, Floats, Mask
from segtool.features.blur import gaussian


def smoothed(image: Floats, sigmas: Iterable[float], *, keep_ramps: bool = False) -> Floats:
    """Blur up to 3σ. With `keep_ramps`, the edges are point-mirrored, so that a ramp stays one."""
    sigmas = list(sigmas)
    radii = [round(3 * sigma) for sigma in sigmas]
    if keep_ramps:
        return _cropped(gaussian(_extended(image, radii), sigmas, radii), radii)
    return gaussian(image, sigmas, radii)


def box_maximum(image: Floats, radii: Iterable[float]) -> Floats:
    """Dilate: take the greatest value within a box around each sample."""
    return _separable(image, (np.ones((2 * round(r) + 1, 1), np.uint8) for r in radii), cv2.dilate)


def despeckled(image: Floats) -> Floats:
    """Take the median of three along each axis in turn, which removes hot and dead pixels."""
    for axis in range(image.ndim):
        rows = np.moveaxis(image, axis, 0)
        rows = np.pad(rows, [(1, 1)] + [(0, 0)] * (image.ndim - 1), "reflect")
        low, high = np.minimum(rows[:-2], rows[2:]), np.maximum(rows[:-2], rows[2:])
        image = np.moveaxis(rows[1:-1].clip(low, high), 0, axis)
    return np.ascontiguousarray(image)


def distance_transform(inside: Mask, spacing: Sequence[float]) -> Floats:
    """Compute the distance from each sample to the nearest one that is not `inside`."""
    if inside.ndim == 2 and spacing[0] == spacing[1]:
        steps = cv2.distanceTransform(inside.view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
        return np.asarray(steps * float(spacing[0]))
    from scipy.ndimage import distance_transform_edt

    return np.asarray(distance_transform_edt(inside, spacing), np.float32)


def _extended(image: Floats, margins: Sequence[int]) -> Floats:
    return np.pad(image, [(m, m) for m in margins], "reflect", reflect_type="odd")


def _cropped(image: Floats, margins: Sequence[int]) -> Floats:
    return image[tuple(slice(m, n - m) for m, n in zip(margins, image.shape, strict=True))]


def _separable(
    image: Floats, kernels: Iterable[Array], apply: Callable[[Floats, Array], Array]
) -> Floats:
    """Apply a column kernel along each axis, by way of 2-D views."""
    shape = image.shape
    for axis, kernel in enumerate(kernels):
        if len(kernel) == 1 or shape[axis] == 1:
            continue
        if axis == len(shape) - 1:
            image = apply(image.reshape(-1, shape[axis]), kernel.T)
        else:
            slabs = image.reshape(math.prod(shape[:axis]), shape[axis], -1)
            results = [apply(slab, kernel) for slab in slabs]
            image = np.stack(results) if len(results) > 1 else results[0]
    return image.reshape(shape)
