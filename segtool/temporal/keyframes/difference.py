"""Change detection between two frames of a shot, after camera motion and lighting are removed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Floats
from segtool.features.frames import Descriptors, describe, sharpness
from segtool.io.video import Mark
from segtool.temporal.keyframes.camera import (
    HEIGHT,
    WIDTH,
    CameraTracker,
    Pose,
    normalised,
    register,
)
from segtool.temporal.keyframes.pages import Page

# From log RGB to lightness and two opponent colours. Shadows change the lightness alone, so it
# counts for less.
_OPPONENT = np.array([[0.3, 0.5, 0.2, 0], [1.4, -1.4, 0, 0], [0.6, 0.6, -1.2, 0]], np.float32)
_NOISE = 0.1  # of log intensity: a pixel counts as changed from here, and fully at twice this
_MISALIGNMENT = 0.3  # of the range within 3×3 pixels
_BINS, _RANGES = (16, 10, 10), (-1.5, 1.5, -1.2, 1.2, -1.2, 1.2)
_NEIGHBOURS, _SURROUNDINGS = np.ones((3, 3), np.uint8), np.ones((5, 5), np.uint8)
_SQUARES = np.array([[1, 1, 1]], np.float32)
_WHITE = 235  # averaging blurs the edge of what is clipped
_SHAKE = 0.1  # pixels
_SPARSE, _SHADING_STEPS = np.s_[..., 1::3, 1::3], 4
_Y, _X = np.mgrid[-1 : 1 : HEIGHT * 1j, -1 : 1 : WIDTH * 1j].astype(np.float32)
_SURFACES = np.array([_X**i * _Y**j for i in range(4) for j in range(4 - i)])
_CUBICS, _SPARSE_CUBICS = (x.reshape(len(x), -1) for x in (_SURFACES, _SURFACES[_SPARSE]))
_CUBIC_FIT = np.linalg.pinv(_SPARSE_CUBICS)


@dataclass(eq=False)
class Look:
    """A frame's features for change detection, with the camera's pose."""

    mark: Mark
    thumbnail: Bytes
    grey: Array
    planes: Floats
    """Log red, green and blue relative to the mean level, and the local contrast."""
    white: float
    """The value at which those channels are clipped."""
    pose: Pose
    travel: float
    speed: float
    """Of the camera, in views a second."""

    def novelty(self, other: Look) -> float:
        """The share of the view that the two do not have in common."""
        return self.pose.within(other.pose).novelty

    def relocalised(self, other: Look) -> Look:
        """Register directly to an earlier look, if they match, since chained poses drift."""
        if self.travel == other.travel:
            return self
        step, matched = register(other.grey, self.grey)
        return replace(self, pose=other.pose.then(step)) if matched else self

    @cached_property
    def descriptor(self) -> Descriptors:
        """The descriptor of a brightened copy: a dim picture's colours would all share a bin."""
        gain = min(max(160 / (float(self.thumbnail.max()) + 1), 1), 8)
        brightened: Array = cv2.convertScaleAbs(self.thumbnail, alpha=gain)
        return describe(brightened[None])[0]  # type: ignore[no-any-return]

    @cached_property
    def page(self) -> Page:
        return Page(self.thumbnail)

    @cached_property
    def sharpness(self) -> float:
        """Sharpness, discounted by the camera's speed: a thumbnail is too small to show blur."""
        return sharpness(self.thumbnail) / (1 + self.speed)


class Observer:
    """Turns the successive thumbnails of one shot into looks."""

    def __init__(self) -> None:
        self._camera, self._time = CameraTracker(), -np.inf

    def __call__(self, mark: Mark, thumbnail: Bytes) -> Look:
        camera, before = self._camera, self._camera.pose
        small = cv2.resize(thumbnail, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)
        camera.follow(grey := normalised(small))
        speed = camera.pose.within(before).novelty / max(mark.time - self._time, 0.1)
        self._time = mark.time
        return Look(mark, thumbnail, grey, *_planes(small), camera.pose, camera.travel, speed)


class Difference:
    """Where and how two looks differ. `weights` say how much each pixel counts."""

    def __init__(self, a: Look, b: Look, weights: Floats | float = 1) -> None:
        pose = b.pose.within(a.pose)
        self._a, self._b = a.planes, b.planes
        if max(abs(pose.x), abs(pose.y), abs(pose.scale - 1) * WIDTH / 2) > _SHAKE:
            self._b = pose.warp(b.planes)
        gains = _medians((self._a[1::3, 1::3] - self._b[1::3, 1::3]).reshape(-1, 4))
        # Clip both at the lower white level, so that saturation is no change.
        white = tuple(min(a.white, b.white + gain) for gain in gains)
        brightened = cv2.add(self._b, tuple(gains))
        residual: Array = cv2.transform(
            cv2.min(self._a, white) - cv2.min(brightened, white), _OPPONENT
        )
        unseen = np.isnan(self._b[..., 0])
        residual[..., 0] -= _shading(np.where(unseen, np.inf, residual[..., 0]))
        residual[unseen] = 0
        # What is left of the lighting is smooth and faint.
        residual -= cv2.blur(residual.clip(-_NOISE, _NOISE), (15, 15))
        self._residual = residual
        excess: Array = cv2.sqrt(cv2.transform(residual * residual, _SQUARES))
        excess -= _MISALIGNMENT * np.fmin(self._a[..., 3], self._b[..., 3])
        # Blur lowers the contrast everywhere, and shifts pixels by about as much.
        excess -= abs(gains[3])
        changed = (excess / _NOISE - 1).clip(0, 1)
        # Single pixels are aliasing, or shake that was not followed.
        changed *= (4 * cv2.blur(changed, (3, 3)) - 0.6).clip(0, 1)
        self.changed: Floats = changed * weights
        self.area = float(cv2.mean(self.changed)[0])

    def turnover(self) -> float:
        """The area whose colours are new or gone; next to none if something has only moved.

        It is the squared Hellinger distance between the histograms around the changed pixels.
        """
        changed = (self.changed > 0.3).view(np.uint8)
        if not cv2.countNonZero(changed):
            return 0
        around = cv2.dilate(changed, _SURROUNDINGS)
        own = cv2.transform(self._a, _OPPONENT)
        other = cv2.subtract(own, self._residual, own.copy(), changed)
        counts = [cv2.calcHist([x], [0, 1, 2], around, _BINS, _RANGES) for x in (own, other)]
        a, b = np.sqrt(_SMOOTH_LIGHT @ np.reshape(counts, (2, _BINS[0], -1)) @ _SMOOTH_COLOUR)
        return float(cv2.norm(a, b, cv2.NORM_L2SQR)) / changed.size

    def arrival(self) -> float:
        """Compare the edge strength along the changed regions' outlines, from −1 to 1.

        It is positive if a thing has come, and negative if one has gone.
        """
        outline = cv2.morphologyEx(self.changed, cv2.MORPH_GRADIENT, _NEIGHBOURS)
        a, b = (float(np.nansum(x[..., 3] * outline)) for x in (self._a, self._b))
        return (b - a) / (a + b + 1e-9)


def _planes(small: Array) -> tuple[Floats, float]:
    level = sum(cv2.mean(small)) / 3
    # The offset keeps the logarithm from amplifying the noise in shadows.
    offset = 0.3 * level + 5
    table = np.log((np.arange(256, dtype=np.float32) + offset) / (level + offset))
    planes = cv2.LUT(cv2.cvtColor(small, cv2.COLOR_RGB2RGBA), table)
    ranges = cv2.morphologyEx(cv2.transform(planes, _OPPONENT), cv2.MORPH_GRADIENT, _NEIGHBOURS)
    planes[..., 3] = cv2.sqrt(cv2.transform(ranges * ranges, _SQUARES))
    return np.asarray(planes), float(table[_WHITE])


def _shading(lightness: Floats) -> Floats:
    """Fit a cubic surface to a change of lightness, as of a cloud's shadow. It skips outliers."""
    samples = lightness[_SPARSE].ravel()
    terms = np.zeros(len(_CUBICS), np.float32)
    for _ in range(_SHADING_STEPS):
        errors = samples - terms @ _SPARSE_CUBICS
        terms += np.where(abs(errors) < 2 * _NOISE, errors, 0) @ _CUBIC_FIT
    return np.asarray(terms @ _CUBICS).reshape(lightness.shape)


def _medians(rows: Floats) -> list[float]:
    """The median of each column, over the rows without NaN; 0 if there are none."""
    ordered = np.sort(rows.T)
    count = len(rows) - np.count_nonzero(np.isnan(ordered[0]))
    return list(ordered[:, count // 2].tolist()) if count else [0.0] * len(ordered)


def _smoothing(bins: int) -> Floats:
    kernel = np.eye(bins) + 0.3 * (np.eye(bins, k=1) + np.eye(bins, k=-1))
    return np.asarray(kernel / kernel.sum(axis=1, keepdims=True), np.float32)


_SMOOTH_LIGHT = _smoothing(_BINS[0]).T
_SMOOTH_COLOUR = np.kron(_smoothing(_BINS[1]), _smoothing(_BINS[2]))
