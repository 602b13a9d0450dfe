"""Local colour models on both sides of a border, kept on a coarse grid and read at pixels."""

from __future__ import annotations

import cv2
import numpy as np

from segtool.arrays import Floats, Ints

_ROW = 256


def local_means(values: Floats, weights: Floats, cell: int) -> Floats:
    """Average C×h×w values around each cell of that side. Without weight, the window widens."""
    size = [max(1, side // cell) for side in weights.shape[::-1]]
    pooled = []
    for plane in (*(values * weights), weights):
        sums = cv2.resize(cv2.blur(plane, (cell, cell)), size)
        wide = cv2.blur(sums, (15, 15))
        pooled.append(cv2.GaussianBlur(sums, (7, 7), 1.2) + 1e-3 * wide + 1e-6 * sums.mean())
    return np.asarray(np.array(pooled[:-1]) / (abs(pooled[-1]) + 1e-20))


def interpolated(maps: Floats, places: Ints, shape: tuple[int, ...]) -> Floats:
    """Read C×h×w maps, stretched over a picture of that shape, at 2 × N pixels (y, x): C × N."""
    count, scale = places.shape[1], np.divide(maps.shape[1:], shape)[:, None]
    rows = count // _ROW + 1  # OpenCV limits each side of a map of points
    points = np.zeros((2, rows * _ROW), np.float32)
    points[:, :count] = (places + 0.5) * scale - 0.5
    y, x = points.reshape(2, rows, _ROW)
    found = [cv2.remap(p, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE) for p in maps]
    return np.array(found, np.float32).reshape(len(maps), -1)[:, :count]


def line_cues(colours: Floats, own: Floats, other: Floats, noise2: float) -> list[Floats]:
    """Project 3 × N colours on the lines between two others, from −½ to ½.

    The logs of the three squared distances follow. A contrast of √`noise2` counts half.
    """
    to_own, to_other, length = (
        np.einsum("ij,ij->j", x, x) for x in (colours - own, colours - other, own - other)
    )
    along = (to_other - to_own) / (2 * (length + noise2))
    return [along.clip(-1, 1), *(np.log(x + noise2 / 8) for x in (to_own, to_other, length))]
