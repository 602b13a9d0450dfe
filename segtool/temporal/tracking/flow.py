"""Where each pixel was in the frame before, and carrying maps along from there."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Floats, Ints
from segtool.features.scale import Shape, shape_within
from segtool.temporal.tracking.resolution import WORKING_PIXELS, resized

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
    flow = inverse_search(new, old)

    old, new = (cv2.GaussianBlur(x.astype(np.float32), (5, 5), 1) for x in (old, new))
    moved = warped(old, flow)
    if_moved, if_still = (cv2.blur(cv2.absdiff(x, new), _WINDOW) for x in (moved, old))
    flow[if_moved >= _LEFT_UNEXPLAINED * if_still] = 0
    stretch = np.array([shape[1] / small[1], shape[0] / small[0]], np.float32)
    return np.asarray(cv2.resize(flow, shape[::-1]) * stretch)


def warped(picture: Array, flow: Floats) -> Floats:
    """The picture from before, moved into the present by interpolation."""
    x, y = cv2.split(_places(flow.shape[:2]) + flow)
    return np.asarray(cv2.remap(picture, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE))


class FrameFlow(NamedTuple):
    """The motion into a picture at its full resolution, with two measures of its error."""

    flow: Floats
    """As `backward_flow` gives it."""
    mismatch: Floats
    """How far from its start a pixel ends, back along this flow and then along the forward one."""
    error: Floats
    """The difference in Lab that the flow leaves."""

    @classmethod
    def of(cls, flow: Floats, forward: Floats, old_planes: Floats, planes: Floats) -> FrameFlow:
        moved = warped(cv2.merge(list(old_planes)), flow)
        errors = cv2.split(cv2.blur(moved - cv2.merge(list(planes)), (3, 3)))
        mismatch = cv2.magnitude(*cv2.split(warped(forward, flow) + flow))
        return cls(flow, np.asarray(mismatch), np.sqrt(sum(x * x for x in errors)))

    def carry(self, values: Floats) -> Floats:
        return warped(values, self.flow)


class Motion:
    """One step. Labels move by whole pixels, so it passes the `remainder` on to the next step."""

    def __init__(self, flow: Floats, last: Motion | None) -> None:
        exact = np.array(cv2.split(_places(flow.shape[:2]) + flow))
        owed = (last.remainder if last else np.zeros_like(exact)).reshape(2, -1)
        x, y = whole = np.floor(exact + owed.take(_nearest(*exact), axis=1) + 0.5)
        self._sources = _nearest(x, y)
        self.remainder: Floats = (exact + owed.take(self._sources, axis=1) - whole).clip(-1, 1)
        self.entered = (x < 0) | (x >= flow.shape[1]) | (y < 0) | (y >= flow.shape[0])
        """The pixels that come from outside the frame."""

    def carry(self, values: Array) -> Array:
        return np.asarray(values.take(self._sources))


def inverse_search(start: Array, end: Array, finest_level: int = 1) -> Floats:
    """The flow between two grey pictures, found down to that level of their pyramids."""
    height, width = start.shape
    padding = [(0, max(0, _LEAST_SIDE - side)) for side in start.shape]
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    search.setFinestScale(finest_level)
    search.setPatchStride(4)
    search.setGradientDescentIterations(16)
    search.setVariationalRefinementIterations(3)
    start, end = (np.pad(x, padding, "edge") for x in (start, end))
    return np.asarray(search.calc(start, end, None)[:height, :width])  # type: ignore[call-overload]


@lru_cache(maxsize=2)
def _places(shape: Shape) -> Floats:
    return np.dstack(list(np.indices(shape, np.float32)[::-1]))


def _nearest(x: Floats, y: Floats) -> Ints:
    """The flat index of the pixel nearest to each place."""
    height, width = x.shape
    x, y = (x + 0.5).clip(0, width - 1), (y + 0.5).clip(0, height - 1)
    return np.asarray(y.astype(np.int32) * width + x.astype(np.int32), np.intp)
