"""Near-duplicate detection: comparing the pixels of two aligned thumbnails."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np
from PIL import Image

from segtool.arrays import Array, Bytes, Floats, Ints
from segtool.clustering.photos.constants import GROUPS
from segtool.features.appearance import resized
from segtool.features.photos import is_path

_QUANTILES = np.linspace(0, 1, 33)
_GLIMPSE = 8
_CLIPPED = 250


def thumbnail(picture: Bytes) -> Bytes:
    """Shrink a picture to a square, so that resized copies align whatever their proportions."""
    return resized(picture, GROUPS.thumbnail, GROUPS.thumbnail)


def copy_ranks(copies: Ints, thumbnails: Sequence[Bytes], items: Sequence[Any]) -> Floats:
    """Rank the files or arrays in each set of copies, the likeliest original first.

    That has the most pixels, then the fewest clipped highlights, then the most bytes.
    """
    keys = np.zeros((len(copies), 3))
    for index in np.flatnonzero(np.bincount(copies)[copies] > 1).tolist():
        pixels, stored = _full_size(items[index])
        clipped = np.mean(thumbnails[index] >= _CLIPPED)
        keys[index] = -stored, round(float(clipped), 2), -pixels
    return np.argsort(np.lexsort(keys.T)).astype(float)


def _full_size(item: Any) -> tuple[float, int]:
    """Count an image's pixels and bytes. A format that Pillow lacks counts as the largest."""
    if not is_path(item):
        return math.prod(np.shape(item)[:2]), 0
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(item) as image:
            pixels: float = math.prod(image.size)
    except (OSError, ValueError, Image.DecompressionBombError):
        pixels = math.inf  # camera RAW, as a rule
    return pixels, os.path.getsize(item)


def is_uncropped_copy(first: Bytes, second: Bytes) -> bool:
    """Compare two thumbnails as they lie. This needs no keypoints, which plain photos lack."""
    if np.array_equal(first, second):
        return True
    a, b = (resized(x, _GLIMPSE, _GLIMPSE).ravel().astype(float) for x in (first, second))
    a, b = a - a.mean(), b - b.mean()
    if a @ b <= GROUPS.copy_correlation * math.sqrt((a @ a) * (b @ b)):
        return False
    return mismatch(first, second) < GROUPS.copy_mismatch


def is_cropped_copy(first: Bytes, second: Bytes, here: Floats, there: Floats) -> bool:
    """Align two thumbnails by matched keypoints, and compare them where they overlap.

    The keypoints' coordinates are shares of each picture's width and height.
    """
    side = GROUPS.thumbnail
    sources = np.column_stack([here * side - 0.5, np.ones(len(here))])
    affine = np.linalg.lstsq(sources, there * side - 0.5, rcond=None)[0].T
    # Each axis must map to an axis: quarter turns are edits, but a tilt is another exposure.
    slopes = np.sort(np.abs(affine[:, :2]))
    if (slopes[:, 0] >= GROUPS.copy_tilt * slopes[:, 1]).any():
        return False
    if (zoom := abs(np.linalg.det(affine[:, :2]))) > 1:  # compare at the coarser resolution
        first, second, affine, zoom = second, first, cv2.invertAffineTransform(affine), 1 / zoom
    inside = cv2.warpAffine(np.full((side, side), 255, np.uint8), affine, (side, side)) == 255
    if inside.mean() < GROUPS.copy_overlap:
        return False
    _, _, width, height = box = cv2.boundingRect(inside.astype(np.uint8))
    overlap = np.s_[box[1] : box[1] + height, box[0] : box[0] + width]
    moved = cv2.warpAffine(first, affine, (side, side), borderMode=cv2.BORDER_REPLICATE)
    return mismatch(moved[overlap], second[overlap]) < GROUPS.copy_mismatch


def mismatch(first: Array, second: Array) -> float:
    """Measure the largest local RMS difference that a tone curve leaves, over the contrast.

    The curve comes from histogram matching, and is shared by the channels, so recoloured things
    differ. Clipped highlights cannot be restored, so both directions are tried.
    """
    pictures = [
        cv2.GaussianBlur(x.astype(np.float32), (0, 0), GROUPS.copy_blur) for x in (first, second)
    ]
    levels = [np.quantile(x[::2, ::2], _QUANTILES) for x in pictures]
    mismatches = []
    for source, target in ((0, 1), (1, 0)):
        errors = np.interp(pictures[source], levels[source], levels[target]) - pictures[target]
        local = cv2.blur((errors**2).sum(axis=2) / 3, (GROUPS.copy_window,) * 2)
        contrast = float(cv2.meanStdDev(pictures[target])[1].mean())
        mismatches.append(math.sqrt(local.max()) / contrast if contrast > 1 else math.inf)
    return min(mismatches)
