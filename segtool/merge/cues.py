"""What the contrast merge sees of a picture: edges, and words for colour and texture."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.kmeans import kmeans, nearest_centres
from segtool.features.lab import blurred
from segtool.features.scale import shape_within, shrunk

WORKING_PIXELS = 481 * 321
"""Larger pictures are analysed in a copy of this size, that of the photos used for tuning."""

_GRADIENT_STEPS = (0.5, 1.5, 3.5, 8)
_ORIENTATIONS = 4
COLOUR_WORDS = 32
WORDS = COLOUR_WORDS + 1 + len(_GRADIENT_STEPS) * _ORIENTATIONS

_LEAST_SPREAD = 18  # a standard deviation, in Lab
_MOST_GAIN = 6
_FLOOR_WINDOW = 13
_MIXED = 6  # a pixel counts half if its gradient is this many times the least nearby
_CHROMA_WEIGHT = 2.5  # hue tells objects apart better than shading does
_COLOURFUL = 4  # the least spread, in a second direction, of a colour photo
_PALETTE_SAMPLES = 4096
_PALETTE_BLUR = 1.5
_EDGE_BLUR = 0.7


@dataclass(frozen=True)
class Cues:
    """Maps of the working copy. Pixels without data hold the values of their nearest data."""

    lightness: Floats
    edges: Floats
    """The size of the fine gradient."""
    words: Ints
    """2×h×w: each pixel's colour word, and its texture word, numbered after the colours."""
    soft_assignment: Floats
    """Row i spreads colour word i over similar words, and sums to 1."""
    weights: Floats
    """How much each pixel counts: little on a sharp edge, where colours mix; 0 without data."""
    greyness: float
    """1 if all colours lie on a line, as in a grey or sepia photo; 0 for a colour photo."""

    def soften(self, counts: Floats) -> None:
        """In place, spread the counts of colour words, along the last axis, over similar words."""
        colours = counts[..., : len(self.soft_assignment)]
        # For so small a product, waking BLAS's threads on a busy machine costs far more.
        colours[:] = np.einsum("...i,ij->...j", colours, self.soft_assignment.astype(counts.dtype))


def find_cues(planes: Floats) -> Cues:
    """From unscaled, unblurred Lab, grey or bands of any size. O(N)."""
    planes = shrunk(planes, shape_within(planes.shape[1:], WORKING_PIXELS))
    valid = ~np.isnan(planes[0])
    planes = _filled(contrast_normalised(planes))
    if len(planes) == 3:
        lightness, colours = planes[0], np.concatenate([planes[:1], _CHROMA_WEIGHT * planes[1:]])
    else:
        lightness, colours = planes.sum(axis=0) / math.sqrt(len(planes)), planes
    samples = _samples(colours, np.flatnonzero(valid))
    colour_words, soft_assignment = _colour_words(colours, samples)
    edges = np.sqrt(sum(dx * dx + dy * dy for dx, dy in map(_gradient, planes)))
    words = np.stack([colour_words, COLOUR_WORDS + _texture_words(lightness)])
    return Cues(
        lightness, edges, words, soft_assignment, _purity(edges) * valid, _greyness(samples)
    )


def contrast_normalised(planes: Floats) -> Floats:
    """Scaled so that any number of bands weigh as one, and a dull picture as a modest photo."""
    scale = 1 if len(planes) == 3 else 1 / math.sqrt(len(planes))
    valid = ~np.isnan(planes[0])
    spread = scale * math.sqrt(sum(plane[valid].var() for plane in planes)) if valid.any() else 0
    return planes * (scale * max(1, _LEAST_SPREAD / max(spread, _LEAST_SPREAD / _MOST_GAIN)))


def _purity(edges: Floats) -> Floats:
    """Near 0 where the gradient far exceeds the least one nearby, and near 1 elsewhere."""
    import cv2

    floor = cv2.erode(cv2.blur(edges, (3, 3)), np.ones((_FLOOR_WINDOW, _FLOOR_WINDOW), np.uint8))
    return np.asarray(1 / (1 + (edges / (_MIXED * (floor + 0.25))) ** 4), np.float32) + 1e-3


def _filled(planes: Floats) -> Floats:
    """Continue the data outwards, so that where it ends there is no edge."""
    import cv2

    missing = np.isnan(planes[0])
    if not missing.any():
        return planes
    _, nearest = cv2.distanceTransformWithLabels(
        missing.view(np.uint8), cv2.DIST_L1, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    return np.asarray(planes[:, ~missing].take(nearest - 1, axis=1, mode="clip"))


def _samples(colours: Floats, valid: Ints) -> Floats:
    """Steps of the golden ratio cover the picture evenly and fall in with no pattern."""
    places = np.arange(_PALETTE_SAMPLES) * (math.sqrt(5) - 1) / 2 % 1
    chosen = valid[(places * len(valid)).astype(int)]
    return np.asarray(colours.reshape(len(colours), -1).T[chosen])


def _greyness(samples: Floats) -> float:
    if samples.shape[1] == 1:
        return 1
    second_variance = max(0, np.linalg.eigvalsh(np.cov(samples.T))[-2])
    return max(0, 1 - math.sqrt(second_variance) / _COLOURFUL)


def _colour_words(colours: Floats, samples: Floats) -> tuple[Ints, Floats]:
    """The nearest colour of the picture's own palette, and the palette's soft assignment."""
    points = colours.reshape(len(colours), -1).T
    palette = kmeans(samples, COLOUR_WORDS, restarts=1, max_iterations=6).modes
    assert palette is not None
    distance2 = ((palette[:, None] - palette) ** 2).sum(axis=2)
    similarity = np.exp(-distance2 / (2 * _PALETTE_BLUR**2))
    # Blocks this small keep BLAS on one thread, which on a busy machine is several times quicker.
    blocks = np.array_split(points, math.ceil(len(points) / _PALETTE_SAMPLES))
    words = np.concatenate([nearest_centres(x, palette.astype(np.float32))[0] for x in blocks])
    return words.reshape(colours.shape[1:]), similarity / similarity.sum(axis=1, keepdims=True)


def _texture_words(lightness: Floats) -> Ints:
    """0 where it is flat; elsewhere the gradient's size and orientation, both in steps."""
    dx, dy = _gradient(lightness)
    size2 = dx * dx + dy * dy
    step = sum((size2 > limit**2).view(np.int8) for limit in _GRADIENT_STEPS)
    turn = np.rint(np.arctan2(dy, dx) * (_ORIENTATIONS / np.pi)).astype(np.int8) % _ORIENTATIONS
    return np.maximum(step * _ORIENTATIONS - turn, 0).astype(np.int32)


def _gradient(plane: Floats) -> tuple[Floats, Floats]:
    import cv2

    smooth = blurred(plane[None], _EDGE_BLUR)[0]
    dx, dy = (
        cv2.Sobel(smooth, -1, x, 1 - x, ksize=1, scale=0.5, borderType=cv2.BORDER_REPLICATE)
        for x in (1, 0)
    )
    return dx, dy
