"""Frames reduced to thumbnails."""

from __future__ import annotations

from functools import cached_property

import cv2
import numpy as np

from segtool.arrays import Bytes, Floats
from segtool.io.video import Mark


class Thumbnail:
    """A small RGB copy of a frame."""

    def __init__(self, mark: Mark, thumbnail: Bytes) -> None:
        self.mark, self.time, self.thumbnail = mark, mark.time, thumbnail

    @cached_property
    def grey(self) -> Bytes:
        return np.asarray(cv2.cvtColor(self.thumbnail, cv2.COLOR_RGB2GRAY))


def on_grid(times: Floats, step: float) -> list[int]:
    """The indices of the first time in each `step` seconds, and of the very last."""
    kept = np.diff(np.floor(times / step + 0.01), prepend=-np.inf) != 0
    kept[-1] = True
    return list(np.flatnonzero(kept).tolist())
