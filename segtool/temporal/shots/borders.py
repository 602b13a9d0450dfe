"""Finding the picture within black bars or a fixed template."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Bytes, Floats
from segtool.io.video.frame import Box
from segtool.temporal.shots.constants import SHOTS


def find_picture(greys: Bytes) -> Box:
    """The box outside which some frames hardly differ, or else the whole frame."""
    ranges = np.ptp(greys, axis=0)
    moving = ranges > max(SHOTS.noise, SHOTS.moving * np.quantile(ranges[::2, ::2], 0.95))
    rows, columns = _moving_span(moving.mean(axis=1)), _moving_span(moving.mean(axis=0))
    inside = moving[rows, columns]
    if inside.size < SHOTS.least_picture * moving.size or inside.mean() < SHOTS.filled:
        return 0, 0, moving.shape[1], moving.shape[0]
    return columns.start, rows.start, inside.shape[1], inside.shape[0]


def _moving_span(shares: Floats) -> slice:
    return slice(_border(shares), len(shares) - _border(shares[::-1]))


def _border(shares: Floats) -> int:
    """How many lines at the start hardly move, if they end at a sharp edge."""
    most = shares.max()
    width = int(np.argmax(shares >= most / 2))
    edge = shares[max(width - 2, 0) : width + 2]
    frozen = shares[:width].sum() < SHOTS.frozen * most * width
    return width if frozen and np.ptp(edge) > SHOTS.filled * most else 0
