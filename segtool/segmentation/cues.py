"""Per-pixel cues for the contrast linkage: edge strength, and colour and texture words."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.engine.kmeans import kmeans
from segtool.features.blur import blurred, filled
from segtool.features.scale import shape_within, shrunk
from segtool.merge.contrast import COLOUR_WORDS
from segtool.native import _core
from segtool.segmentation.photo_constants import PHOTOS, WORKING_PIXELS

_GRADIENT_STEPS = np.array(PHOTOS.gradient_steps, np.float32)
_ORIENTATIONS = 4
WORDS = COLOUR_WORDS + 1 + len(_GRADIENT_STEPS) * _ORIENTATIONS
_PALETTE_SAMPLES = 1024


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
    """Compute the cues of unscaled, unblurred Lab, grey or bands of any size. O(N)."""
    planes = shrunk(planes, shape_within(planes.shape[1:], WORKING_PIXELS))
    valid = ~np.isnan(planes[0])
    planes = filled(contrast_normalised(planes))
    maps, words = np.zeros((3, *valid.shape), np.float32), np.empty((2, *valid.shape), np.int32)
    lightness, edges, weights = maps
    smooth = blurred(planes, PHOTOS.edge_blur)
    if len(planes) == 3:
        lightness[:] = planes[0]
        planes[1:] *= PHOTOS.chroma_weight
    else:
        lightness[:] = planes.sum(axis=0) / math.sqrt(len(planes))
    for plane in smooth:
        _core.add_squared_gradient(plane, edges)
    np.sqrt(edges, out=edges)
    np.multiply(_purity(edges), valid, out=weights)
    textured = smooth if len(planes) in (1, 3) else blurred(maps[:1], PHOTOS.edge_blur)
    _core.texture_words(textured[0], _GRADIENT_STEPS, COLOUR_WORDS, words[1])
    samples = _samples(planes, valid)
    return Cues(maps, words, _colour_words(planes, samples, words[0]), _greyness(samples))


def contrast_normalised(planes: Floats) -> Floats:
    """Rescale so that any number of bands weigh as one, and raise a dull picture's contrast."""
    import cv2

    scale = 1 if len(planes) == 3 else 1 / math.sqrt(len(planes))
    valid = ~np.isnan(planes[0])
    mask = None if valid.all() else valid.view(np.uint8)
    spread = scale * math.hypot(*(cv2.meanStdDev(p, mask=mask)[1].item() for p in planes))
    least = PHOTOS.least_spread
    return planes * (scale * max(1, least / max(spread, least / PHOTOS.most_gain)))


def _purity(edges: Floats) -> Floats:
    """Weigh pixels: near 0 where the gradient far exceeds the least one nearby, else near 1."""
    import cv2

    floor = cv2.erode(cv2.blur(edges, (3, 3)), np.ones((PHOTOS.floor_window,) * 2, np.uint8))
    excess = np.square(edges / (PHOTOS.mixed_gradient * (floor + 0.25)))
    return np.asarray(1 / (1 + excess * excess) + 1e-3, np.float32)


def _samples(colours: Floats, valid: Mask) -> Floats:
    """Sample the colours by a golden-ratio sequence, which does not alias with any pattern."""
    places = np.arange(_PALETTE_SAMPLES) * (math.sqrt(5) - 1) / 2 % 1
    chosen = (places * np.count_nonzero(valid)).astype(int)
    chosen = chosen if valid.all() else np.flatnonzero(valid)[chosen]
    return np.asarray(colours.reshape(len(colours), -1).T[chosen])


def _greyness(samples: Floats) -> float:
    """Measure how nearly the colours lie on a line, from 0 to 1."""
    if samples.shape[1] == 1:
        return 1
    second_variance = max(0, np.linalg.eigvalsh(np.cov(samples.T))[-2])
    return max(0, 1 - math.sqrt(second_variance) / PHOTOS.colourful)


def _colour_words(colours: Floats, samples: Floats, words: Ints) -> Floats:
    """Quantise the colours by k-means into `words`, and return the words' soft assignment."""
    palette = kmeans(samples, COLOUR_WORDS, restarts=1, max_iterations=6).modes
    assert palette is not None
    centres = np.ascontiguousarray(palette, np.float32)
    _core.nearest_words(colours, -2 * centres, (centres**2).sum(axis=1), words)
    distance2 = ((palette[:, None] - palette) ** 2).sum(axis=2)
    similarity = np.exp(-distance2 / (2 * PHOTOS.palette_blur**2))
    # Denormal numbers would slow every sum that they enter.
    similarity[similarity < 1e-20] = 0
    return np.ascontiguousarray(similarity / similarity.sum(axis=1, keepdims=True))
