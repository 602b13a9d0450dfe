"""Global motion estimation: the camera's pose within a shot, as a shift and a scale."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Array, Floats

WIDTH, HEIGHT = 64, 36
_CENTRE = np.array([WIDTH - 1, HEIGHT - 1], np.float32) / 2
_GRID = np.ascontiguousarray(np.mgrid[4:WIDTH:8, 4:HEIGHT:7].reshape(2, -1).T, np.float32)
_WINDOW = cv2.createHanningWindow((WIDTH, HEIGHT), cv2.CV_32F) ** 0.5
_CRITERIA = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 6, 0.03)
_NEW_ANCHOR = 0.04  # of the view
_CELLS = (8, 6)
# Motion must win in this share of the cells, beyond those in which standing still wins.
# Otherwise a car on a plain road would take the camera along.
_MAJORITY = 0.25
_TO_START = 0.4  # the same, for a camera that has been standing still
_LEAST_SHIFT, _ZOOM = 0.15, 0.7  # pixels, and the share of the cells
_DECISIVE = 1.5  # grey levels, after the contrast is normalised


class Pose(NamedTuple):
    """A pixel p, counted from the picture's centre, shows the point `scale` · p + (x, y)."""

    x: float = 0
    y: float = 0
    scale: float = 1

    def then(self, step: Pose) -> Pose:
        """The pose of a picture that has the pose `step` within this one."""
        scale = self.scale
        return Pose(self.x + scale * step.x, self.y + scale * step.y, scale * step.scale)

    def within(self, other: Pose) -> Pose:
        """This pose in the pixels of another picture."""
        scale = other.scale
        return Pose((self.x - other.x) / scale, (self.y - other.y) / scale, self.scale / scale)

    @property
    def novelty(self) -> float:
        """The share of the larger view that this one and the identity do not have in common."""
        overlap = 1.0
        for shift in (self.x / WIDTH, self.y / HEIGHT):
            overlap *= max(0, min(0.5, shift + self.scale / 2) - max(-0.5, shift - self.scale / 2))
        return 1 - overlap / max(1, self.scale**2)

    def warp(self, picture: Array) -> Array:
        """A picture with this pose, as the identity sees it. NaN marks what it does not cover."""
        x, y = (self.x, self.y) + (1 - self.scale) * _CENTRE
        matrix = np.array([[self.scale, 0, x], [0, self.scale, y]])
        return cv2.warpAffine(picture, matrix, (WIDTH, HEIGHT), borderValue=(np.nan,) * 4)


class _Anchor(NamedTuple):
    grey: Array
    pose: Pose
    travel: float


class CameraTracker:
    """Registers each picture to an anchor, so that a camera that stays does not drift."""

    def __init__(self) -> None:
        self.pose = Pose()
        self.travel = 0.0
        """The length of the camera's path in views, not counting shake."""
        self._anchor: _Anchor | None = None
        self._home: _Anchor | None = None
        """The last anchor at which the camera stood still."""

    def follow(self, grey: Array) -> None:
        """Take the next picture, as `normalised` gives it."""
        # If the old view is back, any motion since then was that of something large.
        if self._home and _is_still(self._home.grey, grey):
            self._anchor = _, self.pose, self.travel = self._home
            return
        anchor, step, matched = self._anchor, Pose(), False
        if anchor and anchor is not self._home and _is_still(anchor.grey, grey):
            self._home, self.pose = anchor, anchor.pose
            return
        if anchor:
            at_home = self._home is not None and self._home.travel == self.travel
            step, matched = register(anchor.grey, grey, _TO_START if at_home else _MAJORITY)
            if matched or step != Pose():
                self.pose = anchor.pose.then(step)
        if step.novelty > _NEW_ANCHOR:
            self.travel += step.novelty
        if step.novelty > _NEW_ANCHOR or not matched:
            # A long zoom must not overflow.
            self.pose = self.pose._replace(scale=min(max(self.pose.scale, 1e-9), 1e9))
            self._anchor = _Anchor(grey, self.pose, self.travel)


def normalised(small: Array) -> Array:
    """The grey levels of an RGB picture of `WIDTH` × `HEIGHT`, at a standard mean and contrast."""
    grey = cv2.cvtColor(small, cv2.COLOR_RGB2GRAY)
    mean, deviation = (float(x[0, 0]) for x in cv2.meanStdDev(grey))
    gain = 40 / (deviation + 8)
    return cv2.addWeighted(grey, gain, grey, 0, 128 - gain * mean)


def _is_still(old: Array, new: Array) -> bool:
    errors = _cell_errors(old.astype(np.float32), new.astype(np.float32))
    return bool(np.count_nonzero(errors > _DECISIVE) < _MAJORITY / 2 * errors.size)


def register(old: Array, new: Array, majority: float = _MAJORITY) -> tuple[Pose, bool]:
    """The pose of `new` within `old`, and whether most of the two then match."""
    before, after = old.astype(np.float32), new.astype(np.float32)
    still = _cell_errors(before, after)
    changed = np.count_nonzero(still > _DECISIVE) / still.size
    if changed < _MAJORITY:
        return Pose(), True
    shift, _ = cv2.phaseCorrelate(after.copy(), before.copy(), _WINDOW)
    # Without a shift, only a zoom is left to find, and that changes nearly every cell.
    if max(map(abs, shift)) < _LEAST_SHIFT and changed < _ZOOM:
        return Pose(), _match(still)
    step = _fit_motion(old, new, shift)
    moved = _cell_errors(before, step.warp(after))
    seen = ~np.isnan(moved)
    still, moved, texture = still[seen], moved[seen], _cell_errors(before, 0)[seen]
    # Plain cells match under any motion, so they are no evidence of one.
    votes = np.count_nonzero((still > 1.2 * moved + 0.5) & (moved < texture))
    votes -= np.count_nonzero(moved > 1.2 * still + 0.5)
    if votes > majority * max(len(still), seen.size / 2):
        return step, _match(moved)
    return Pose(), _match(still)


def _match(errors: Floats) -> bool:
    return bool(np.count_nonzero(errors < 3 * _DECISIVE) > 0.6 * errors.size)


def _fit_motion(old: Array, new: Array, shift: Sequence[float]) -> Pose:
    """Refine a shift by Lucas–Kanade flow on a grid, and a RANSAC fit of a similarity."""
    ends, status, _ = cv2.calcOpticalFlowPyrLK(
        *(new, old, _GRID, _GRID + np.array(shift, np.float32)),
        winSize=(8, 8),
        maxLevel=1,
        criteria=_CRITERIA,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    found = status.ravel() > 0
    if found.sum() >= 6:
        points = _GRID[found] - _CENTRE, ends[found] - _CENTRE
        fit, inliers = cv2.estimateAffinePartial2D(
            *points, ransacReprojThreshold=0.7, maxIters=40, refineIters=2
        )
        if fit is not None and inliers.sum() > found.sum() / 3 and 0.7 < fit[0, 0] < 1.4:
            return Pose(float(fit[0, 2]), float(fit[1, 2]), float(np.hypot(*fit[:, 0])))
    return Pose(shift[0], shift[1])


def _cell_errors(a: Floats, b: Floats | float) -> Floats:
    """The mean absolute difference in each cell, less that of the local brightness."""
    error = a - b
    error -= cv2.sepFilter2D(error, -1, _BOX, _BOX)
    return np.asarray(cv2.resize(abs(error), _CELLS, interpolation=cv2.INTER_AREA))


_BOX = np.full(5, 0.2, np.float32)
