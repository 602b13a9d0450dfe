"""Finding the picture within black bars, a fixed template or blurred copies."""

from __future__ import annotations

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Floats, Mask
from segtool.io.video.frame import Box
from segtool.temporal.shots.constants import SHOTS


def find_picture(greys: Bytes) -> Box:
    """The box outside which some frames are frozen or blurred, or else the whole frame."""
    _, height, width = greys.shape
    moving = _marked(np.ptp(greys, axis=0))
    curvature = np.array([cv2.Laplacian(grey, cv2.CV_16S) for grey in greys[::2]])
    for live in moving & _marked(abs(curvature).max(axis=0)), moving:
        rows, columns = _live_span(live.mean(axis=1)), _live_span(live.mean(axis=0))
        inside = live[rows, columns]
        if SHOTS.least_picture <= inside.size / live.size < 1 and inside.mean() >= SHOTS.filled:
            return columns.start, rows.start, inside.shape[1], inside.shape[0]
    return 0, 0, width, height


def _marked(sizes: Array) -> Mask:
    """The pixels whose value is not negligible among the others."""
    return np.asarray(sizes > max(SHOTS.noise, SHOTS.live * np.quantile(sizes[::2, ::2], 0.95)))


def _live_span(shares: Floats) -> slice:
    return slice(_border(shares), len(shares) - _border(shares[::-1]))


def _border(shares: Floats) -> int:
    """How many lines at the start have few live pixels, if they end at a sharp edge."""
    most = shares.max()
    width = int(np.argmax(shares >= most / 2))
    edge = shares[max(width - 2, 0) : width + 2]
    frozen = shares[:width].sum() < SHOTS.frozen * most * width
    return width if frozen and np.ptp(edge) > SHOTS.filled * most else 0
