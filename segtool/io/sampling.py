"""The pixels from which decisions about a whole image are made."""

from __future__ import annotations

import math

import numpy as np

from segtool.arrays import Array, Ints

_MOST_PIXELS = 1 << 19


def sample_grid(height: int, width: int) -> tuple[Ints, Ints]:
    """Rows and columns at a regular stride that depends only on the size. A small image has all.

    Columns come in adjacent pairs, whose differences show noise and hot pixels.
    """
    stride = math.ceil(math.sqrt(height * width / _MOST_PIXELS))
    rows = np.arange(min(stride, height) // 2, height, stride)
    if stride == 1 or width < 2:
        return rows, np.arange(width)
    return rows, (np.arange(0, width - 1, 2 * stride)[:, None] + (0, 1)).ravel()


def sample(array: Array) -> Array:
    """An H×W or H×W×C array on its `sample_grid`."""
    return np.asarray(array[np.ix_(*sample_grid(*array.shape[:2]))])
