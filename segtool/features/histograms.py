"""Joint histograms of colour and position (Sheikh et al. 2007, §5)."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats

COLOUR_BINS, PLACE_BINS = 5, 2
LABXY_BINS = COLOUR_BINS**3 * PLACE_BINS**2
# Few colours in a photo lie beyond; spanning all of sRGB would put nearly all in the middle bin.
_CHROMA_LIMIT = 60


def labxy_histograms(lab: Floats, *, soft: bool = False) -> Floats:
    """The 5×5×5×2×2 histograms of Lab pictures: (..., height, width, 3) to (..., 500).

    Each sums to 1 and is ordered by L, a, b, x, y. With `soft`, a pixel is shared between
    neighbouring bins, so that a slight change of light or framing changes the histogram slightly.
    """
    *batch, height, width, _ = lab.shape
    low = np.array([[0], [-_CHROMA_LIMIT], [-_CHROMA_LIMIT]], np.float32)
    span = np.array([[100], [2 * _CHROMA_LIMIT], [2 * _CHROMA_LIMIT]], np.float32)
    across, down = (
        _memberships((np.arange(n, dtype=np.float32) + 0.5) / n, PLACE_BINS, soft)
        for n in (width, height)
    )
    place = (across[:, None, None, :] * down[None, :, :, None]).reshape(PLACE_BINS**2, -1)
    histograms = []
    for picture in lab.reshape(-1, height * width, 3):
        light, a, b = _memberships((picture.T - low) / span, COLOUR_BINS, soft)
        # A pixel's share of a bin is a product of five memberships, so the sum is a matrix product.
        counts = _products(light, a) @ _products(b, place).T
        histograms.append(counts / (height * width))
    return np.array(histograms, np.float32).reshape(*batch, LABXY_BINS)


def bhattacharyya_points(histograms: Floats) -> Floats:
    """Points whose Euclidean distance is the histograms' Bhattacharyya distance, √(1 − ρ)."""
    return np.sqrt(histograms / 2)


def _memberships(values: Floats, bins: int, soft: bool) -> Floats:
    """(..., n) values from 0 to 1 give (..., bins, n) weights."""
    position = np.ascontiguousarray(values) * bins
    position = (position - 0.5 if soft else np.floor(position)).clip(0, bins - 1)
    weights = position[..., None, :] - np.arange(bins, dtype=np.float32)[:, None]
    np.subtract(1, np.abs(weights, out=weights), out=weights)
    return weights.clip(0, 1, out=weights)


def _products(first: Floats, second: Floats) -> Floats:
    return (first[:, None] * second).reshape(-1, first.shape[1])
