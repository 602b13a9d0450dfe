"""The search region around an object, resampled to a working resolution."""

from __future__ import annotations

import math
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Floats, Mask
from segtool.features.scale import Shape, bounding_box
from segtool.temporal.follow.constants import FOLLOWING


class Crop(NamedTuple):
    """A box in the frame's pixels, and the shape of its working copy."""

    top: int
    left: int
    bottom: int
    right: int
    shape: Shape

    @classmethod
    def of(cls, low: Array, high: Array, frame: Shape) -> Crop:
        """Make the crop between two corners (y, x), clipped to the frame."""
        top, left = np.clip(low, 0, np.subtract(frame, 1)).astype(int).tolist()
        bottom, right = np.clip(np.ceil(high), (top + 1, left + 1), frame).astype(int).tolist()
        sides = bottom - top, right - left
        zoom = min(FOLLOWING.most_zoom, math.sqrt(FOLLOWING.working_pixels / math.prod(sides)))
        return cls(top, left, bottom, right, tuple(max(1, round(x * zoom)) for x in sides))

    @classmethod
    def whole(cls, frame: Shape) -> Crop:
        """Make the crop of a whole frame, at its own resolution."""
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
        """Make the next crop for an object with this mask, which moves that many pixels a frame.

        Its sides lie on a coarse grid, so that the working pixels mostly stay where they were.
        """
        ends = np.array([(side.start, side.stop) for side in bounding_box(mask)]).T
        low, high = self.corner + ends * self.spacing
        side = math.sqrt(math.prod(frame))
        step = round(max(FOLLOWING.least_margin, FOLLOWING.frame_margin * side))
        margin = step + max(FOLLOWING.object_margin * math.sqrt(np.prod(high - low)), 2 * speed)
        low, high = (step * np.rint(x / step) for x in (low - margin, high + margin))
        return Crop.of(low, high, frame)

    def at_least(self, other: Crop, frame: Shape) -> Crop:
        """Grow the crop about its centre to the size of another."""
        size, least = (x.spacing * x.shape for x in (self, other))
        more = np.maximum(least - size, 0) / 2
        return Crop.of(self.corner - more, self.corner + size + more, frame)

    def extract(self, picture: Array) -> Array:
        """Cut the box from a frame, and resize it to the working copy."""
        how = cv2.INTER_AREA if self.spacing.min() >= 1 else cv2.INTER_LINEAR
        return cv2.resize(picture[self.box], self.shape[::-1], interpolation=how)

    def resample(self, values: Floats, source: Crop) -> Floats:
        """Resample a map of another crop's working copy to this one's, with 0 outside it."""
        scale = self.spacing / source.spacing
        shift = (self.corner - source.corner + self.spacing / 2) / source.spacing - 0.5
        matrix = np.array([[scale[1], 0, shift[1]], [0, scale[0], shift[0]]])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return np.asarray(cv2.warpAffine(values, matrix, self.shape[::-1], flags=flags))

    def enlarged(self, values: Floats) -> Floats:
        """Resize a map of the working copy to the size of the box."""
        return np.asarray(cv2.resize(values, (self.right - self.left, self.bottom - self.top)))

    def full_size_mask(
        self, probability: Floats, picture: Bytes, before: Bytes, last: Mask
    ) -> Mask:
        """Upsample a probability map to a mask of the box, snapped to the picture's edges. O(N).

        Near the border, each full-size pixel is projected onto the line between the local mean
        colours of object and background, as in matting. Without contrast the border stays smooth.
        A pixel whose colour is as in the frame `before` leans to its `last` label, against flicker.
        """
        copy = self.extract(picture).astype(np.float32)
        window = (FOLLOWING.matting_window,) * 2
        inside, outside = (
            cv2.blur(copy * weight[..., None], window).reshape(-1, 3)
            / (cv2.blur(weight, window).reshape(-1, 1) + 1e-12)
            for weight in (probability**4 + 1e-9, (1 - probability) ** 4 + 1e-9)
        )
        likely = (cv2.GaussianBlur(probability, (5, 5), 1) > 0.5).astype(np.float32)
        margin = self.enlarged(np.asarray(cv2.GaussianBlur(likely, (7, 7), 1.3))) - 0.5
        y, x = np.nonzero(abs(margin) < FOLLOWING.matting_weight / 2)
        rows, columns = ((np.column_stack([y, x]) + 0.5) / self.spacing).astype(np.intp).T
        inside, outside = (each[rows * self.shape[1] + columns] for each in (inside, outside))
        axis, offset = inside - outside, picture[self.box][y, x] - (inside + outside) / 2
        noise2 = FOLLOWING.matting_noise2
        along = (axis * offset).sum(axis=1) / ((axis * axis).sum(axis=1) + noise2)
        margin[y, x] += FOLLOWING.matting_weight * along.clip(-0.5, 0.5)
        change = picture[self.box][y, x].astype(np.float32) - before[self.box][y, x]
        unchanged = np.exp(-(change * change).sum(axis=1) / noise2)
        margin[y, x] += FOLLOWING.hysteresis * unchanged * np.where(last[self.box][y, x], 1, -1)
        return margin > 0
