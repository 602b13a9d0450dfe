"""Colour as planes in which distance follows what the eye sees."""

from __future__ import annotations

from functools import cache

import numpy as np

from segtool.arrays import Array, Floats
from segtool.features.blur import Sigma, blurred
from segtool.io.pixels import Pixels
from segtool.native import _core
from segtool.parallel import map_strips

_STRIP_PIXELS = 1 << 15


def lab_planes(pixels: Pixels, ratio: float = 1, smooth: Sigma = 0) -> Floats:
    """Convert to float32 planes, times `ratio`, blurred by `smooth`, and NaN without data.

    Colour gives CIE Lab (sRGB, D65) and grey gives L. Other bands each run from 0 to 100, like L.
    """
    values = pixels.values
    if values.shape[-1] in (1, 3):
        planes = rgb_to_lab(values.reshape(-1, *values.shape[-2:]), ratio)
        planes = planes.reshape(-1, *values.shape[:-1])
    else:
        planes = np.moveaxis(values, -1, 0).astype(np.float32, order="C")
        planes /= np.iinfo(values.dtype).max
        planes *= 100 * ratio
    if pixels.valid is not None:
        planes[:, ~pixels.valid] = np.nan
    return blurred(planes, smooth, in_place=True) if np.any(smooth) else planes


def rgb_to_lab(values: Array, scale: float = 1) -> Floats:
    """Convert H×W×3 to planes of Lab, or H×W×1 to L. Floats have white at 1."""
    values = np.ascontiguousarray(values)
    height, width, channels = values.shape
    planes = np.empty((channels, height, width), np.float32)
    floats = values.dtype.kind == "f"
    to_linear = _linear_levels(1 if floats else int(np.iinfo(values.dtype).max))
    linear = np.empty(values.shape, np.float32) if floats else values

    def convert(top: int, bottom: int) -> None:
        if floats:
            linear[top:bottom] = _linear_light(values[top:bottom])
        _core.lab(linear, to_linear, scale, top, bottom, planes)

    map_strips(convert, height, _STRIP_PIXELS // width)
    return planes


@cache
def _linear_levels(white: int) -> Floats:
    return _linear_light(np.arange(white + 1) / white).astype(np.float32)


def _linear_light(v: Floats) -> Floats:
    """Undo the sRGB transfer curve."""
    return np.where(v > 0.04045, ((np.maximum(v, 0) + 0.055) / 1.055) ** 2.4, v / 12.92)
