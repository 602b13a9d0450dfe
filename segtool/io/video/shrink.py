"""Quick thumbnails of large 8-bit YUV frames. swscale takes several times as long."""

from __future__ import annotations

from functools import cache
from typing import cast

import av
import numpy as np

from segtool.arrays import Bytes, Floats
from segtool.native import _core

_PLANAR = {f"yuv{j}{sampling}p" for j in ("", "j") for sampling in (420, 422, 444)}
_LEAST_FACTOR = 4  # below which every row counts, and swscale is quick enough
_FULL_RANGE = 2
# The weights of red and blue in luma, by the code points of ITU-T H.273. BT.601 is the default.
_LUMA = {1: (0.2126, 0.0722), 4: (0.3, 0.11), 7: (0.212, 0.087), 9: (0.2627, 0.0593)}


def can_shrink(frame: av.VideoFrame, size: tuple[int, int]) -> bool:
    large = frame.height >= _LEAST_FACTOR * size[1] and frame.width >= 2 * size[0]
    return large and frame.format.name in _PLANAR


def shrink(frame: av.VideoFrame, size: tuple[int, int]) -> Bytes:
    """Average the frame down to RGB of `size`, as (width, height), from a few of its rows."""
    y, u, v = (
        np.frombuffer(cast(bytes, x), np.uint8).reshape(-1, x.line_size)[: x.height, : x.width]
        for x in frame.planes
    )
    full_range = frame.color_range == _FULL_RANGE or "j" in frame.format.name
    rgb = np.empty((size[1], size[0], 3), np.uint8)
    _core.shrink_yuv(y, u, v, _to_rgb(frame.colorspace, full_range), rgb)
    return rgb


@cache
def _to_rgb(colorspace: int, full_range: bool) -> Floats:
    """The 3×4 matrix for (Y, U, V, 1)."""
    red, blue = _LUMA.get(colorspace, (0.299, 0.114))
    luma = np.array([red, 1 - red - blue, blue])
    to_yuv = np.array(
        [luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)]
    )
    spans, black = ((255, 255, 255), 0) if full_range else ((219, 224, 224), 16)
    matrix = np.linalg.inv(to_yuv) * 255 / spans
    return np.column_stack([matrix, -matrix @ (black, 128, 128)]).astype(np.float32)
