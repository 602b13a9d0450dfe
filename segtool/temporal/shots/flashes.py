"""Flashes, which belong to their shot but should not stand for it."""

from __future__ import annotations

from collections.abc import Collection

import cv2
import numpy as np

from segtool.arrays import Mask
from segtool.temporal.shots.constants import SHOTS
from segtool.temporal.shots.scoring import Scores
from segtool.temporal.shots.transitions import runs


def find_flashes(scores: Scores, starts: Collection[int]) -> Mask:
    """Brief peaks of brightness, by a top-hat filter, unless a peak is a shot of its own."""
    rate = (len(scores) - 1) / max(np.ptp(scores["time"]), 1e-6)
    reach = min(round(SHOTS.flash * rate / 2), len(scores))
    brightness, kernel = np.array([scores["brightness"]]), np.ones((1, 2 * reach + 1), np.uint8)
    rise = cv2.morphologyEx(brightness, cv2.MORPH_TOPHAT, kernel)[0]
    flashes: Mask = rise > SHOTS.glare * scores["contrast"]
    bounds = [0, *starts, len(scores)]
    for first, stop in runs(flashes):
        flashes[first:stop] = sum(first <= bound <= stop for bound in bounds) < 2
    return flashes
