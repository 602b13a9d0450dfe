"""The part of a frame in which an object is looked for, at a working resolution."""

from __future__ import annotations

import math
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Floats, Mask
from segtool.features.scale import Shape, bounding_box

_PIXELS, _MOST_ZOOM = 60_000, 1.5
# The margin around an object is these shares of the frame's and of the object's mean side.
_FRAME_MARGIN, _OBJECT_MARGIN, _LEAST_MARGIN = 0.06, 0.25, 24
# The local colour model that places a border: its side in working pixels, the squared 8-bit
# contrast at which it counts half, and its weight against the blurred mask.
_EDGE_WINDOW, _EDGE_NOISE2, _EDGE_WEIGHT = (7, 7), 400, 0.7
_HYSTERESIS = 0.15  # of the blurred mask, which rises by about 0.3 in a working pixel


class Crop(NamedTuple):
    """A box in the frame's pixels, and the shape of its working copy."""

    top: int
    left: int
    bottom: int
    right: int
    shape: Shape

    @classmethod
    def of(cls, low: Array, high: Array, frame: Shape) -> Crop:
        """Between two corners (y, x), as far as the frame reaches."""
        top, left = np.clip(low, 0, np.subtract(frame, 1)).astype(int).tolist()
        bottom, right = np.clip(np.ceil(high), (top + 1, left + 1), frame).astype(int).tolist()
        sides = bottom - top, right - left
        zoom = min(_MOST_ZOOM, math.sqrt(_PIXELS / math.prod(sides)))
        return cls(top, left, bottom, right, tuple(max(1, round(x * zoom)) for x in sides))

    @classmethod
    def whole(cls, frame: Shape) -> Crop:
        """The frame at its own resolution."""
        return cls(0, 0, frame[0], frame[1], frame)

    @property
    def box(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    @property
    def corner(self) -> Floats:
        return np.array([self.top, self.left], float)

    @property
    def spacing(self) -> Floats:
        """The height and width of a working pixel, in the frame's pixels."""
        return np.asarray(np.divide((self.bottom - self.top, self.right - self.left), self.shape))

    def around(self, mask: Mask, frame: Shape, speed: float = 0) -> Crop:
        """The window for an object that has this mask here, and moves that many pixels a frame.

        Its sides lie on a coarse grid, so that the working pixels mostly stay where they were.
        """
        ends = np.array([(side.start, side.stop) for side in bounding_box(mask)]).T
        low, high = self.corner + ends * self.spacing
        step = round(max(_LEAST_MARGIN, _FRAME_MARGIN * math.sqrt(math.prod(frame))))
        margin = step + max(_OBJECT_MARGIN * math.sqrt(np.prod(high - low)), 2 * speed)
        low, high = (step * np.rint(x / step) for x in (low - margin, high + margin))
        return Crop.of(low, high, frame)

    def at_least(self, other: Crop, frame: Shape) -> Crop:
        """Grown about its centre to the size of another."""
        size, least = (x.spacing * x.shape for x in (self, other))
        more = np.maximum(least - size, 0) / 2
        return Crop.of(self.corner - more, self.corner + size + more, frame)

    def crop(self, picture: Array) -> Array:
        how = cv2.INTER_AREA if self.spacing.min() >= 1 else cv2.INTER_LINEAR
        return cv2.resize(picture[self.box], self.shape[::-1], interpolation=how)

    def take(self, values: Floats, source: Crop) -> Floats:
        """A map of another window's working copy as one of this window's; 0 beyond that window."""
        scale = self.spacing / source.spacing
        shift = (self.corner - source.corner + self.spacing / 2) / source.spacing - 0.5
        matrix = np.array([[scale[1], 0, shift[1]], [0, scale[0], shift[0]]])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return np.asarray(cv2.warpAffine(values, matrix, self.shape[::-1], flags=flags))

    def enlarged(self, values: Floats) -> Floats:
        """A map of the working copy at the size of the box."""
        return np.asarray(cv2.resize(values, (self.right - self.left, self.bottom - self.top)))

    def full_size_mask(
        self, probability: Floats, picture: Bytes, before: Bytes, last: Mask
    ) -> Mask:
        """The object within the box, with its border on the picture's own edges. O(N).

        Near the border, each full-size pixel is projected onto the line between the local mean
        colours of object and background, as in matting. Without contrast the border stays smooth.
        A pixel whose colour is as in the frame `before` leans to its `last` label, against flicker.
        """
        copy = self.crop(picture).astype(np.float32)
        inside, outside = (
            cv2.blur(copy * weight[..., None], _EDGE_WINDOW).reshape(-1, 3)
            / (cv2.blur(weight, _EDGE_WINDOW).reshape(-1, 1) + 1e-12)
            for weight in (probability**4 + 1e-9, (1 - probability) ** 4 + 1e-9)
        )
        likely = (cv2.GaussianBlur(probability, (5, 5), 1) > 0.5).astype(np.float32)
        margin = self.enlarged(np.asarray(cv2.GaussianBlur(likely, (7, 7), 1.3))) - 0.5
        y, x = np.nonzero(abs(margin) < _EDGE_WEIGHT / 2)
        rows, columns = ((np.column_stack([y, x]) + 0.5) / self.spacing).astype(np.intp).T
        inside, outside = (each[rows * self.shape[1] + columns] for each in (inside, outside))
        axis, offset = inside - outside, picture[self.box][y, x] - (inside + outside) / 2
        along = (axis * offset).sum(axis=1) / ((axis * axis).sum(axis=1) + _EDGE_NOISE2)
        margin[y, x] += _EDGE_WEIGHT * along.clip(-0.5, 0.5)
        change = picture[self.box][y, x].astype(np.float32) - before[self.box][y, x]
        unchanged = np.exp(-(change * change).sum(axis=1) / _EDGE_NOISE2)
        margin[y, x] += _HYSTERESIS * unchanged * np.where(last[self.box][y, x], 1, -1)
        return margin > 0
