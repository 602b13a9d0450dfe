"""Dense optical flow between two frames, and backward warping along it."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Floats
from segtool.features.scale import Shape, shape_within
from segtool.native import _core
from segtool.temporal.tracking.constants import TRACKING
from segtool.temporal.tracking.resolution import resized

_LEAST_SIDE = 32  # for DIS's pyramid of patches


def backward_flow(before: Bytes, after: Bytes) -> Floats:
    """Compute the H×W×2 optical flow (x, y) from each pixel of `after` to `before`. O(N).

    Dense inverse search (Kroeger et al. 2016). The flow is zero where no motion fits about as
    well, since on untextured surfaces the search follows the noise.
    """
    shape = after.shape[:2]
    small = tuple(max(side, _LEAST_SIDE) for side in shape_within(shape, TRACKING.working_pixels))
    old, new = (cv2.cvtColor(resized(x, small), cv2.COLOR_RGB2GRAY) for x in (before, after))
    flow = inverse_search(new, old)

    old, new = (cv2.GaussianBlur(x.astype(np.float32), (5, 5), 1) for x in (old, new))
    moved, window = warped(old, flow), (TRACKING.window,) * 2
    if_moved, if_still = (cv2.blur(cv2.absdiff(x, new), window) for x in (moved, old))
    moves = if_moved < TRACKING.most_warping_error * if_still
    flow = np.asarray(cv2.copyTo(flow, moves.view(np.uint8), np.zeros_like(flow)))
    if small == shape:
        return flow
    stretch = np.array([shape[1] / small[1], shape[0] / small[0]], np.float32)
    return np.asarray(cv2.resize(flow, shape[::-1]) * stretch)


def warped(picture: Array, flow: Floats) -> Floats:
    """Warp a picture of the previous frame along a backward flow, with bilinear interpolation."""
    x, y = cv2.split(_coordinates(flow.shape[:2]) + flow)
    return np.asarray(cv2.remap(picture, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE))


class FrameFlow(NamedTuple):
    """The backward flow of a frame, with two measures of each pixel's error."""

    flow: Floats
    forward_backward_error: Floats
    """The distance from its start at which a pixel ends, after this flow and the forward one."""
    photometric_error: Floats
    """The distance in Lab between the frame and the warped previous one."""

    @classmethod
    def of(cls, flow: Floats, forward: Floats, old_planes: Floats, planes: Floats) -> FrameFlow:
        moved = warped(cv2.merge(list(old_planes)), flow)
        errors = cv2.split(cv2.blur(moved - cv2.merge(list(planes)), (3, 3)))
        round_trip = cv2.magnitude(*cv2.split(warped(forward, flow) + flow))
        return cls(flow, np.asarray(round_trip), np.sqrt(sum(x * x for x in errors)))


class NearestWarp:
    """A nearest-neighbour backward warp, for labels.

    Each warp passes its rounding error on to the next, so that slow motion accumulates.
    """

    def __init__(self, flow: Floats, previous: NearestWarp | None) -> None:
        shape = flow.shape[:2]
        self._sources, self.remainder = np.empty(shape, np.int64), np.empty_like(flow)
        self.entered = np.empty(shape, bool)
        """The pixels that come from outside the frame."""
        carried = previous.remainder if previous else np.zeros_like(flow)
        _core.round_flow(flow, carried, self._sources, self.remainder, self.entered)

    def apply(self, values: Array, out: Array | None = None) -> Array:
        return np.asarray(values.take(self._sources, out=out, mode="clip"))


def inverse_search(start: Array, end: Array, finest_level: int = 1) -> Floats:
    """Compute the DIS optical flow between grey pictures, down to that level of their pyramids."""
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
def _coordinates(shape: Shape) -> Floats:
    return np.dstack(list(np.indices(shape, np.float32)[::-1]))
