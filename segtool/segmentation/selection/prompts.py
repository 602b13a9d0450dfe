"""What a user says about one object: a box around it, and pixels on and off it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from segtool.arrays import Ints
from segtool.boxes import Box
from segtool.segmentation.selection.constants import SELECTION

NO_PIXELS: Ints = np.empty((0, 2), np.intp)


class Prompt(NamedTuple):
    """An empty prompt asks for the main subject. Pixels are rows of (y, x) in the picture."""

    box: Box | None = None
    inside: Ints = NO_PIXELS
    outside: Ints = NO_PIXELS

    @property
    def kind(self) -> str:
        """The name of the model that answers it."""
        return "box" if self.box else "marks" if len(self.inside) else "subject"

    def crop(self, shape: tuple[int, ...]) -> Box:
        """Find the part of a picture to work on: the box with a margin, or else all of it."""
        whole = Box(0, 0, shape[0], shape[1])
        if self.box is None:
            return whole
        shared = SELECTION.least_margin + SELECTION.area_margin * math.prod(self.box.shape) ** 0.5
        down, across = (round(shared + SELECTION.side_margin * x) for x in self.box.shape)
        top, left, bottom, right = self.box
        return Box(top - down, left - across, bottom + down, right + across).clipped(whole)
