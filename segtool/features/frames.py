"""What a frame looks like, in a few hundred numbers, and how much two frames differ."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Array, Bytes, Floats, Ints, Mask
from segtool.features.histograms import LABXY_BINS, bhattacharyya_points, labxy_histograms
from segtool.features.lab import rgb_to_lab

GLIMPSE_SIZE = (128, 72)
_LAYOUT_CELLS = 16 * 9

# Half floats keep two hours of video within a few hundred megabytes.
LOOK = np.dtype(
    [
        ("colours", np.float16, LABXY_BINS),  # the Labxy histogram, as a Bhattacharyya point
        ("layout", np.float16, _LAYOUT_CELLS + 2),  # where it is light and dark, and its tint
        ("contrast", np.float32),  # the range of lightness, or the tint if that is stronger
        ("detail", np.float32),  # falls with blur, in a fade and in a dissolve
    ]
)
Looks = Array

# Differences of lightness below this are noise, and must not be scaled up into a layout.
_NOISE = 2
# Slides of one talk differ in layout alone.
_LEAST_COLOUR_CHANGE = 0.05
BLANK_CONTRAST = 8
# Two frames with less change than this show the same shot.
SAME_SHOT = 0.22
_BLOCK = 2048
# A blend has this much of each source, strays from them by at most this part of their distance,
# and has at most this part of their detail. An even mixture of unrelated pictures has 1/√2.
_LEAST_SHARE, _STRAY, _WEAKENED = 0.3, 1 / 3, 0.85


def describe(glimpses: Bytes, *, soft: bool = True) -> Looks:
    """The looks of n frames, from (n, height, width, 3) sRGB pictures of `GLIMPSE_SIZE`."""
    n = len(glimpses)
    lab = _lab(((_sum_blocks(glimpses, 4, np.uint16) + 8) >> 4).astype(np.uint8))
    light = _sum_blocks(lab[..., :1], 2, np.float32).reshape(n, -1) / 4
    tint = lab[..., 1:].mean(axis=(1, 2))
    relief = (light - light.mean(axis=1, keepdims=True)) / np.sqrt(_LAYOUT_CELLS)
    layout = np.hstack([relief, tint / 2])

    looks = np.empty(n, LOOK)
    # Hard bins need more pixels, or the few that cross an edge would look like a change.
    counted = lab if soft else _lab(glimpses[:, ::2, ::2])
    looks["colours"] = bhattacharyya_points(labxy_histograms(counted, soft=soft))
    looks["layout"] = layout / (2 * (_length(layout)[:, None] + _NOISE))
    looks["contrast"] = np.maximum(np.ptp(lab[..., 0], axis=(1, 2)), _length(tint))
    green = glimpses[..., 1].astype(np.float32)
    # The weaker direction counts, since motion smears along one only.
    edges = [_length(np.diff(green, axis=axis).reshape(n, -1)) for axis in (1, 2)]
    looks["detail"] = np.sqrt(edges[0] * edges[1] / green[0].size)
    return looks


def colour_change(a: Looks, b: Looks) -> Floats:
    """The Bhattacharyya distance, from 0 to 1, look by look or from one look to many."""
    return _distance(a["colours"], b["colours"])


def layout_change(a: Looks, b: Looks) -> Floats:
    """0 for one picture in two lights, about 0.7 for unrelated ones, 1 for its negative."""
    return _distance(a["layout"], b["layout"])


def change(a: Looks, b: Looks) -> Floats:
    """From 0 to about 1, and large only if both the colours and the layout differ.

    A moving camera keeps the colours, and a fade or a flash keeps the layout.
    """
    return np.sqrt((colour_change(a, b) + _LEAST_COLOUR_CHANGE) * layout_change(a, b))


def blank(looks: Looks) -> Mask:
    """Frames that are all black, white or grey, by the standard of the others."""
    contrast: Floats = looks["contrast"]
    return contrast < min(BLANK_CONTRAST, contrast.max() / 3)


def blends(looks: Looks, lag: int) -> Ints:
    """The frames that mix two unlike ones `lag` before and after them, as in a dissolve.

    Edges that do not line up weaken each other, and the layout lies in the plane of the sources'.
    """
    detail = looks["detail"]
    sources = (detail[: -2 * lag] + detail[2 * lag :]) / 2
    weak = lag + np.flatnonzero(detail[lag:-lag] < _WEAKENED * sources)
    parts = np.array_split(weak, 1 + len(weak) // _BLOCK)
    return weak[np.concatenate([_mixes(looks[i], looks[i - lag], looks[i + lag]) for i in parts])]


def _mixes(looks: Looks, before: Looks, after: Looks) -> Mask:
    x, a, b = (each["layout"].astype(np.float32) for each in (looks, before, after))
    aa, ab, bb, ax, bx = _dot(a, a), _dot(a, b), _dot(b, b), _dot(a, x), _dot(b, x)
    of_a, of_b = np.array([bb * ax - ab * bx, aa * bx - ab * ax]) / (abs(aa * bb - ab**2) + 1e-9)
    unexplained = _length(x - of_a[:, None] * a - of_b[:, None] * b)
    mixed = (np.minimum(of_a, of_b) > _LEAST_SHARE) & (unexplained < _STRAY * _length(a - b))
    return np.asarray(mixed & (change(before, after) > SAME_SHOT))


def _lab(pictures: Bytes) -> Floats:
    return np.moveaxis(rgb_to_lab(np.concatenate(pictures)), 0, -1).reshape(pictures.shape)


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("...i,...i", a, b))


def _length(vectors: Floats) -> Floats:
    return np.sqrt(_dot(vectors, vectors))


def _distance(a: Floats, b: Floats) -> Floats:
    a, b = np.broadcast_arrays(a, b)
    if a.ndim == 1 or len(a) <= _BLOCK:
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
