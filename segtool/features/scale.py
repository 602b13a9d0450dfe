"""Smaller copies of a picture's planes, in which pixels without data take no part."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from segtool.arrays import Floats, Mask
from segtool.features.blur import filled

Shape = tuple[int, ...]


def shape_within(shape: Shape, pixels: float) -> Shape:
    """Scale a shape down, if needed, to about that many pixels."""
    height, width = shape
    factor = math.sqrt(pixels / (height * width))
    if factor >= 1:
        return shape
    if min(shape) * factor < 1:
        return (1, round(pixels)) if height < width else (round(pixels), 1)
    return round(height * factor), round(width * factor)


def shrunk(planes: Floats, shape: Shape) -> Floats:
    """Downsample by averaging the data under each new pixel. It is NaN where there is none."""
    import cv2

    def shrink(plane: Floats) -> Floats:
        return np.asarray(cv2.resize(plane, shape[::-1], interpolation=cv2.INTER_AREA), np.float32)

    if planes.shape[1:] == shape:
        return planes
    missing = np.isnan(planes[0])
    if not missing.any():
        return np.stack([shrink(plane) for plane in planes])
    share = shrink((~missing).astype(np.float32))
    share[share <= 0] = np.nan
    return np.stack([shrink(np.where(missing, 0, plane)) / share for plane in planes])


def block_means(planes: Floats, bins: Sequence[int]) -> Floats:
    """Average over blocks that start at the corner, after filling any missing data."""
    planes = np.nan_to_num(filled(planes), copy=False) if np.isnan(planes[0]).any() else planes
    for axis, count in enumerate(bins, 1):
        if count > 1:
            starts, last = np.arange(0, planes.shape[axis], count), planes.shape[axis] - 1
            parts = (planes.take(np.minimum(starts + k, last), axis) for k in range(count))
            planes = np.asarray(sum(parts)) / np.float32(count)
    return planes


def bounding_box(valid: Mask) -> tuple[slice, slice]:
    """Find the rows and columns that hold data; all of them if none does."""
    rows, columns = (
        slice(int(used.argmax()), len(used) - int(used[::-1].argmax()))
        for used in (valid.max(axis=1), valid.max(axis=0))
    )
    return rows, columns
