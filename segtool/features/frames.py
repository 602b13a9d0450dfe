"""Frame descriptors of a few hundred numbers, and distances between them."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Array, Bytes, Floats, Mask
from segtool.features.histograms import LABXY_BINS, bhattacharyya_points, labxy_histograms
from segtool.features.lab import rgb_to_lab

THUMBNAIL_SIZE = (128, 72)
_LAYOUT_CELLS = 16 * 9

# Half floats keep two hours of video within a few hundred megabytes.
DESCRIPTOR = np.dtype(
    [
        ("colours", np.float16, LABXY_BINS),  # the Labxy histogram, as a Bhattacharyya point
        ("layout", np.float16, _LAYOUT_CELLS + 2),  # where it is light and dark, and its tint
        ("contrast", np.float32),  # the range of lightness, or the tint if that is stronger
        ("detail", np.float32),  # falls with blur, in a fade and in a dissolve
    ]
)
Descriptors = Array

# Differences of lightness below this are noise, and must not be scaled up into a layout.
_NOISE = 2
# Slides of one talk differ in layout alone.
_LEAST_COLOUR_CHANGE = 0.05
_BLANK_CONTRAST = 8
# Two frames with less change than this show the same shot.
SAME_SHOT = 0.22
_BLOCK = 2048


def describe(thumbnails: Bytes, *, soft: bool = True) -> Descriptors:
    """The descriptors of n frames, from (n, height, width, 3) sRGB pictures of `THUMBNAIL_SIZE`."""
    n = len(thumbnails)
    lab = _lab(((_sum_blocks(thumbnails, 4, np.uint16) + 8) >> 4).astype(np.uint8))
    light = _sum_blocks(lab[..., :1], 2, np.float32).reshape(n, -1) / 4
    tint = lab[..., 1:].mean(axis=(1, 2))
    relief = (light - light.mean(axis=1, keepdims=True)) / np.sqrt(_LAYOUT_CELLS)
    layout = np.hstack([relief, tint / 2])

    descriptors = np.empty(n, DESCRIPTOR)
    # Hard bins need more pixels, or the few that cross an edge would look like a change.
    counted = lab if soft else _lab(thumbnails[:, ::2, ::2])
    descriptors["colours"] = bhattacharyya_points(labxy_histograms(counted, soft=soft))
    descriptors["layout"] = layout / (2 * (_length(layout)[:, None] + _NOISE))
    descriptors["contrast"] = np.maximum(np.ptp(lab[..., 0], axis=(1, 2)), _length(tint))
    green = thumbnails[..., 1].astype(np.float32)
    # The weaker direction counts, since motion smears along one only.
    edges = [_length(np.diff(green, axis=axis).reshape(n, -1)) for axis in (1, 2)]
    descriptors["detail"] = np.sqrt(edges[0] * edges[1] / green[0].size)
    return descriptors


def sharpness(thumbnail: Bytes) -> float:
    """Measure sharpness as the geometric mean of the gradients across and down."""
    green = thumbnail[..., 1].astype(np.float32)
    down, across = (np.diff(green, axis=axis).ravel() for axis in (0, 1))
    return float((down @ down * (across @ across)) ** 0.25 / np.sqrt(green.size)) + 0.1


def colour_change(a: Descriptors, b: Descriptors) -> Floats:
    """The Bhattacharyya distance, from 0 to 1, pair by pair or from one frame to many."""
    return _distance(a["colours"], b["colours"])


def layout_change(a: Descriptors, b: Descriptors) -> Floats:
    """The layout distance: 0 under other light, about 0.7 if unrelated, 1 for the negative."""
    return _distance(a["layout"], b["layout"])


def change(a: Descriptors, b: Descriptors) -> Floats:
    """The geometric mean of the colour and layout distances, from 0 to about 1.

    A moving camera keeps the colours, and a fade or a flash keeps the layout.
    """
    return np.sqrt((colour_change(a, b) + _LEAST_COLOUR_CHANGE) * layout_change(a, b))


def blank(descriptors: Descriptors) -> Mask:
    """Find the frames that are all black, white or grey, relative to the others' contrast."""
    contrast: Floats = descriptors["contrast"]
    return contrast < min(_BLANK_CONTRAST, contrast.max() / 3)


def _lab(pictures: Bytes) -> Floats:
    return np.moveaxis(rgb_to_lab(np.concatenate(pictures)), 0, -1).reshape(pictures.shape)


def _length(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("...i,...i", vectors, vectors)))


def _distance(a: Floats, b: Floats) -> Floats:
    a, b = np.broadcast_arrays(a, b)
    if a.ndim != 2 or len(a) <= _BLOCK:
        return _length(np.subtract(a, b, dtype=np.float32))
    blocks = (slice(at, at + _BLOCK) for at in range(0, len(a), _BLOCK))
    return np.concatenate([_distance(a[block], b[block]) for block in blocks])


def _sum_blocks(pictures: Array, side: int, dtype: type) -> Array:
    """Sum squares of pixels in (n, height, width, channels) pictures."""
    n, height, width, channels = pictures.shape
    rows = pictures.reshape(-1, side, width * channels).sum(axis=1, dtype=dtype)
    # Channel by channel, since NumPy is slow where the last axis is short.
    sums = [sum(plane.T) for plane in np.moveaxis(rows.reshape(-1, side, channels), 2, 0)]
    return np.stack(sums, axis=1).reshape(n, height // side, width // side, channels)
