"""Finding what is not specimen: the black around a round field of view, data bars, scale bars."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Array, Floats, Mask
from segtool.boxes import Box
from segtool.io.pixels import Pixels

_OVERVIEW_SIDE = 400
# Shares of the picture's range: what counts as white or black ink, and as one flat colour.
_INK, _FLAT = 0.2, 0.02


class Circle(NamedTuple):
    y: float
    x: float
    radius: float


class Specimen(NamedTuple):
    """What lies within the field of view, and outside the boxes."""

    field: Circle | None = None
    data_bars: tuple[Box, ...] = ()
    scale_bars: tuple[Box, ...] = ()

    @property
    def left_out(self) -> list[str]:
        names = "the black around a round field of view", "a data bar", "a scale bar"
        return [name for name, found in zip(names, self, strict=True) if found]

    def within(self, pixels: Pixels, box: Box) -> Pixels:
        """Mark what is not specimen as no data, in the pixels that cover `box`."""
        if not self.left_out:
            return pixels
        inside = np.ones(box.shape, bool) if pixels.valid is None else pixels.valid.copy()
        if field := self.field:
            y, x = np.ogrid[box.slices]
            inside &= abs(x - field.x) ** 2 < field.radius**2 - (y - field.y) ** 2
        for part in (bar.clipped(box) for bar in (*self.data_bars, *self.scale_bars)):
            if min(part.shape) > 0:
                inside[part.within(box)] = False
        return replace(pixels, valid=inside)


def find_specimen(values: Array) -> Specimen:
    """Examine an H×W×C picture. O(N)."""
    grey = values.max(axis=2).astype(np.float32)
    if min(grey.shape) < 64 or not np.ptp(grey):
        return Specimen()
    grey -= grey.min()
    grey /= grey.max()
    height, width = grey.shape
    top, bottom = _data_bar_height(grey), height - _data_bar_height(grey[::-1])
    bars = (Box(0, 0, top, width), Box(bottom, 0, height, width))
    rest = grey[top:bottom]
    scale_bars = (box for lightness in (rest, 1 - rest) for box in _scale_bars(lightness))
    field = _round_field(rest)
    return Specimen(
        field and field._replace(y=field.y + top),
        tuple(bar for bar in bars if bar.shape[0]),
        tuple(box._replace(top=box.top + top, bottom=box.bottom + top) for box in scale_bars),
    )


def _round_field(grey: Floats) -> Circle | None:
    """Fit a circle to the outline of a bright area that reaches no corner."""
    step = max(1, max(grey.shape) // _OVERVIEW_SIDE)
    small = cv2.medianBlur(np.ascontiguousarray(grey[::step, ::step]), 5)
    (height, width), black = (
        small.shape,
        float(np.median(small[:: len(small) - 1, :: small.shape[1] - 1])),
    )
    middle = float(np.median(small[height // 4 : -height // 4, width // 4 : -width // 4]))
    if black > 0.3 * middle or middle < 0.05:
        return None
    lit = (small > black + 0.4 * (middle - black)).view(np.uint8)
    outlines = cv2.findContours(lit, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    x, y = max(outlines, key=cv2.contourArea)[:, 0].T.astype(float)
    free = (x > 0) & (y > 0) & (x < width - 1) & (y < height - 1)
    x, y, used = x[free], y[free], np.ones(np.count_nonzero(free), bool)
    if len(x) < min(height, width) / 2:
        return None
    for _ in range(3):  # dark objects on the rim dent the outline, so refit without the dents
        design = np.column_stack([2 * x, 2 * y, np.ones_like(x)])
        centre_x, centre_y, _ = np.linalg.lstsq(design[used], (x * x + y * y)[used], rcond=None)[0]
        radii = np.hypot(x - centre_x, y - centre_y)
        radius = float(np.median(radii))
        used = radii >= np.quantile(radii, 0.3)
    is_round = np.mean(abs(radii - radius) < max(1, 0.015 * radius)) > 0.7
    if not is_round or not 0.3 * min(height, width) < radius < np.hypot(height, width):
        return None
    # The rim is blurred, so the field ends a little inside it.
    return Circle(centre_y * step, centre_x * step, (0.97 * radius - 1) * step)


def _data_bar_height(grey: Floats) -> int:
    """Measure a flat band with lettering at the top, which a straight edge parts from the rest."""
    rows = grey[: len(grey) // 3]
    for height in np.flatnonzero(np.mean(np.diff(rows, axis=0) != 0, axis=1) > 0.7) + 1:
        bar, (before, after) = rows[:height], rows[height - 1 : height + 1]
        if height < 8 or abs(np.median(after - before)) < 2 * _FLAT:
            continue
        deviations = abs(bar - np.median(bar))
        is_flat = np.mean(deviations < _FLAT) > 0.5 and np.mean(deviations[-1] < 3 * _FLAT) > 0.9
        if is_flat and np.mean(deviations > 0.5) > 0.003:
            return int(height) + 3  # a rule often runs along it
    return 0


def _scale_bars(grey: Floats) -> list[Box]:
    """Find long, white, level bars near the top or bottom, each with the lettering around it."""
    (height, width), ink = grey.shape, grey > 1 - _INK
    if np.count_nonzero(ink) > ink.size / 2:
        return []
    line = np.ones((1, max(21, width // 30) | 1), np.uint8)
    # An opening leaves a bar without its ticks, and without any letters that touch it.
    opened = cv2.morphologyEx(ink.view(np.uint8), cv2.MORPH_OPEN, line)
    whole, found = Box(0, 0, height, width), []
    for x, y, length, thickness, area in cv2.connectedComponentsWithStats(opened)[2][1:].tolist():
        bar = Box(y, x, y + thickness, x + length)
        is_bar = area > 0.95 * length * thickness and 5 * thickness <= length < 0.6 * width
        if is_bar and min(y, height - y) < height / 4 and _is_drawn(grey, bar):
            found.append(_with_lettering(bar, ink, whole))
    return found if len(found) <= 2 else []  # more of them are the specimen's own rods


def _is_drawn(grey: Floats, bar: Box) -> bool:
    """Test whether a bar is of one even shade, and stands out along both of its long sides."""
    if bar.shape[0] < 2 or bar.top < 2 or bar.bottom + 2 > len(grey):
        return False
    rows = [bar.top - 2, (bar.top + bar.bottom) // 2, bar.bottom + 1]
    above, own, below = grey[rows, bar.left + 1 : bar.right - 1]
    stands_out = min(np.mean(own - above > 0.15), np.mean(own - below > 0.15)) > 0.8
    return bool(stands_out and np.median(abs(own - np.median(own))) < _FLAT and own.mean() > 0.9)


def _with_lettering(bar: Box, ink: Mask, whole: Box) -> Box:
    """Grow a bar's box over the chain of marks in its ink that lie within a letter's height."""
    reach = max(12, round(0.04 * whole.bottom))
    near = Box(
        bar.top - 3 * reach, bar.left - 6 * reach, bar.bottom + 3 * reach, bar.right + 6 * reach
    ).clipped(whole)
    marks = ink[near.slices].astype(np.uint8)
    chains = cv2.connectedComponents(cv2.dilate(marks, np.ones((reach | 1, reach | 1), np.uint8)))[
        1
    ]
    own = chains == chains[bar.top - near.top, bar.left - near.left]
    x, y, width, height = cv2.boundingRect(marks * own)
    return Box(near.top + y, near.left + x, near.top + y + height, near.left + x + width).grown(
        4, whole
    )
