"""Tests on the ink of slides and documents, from RGB thumbnails."""

from __future__ import annotations

from functools import cached_property

import cv2
import numpy as np

from segtool.arrays import Bytes, Floats, Mask

_FAINTEST = 0.06  # ink, as a share of the range of grey
_PLAIN = 0.4  # of a page's 4×4 cells have no ink
_SAME = 0.15  # the share of a page's ink that may be lost, as under a pointer
_ADDED = 0.01  # the share of it that must be new in a further stage
_LEAST_TEXT = 0.02  # of the pixels
_SAME_GROUND = 0.65  # the ground's share in a change of text; a thing that moves has more
_SAME_TEXT = 0.45  # the share of the ink that must be found again after a scroll
_ABOVE_CAPTIONS = 0.78  # of the height


class Page:
    """A thumbnail seen as ink on a plain ground."""

    def __init__(self, thumbnail: Bytes) -> None:
        self._grey = cv2.cvtColor(thumbnail, cv2.COLOR_RGB2GRAY)
        self._ground = cv2.medianBlur(self._grey, 5)
        self._ink = self._grey.astype(np.int16) - self._ground
        self._faintest = max(4, _FAINTEST * float(np.ptp(self._grey)))

    @cached_property
    def is_plain(self) -> bool:
        """Whether enough of it is bare for a slide or a document."""
        marks = (abs(self._ink) > self._faintest / 4).astype(np.float32)
        cells = cv2.resize(marks, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
        return bool(np.mean(cells == 0) > _PLAIN)

    def equals(self, other: Page) -> bool:
        return max(self._lost_in(other), other._lost_in(self)) <= _SAME

    def novelty(self, other: Page) -> float:
        """The share of this text that has been scrolled away or replaced; 0 for other pictures.

        Lines of text are too alike for a tracker, and too fine for a smaller thumbnail.
        """
        if not self.is_plain or np.mean(abs(self._ink) > self._faintest) < _LEAST_TEXT:
            return 0
        ground, whole = cv2.norm(self._ground, other._ground), cv2.norm(self._grey, other._grey)
        if ground > _SAME_GROUND * whole or min(self._lost_in(other), other._lost_in(self)) < _SAME:
            return 0
        # Differences along the rows tell words apart, where the lines alone would always match.
        a, b = (np.diff(page._ink, append=0).astype(np.float32) for page in (self, other))
        (x, y), _ = cv2.phaseCorrelate(a.copy(), b.copy())
        moved = cv2.warpAffine(a, np.array([[1, 0, x], [0, 1, y]]), a.shape[::-1])
        shared = (1 - abs(x) / a.shape[1]) * (1 - abs(y) / a.shape[0])
        matches = np.vdot(moved, b) > _SAME_TEXT * np.vdot(moved, moved)
        return 1 - shared if matches else 1

    def is_stage_of(self, other: Page, weights: Floats) -> bool:
        """Whether `other` is this page with more on it, where the weights are high."""
        if not self.is_plain:
            return False
        counted = cv2.resize(weights, self._grey.shape[::-1]) > 0.5
        lost = self._lost_in(other, counted)
        return lost <= _SAME and other._lost_in(self, counted) > _ADDED + 2 * lost

    def _lost_in(self, other: Page, counted: Mask | bool = True) -> float:
        """The share of this page's ink that has faded by half or more in another."""
        inked = (abs(self._ink) > self._faintest) & counted
        inked[int(_ABOVE_CAPTIONS * len(inked)) :] = False
        faded = (self._grey.astype(np.int16) - other._grey) * np.sign(self._ink) > abs(
            self._ink
        ) / 2
        return np.count_nonzero(inked & faded) / (np.count_nonzero(inked) + 20)
