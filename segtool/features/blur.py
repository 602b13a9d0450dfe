"""Gaussian blur, and filling of missing data, for arrays with any number of axes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from segtool.arrays import Floats

Sigma = float | tuple[float, ...]
"""A Gaussian's σ in pixels: for all axes, or for each."""


def gaussian(image: Floats, sigmas: Sequence[float], radii: Sequence[int] | None = None) -> Floats:
    """Blur with a Gaussian, truncated at `radii` or else at 4σ. The edges are mirrored."""
    import cv2

    radii = radii or [int(4 * sigma + 0.5) for sigma in sigmas]
    if image.ndim > 2:
        slices = np.stack([gaussian(each, sigmas[1:], radii[1:]) for each in image])
        columns = slices.reshape(len(image), -1)
        return gaussian(columns, (sigmas[0], 0), (radii[0], 0)).reshape(image.shape)
    (down, across), size = sigmas, [2 * radius + 1 for radius in radii[::-1]]
    smooth = cv2.GaussianBlur(image, size, across, sigmaY=down, borderType=cv2.BORDER_REFLECT)
    return np.asarray(smooth, image.dtype)


def blurred(planes: Floats, sigma: Sigma, *, in_place: bool = False) -> Floats:
    """Blur each plane by normalised convolution: pixels that are NaN take no part, and stay NaN."""
    sigmas = np.broadcast_to(sigma, planes.ndim - 1).tolist()
    result = planes if in_place else np.empty_like(planes)
    missing = np.isnan(planes[0])
    share = None
    if missing.any():
        present = gaussian((~missing).astype(np.float32), sigmas)
        share = np.where(missing, np.float32(np.nan), present)
    for plane, out in zip(planes, result, strict=True):
        if share is None:
            out[:] = gaussian(plane, sigmas)
        else:
            out[:] = gaussian(np.nan_to_num(plane), sigmas) / share
    return result


def filled(planes: Floats) -> Floats:
    """Replace each NaN by the nearest value, so that no edge appears where the data ends."""
    missing = np.isnan(planes[0])
    if not missing.any() or missing.all():
        return planes
    if missing.ndim > 2:
        from scipy.ndimage import distance_transform_edt

        places = distance_transform_edt(missing, return_distances=False, return_indices=True)
        return np.asarray(planes[:, *places])
    import cv2

    _, nearest = cv2.distanceTransformWithLabels(
        missing.view(np.uint8), cv2.DIST_L1, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    return np.ascontiguousarray(planes[:, ~missing].take(nearest - 1, axis=1, mode="clip"))
