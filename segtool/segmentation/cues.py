"""What the contrast merge sees of a picture: edges, and words for colour and texture."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.engine.kmeans import kmeans
from segtool.features.lab import blurred
from segtool.features.scale import extended, shape_within, shrunk
from segtool.native import _core

WORKING_PIXELS = 481 * 321
"""Larger pictures are analysed in a copy of this size, that of the photos used for tuning."""

_GRADIENT_STEPS = np.array([0.5, 1.5, 3.5, 8], np.float32)
_ORIENTATIONS = 4
COLOUR_WORDS = 32
WORDS = COLOUR_WORDS + 1 + len(_GRADIENT_STEPS) * _ORIENTATIONS

_LEAST_SPREAD = 18  # a standard deviation, in Lab
_MOST_GAIN = 6
_FLOOR_WINDOW = 13
_MIXED = 6  # a pixel counts half if its gradient is this many times the least nearby
_CHROMA_WEIGHT = 2.5  # hue tells objects apart better than shading does
_COLOURFUL = 4  # the least spread, in a second direction, of a colour photo
_PALETTE_SAMPLES = 1024
_PALETTE_BLUR = 1.5
_EDGE_BLUR = 0.7


@dataclass(frozen=True)
class Cues:
    """Maps of the working copy. Pixels without data hold the values of their nearest data."""

    maps: Floats
    """3×h×w: the lightness, the size of the fine gradient, and the weight of each pixel, which is
    low on a sharp edge, where colours mix, and 0 without data."""
    words: Ints
    """2×h×w: each pixel's colour word, and its texture word, numbered after the colours."""
    soft_assignment: Floats
    """Row i spreads colour word i over similar words, and sums to 1."""
    greyness: float
    """1 if all colours lie on a line, as in a grey or sepia photo; 0 for a colour photo."""


def find_cues(planes: Floats) -> Cues:
    """From unscaled, unblurred Lab, grey or bands of any size. O(N)."""
    planes = shrunk(planes, shape_within(planes.shape[1:], WORKING_PIXELS))
    valid = ~np.isnan(planes[0])
    planes = extended(contrast_normalised(planes))
    maps, words = np.zeros((3, *valid.shape), np.float32), np.empty((2, *valid.shape), np.int32)
    lightness, edges, weights = maps
    smooth = blurred(planes, _EDGE_BLUR)
    if len(planes) == 3:
        lightness[:] = planes[0]
        planes[1:] *= _CHROMA_WEIGHT
    else:
        lightness[:] = planes.sum(axis=0) / math.sqrt(len(planes))
    for plane in smooth:
        _core.add_squared_gradient(plane, edges)
    np.sqrt(edges, out=edges)
    np.multiply(_purity(edges), valid, out=weights)
    textured = smooth if len(planes) in (1, 3) else blurred(maps[:1], _EDGE_BLUR)
    _core.texture_words(textured[0], _GRADIENT_STEPS, COLOUR_WORDS, words[1])
    samples = _samples(planes, valid)
    return Cues(maps, words, _colour_words(planes, samples, words[0]), _greyness(samples))


def contrast_normalised(planes: Floats) -> Floats:
    """Scaled so that any number of bands weigh as one, and a dull picture as a modest photo."""
    import cv2

    scale = 1 if len(planes) == 3 else 1 / math.sqrt(len(planes))
    valid = ~np.isnan(planes[0])
    mask = None if valid.all() else valid.view(np.uint8)
    spread = scale * math.hypot(*(cv2.meanStdDev(p, mask=mask)[1].item() for p in planes))
    return planes * (scale * max(1, _LEAST_SPREAD / max(spread, _LEAST_SPREAD / _MOST_GAIN)))


def _purity(edges: Floats) -> Floats:
    """Near 0 where the gradient far exceeds the least one nearby, and near 1 elsewhere."""
    import cv2

    floor = cv2.erode(cv2.blur(edges, (3, 3)), np.ones((_FLOOR_WINDOW, _FLOOR_WINDOW), np.uint8))
    excess = np.square(edges / (_MIXED * (floor + 0.25)))
    return np.asarray(1 / (1 + excess * excess) + 1e-3, np.float32)


def _samples(colours: Floats, valid: Mask) -> Floats:
    """Steps of the golden ratio cover the picture evenly and fall in with no pattern."""
    places = np.arange(_PALETTE_SAMPLES) * (math.sqrt(5) - 1) / 2 % 1
    chosen = (places * np.count_nonzero(valid)).astype(int)
    chosen = chosen if valid.all() else np.flatnonzero(valid)[chosen]
    return np.asarray(colours.reshape(len(colours), -1).T[chosen])


def _greyness(samples: Floats) -> float:
    if samples.shape[1] == 1:
        return 1
    second_variance = max(0, np.linalg.eigvalsh(np.cov(samples.T))[-2])
    return max(0, 1 - math.sqrt(second_variance) / _COLOURFUL)


def _colour_words(colours: Floats, samples: Floats, words: Ints) -> Floats:
    """Fill `words` from the picture's own palette, and return the palette's soft assignment."""
    palette = kmeans(samples, COLOUR_WORDS, restarts=1, max_iterations=6).modes
    assert palette is not None
    centres = np.ascontiguousarray(palette, np.float32)
    _core.nearest_words(colours, -2 * centres, (centres**2).sum(axis=1), words)
    distance2 = ((palette[:, None] - palette) ** 2).sum(axis=2)
    similarity = np.exp(-distance2 / (2 * _PALETTE_BLUR**2))
    # Denormal numbers would slow every sum that they enter.
    similarity[similarity < 1e-20] = 0
    return np.ascontiguousarray(similarity / similarity.sum(axis=1, keepdims=True))
