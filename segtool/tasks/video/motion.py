"""Where each pixel was in the frame before, and carrying maps along from there."""

from __future__ import annotations

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Floats
from segtool.features.scale import Shape, shape_within
from segtool.merge.cues import WORKING_PIXELS
from segtool.tasks.video.sizes import resized

_LEAST_SIDE = 32  # for DIS's pyramid of patches
_WINDOW = (15, 15)
# Motion counts where it leaves at most this part of the difference between the frames.
_LEFT_UNEXPLAINED = 0.9


def backward_flow(before: Bytes, after: Bytes) -> Floats:
    """H×W×2: the step (x, y) from each pixel of `after` to its place in `before`. O(N).

    Dense inverse search (Kroeger et al. 2016). The step is zero where standing still fits about
    as well, since on plain surfaces the search follows the noise.
    """
    shape = after.shape[:2]
    small = tuple(max(side, _LEAST_SIDE) for side in shape_within(shape, WORKING_PIXELS))
    old, new = (cv2.cvtColor(resized(x, small), cv2.COLOR_RGB2GRAY) for x in (before, after))
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    flow = search.calc(new, old, None)  # type: ignore[call-overload]

    old, new = (cv2.GaussianBlur(x.astype(np.float32), (5, 5), 1) for x in (old, new))
    moved = _sampled(old, _places(small) + flow)
    if_moved, if_still = (cv2.blur(cv2.absdiff(x, new), _WINDOW) for x in (moved, old))
    flow[if_moved >= _LEFT_UNEXPLAINED * if_still] = 0
    stretch = np.array([shape[1] / small[1], shape[0] / small[0]], np.float32)
    return np.asarray(cv2.resize(flow, shape[::-1]) * stretch)


class Motion:
    """One step. Labels move by whole pixels, so it passes the `remainder` on to the next step."""

    def __init__(self, flow: Floats, last: Motion | None) -> None:
        height, width = flow.shape[:2]
        self._exact = wanted = _places((height, width)) + flow
        if last:
            wanted = wanted + self.blend(last.remainder)
        whole = np.rint(wanted)
        self.remainder: Floats = wanted - whole
        x, y = (whole[..., axis].astype(np.intp) for axis in (0, 1))
        self._sources = y.clip(0, height - 1) * width + x.clip(0, width - 1)
        self.entered = (x < 0) | (x >= width) | (y < 0) | (y >= height)
        """The pixels that come from outside the frame."""

    def carry(self, values: Array) -> Array:
        return np.asarray(values.take(self._sources))

    def blend(self, values: Floats) -> Floats:
        """Carry by interpolation."""
        return _sampled(values, self._exact)


def _places(shape: Shape) -> Floats:
    return np.dstack(list(np.indices(shape, np.float32)[::-1]))


def _sampled(values: Array, places: Floats) -> Floats:
    edge = cv2.BORDER_REPLICATE
    return np.asarray(cv2.remap(values, places, None, cv2.INTER_LINEAR, borderMode=edge))
