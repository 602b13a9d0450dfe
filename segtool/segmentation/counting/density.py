"""Estimating, at each sample, whether it lies in an object and how deep."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from segtool.arrays import Floats
from segtool.features.filter_bank import (
    CONTEXT_FEATURES,
    PICTURE_FEATURES,
    SIGNAL_TO_NOISE,
    context_features,
    local_contrast,
    picture_features,
)
from segtool.features.scale import block_means
from segtool.segmentation.counting.detector import Detector

HALO = 6
"""In diameters: samples further apart than this have next to no effect on each other."""
# The local contrast of noise alone stays below this log ratio to it, and this much more is clear.
_NOISE_ALONE, _CLEAR_OF_NOISE = 0.25, 0.35
_SAMPLES_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class ObjectScale:
    """The size and contrast of a picture's objects. Lengths are in the units of `spacing`."""

    spacing: tuple[float, ...]
    diameter: float
    noise: float
    """The standard deviation of the signal's white noise."""
    grey_level: float
    """The signal's least step."""
    contrast: float = 0
    """The typical local contrast where there are objects."""

    def samples(self, diameters: float = 1) -> list[float]:
        """Convert a length to samples along each axis."""
        return [diameters * self.diameter / step for step in self.spacing]

    def bins(self, detector: Detector) -> list[int]:
        return [max(1, int(length / detector.least_size)) for length in self.samples()]

    def binned_size(self, detector: Detector) -> list[float]:
        return [length / n for length, n in zip(self.samples(), self.bins(detector), strict=True)]

    @property
    def blurred_noise(self) -> float:
        """What a blur of 0.1 diameters leaves of the noise."""
        widths = (max(1, 2 * math.sqrt(math.pi) * sigma) for sigma in self.samples(0.1))
        # JPEG turns weak noise into blotches of a grey level, which no blur removes.
        return max(self.noise / math.sqrt(math.prod(widths)), self.grey_level)


def object_density(planes: Floats, scale: ObjectScale, detector: Detector) -> Floats:
    """Estimate, from the signal and the second channel, the two maps of `Detector`. O(N)."""
    small, size = block_means(planes, scale.bins(detector)), scale.binned_size(detector)
    # Slabs bound the memory that the features take.
    axis = int(np.argmax(np.divide(small.shape[1:], size)))
    length, halo = small.shape[1 + axis], math.ceil(HALO * size[axis])
    step = max(_SAMPLES_AT_ONCE * length // small[0].size, 2 * halo)
    maps, before = np.empty_like(small), (slice(None),) * (1 + axis)
    for start in range(0, length, step):
        first = max(0, start - halo)
        estimate = _slab_density(small[*before, first : start + step + halo], scale, detector)
        maps[*before, start : start + step] = estimate[*before, start - first :][*before, :step]
    return interpolated(maps, scale.bins(detector), planes.shape[1:])


def _slab_density(small: Floats, scale: ObjectScale, detector: Detector) -> Floats:
    """Run both models. Their inputs share one array, since those are most of a run's memory."""
    inputs = np.empty((PICTURE_FEATURES + CONTEXT_FEATURES, *small.shape[1:]), np.float32)
    features, context = np.split(inputs, [PICTURE_FEATURES])
    for row, plane in zip(features, _features(small, scale, detector), strict=True):
        row[...] = plane
    inside, depth = detector.first(features)
    shapes = context_features(inside, depth, scale.binned_size(detector))
    for row, plane in zip(context, shapes, strict=True):
        row[...] = plane
    return above_noise(detector.second(inputs), features)


def stacked_features(small: Floats, scale: ObjectScale, detector: Detector) -> Floats:
    """Compute the input of the first model from binned planes."""
    return np.array(list(_features(small, scale, detector)))


def _features(small: Floats, scale: ObjectScale, detector: Detector) -> Iterator[Floats]:
    noise = scale.blurred_noise
    size, contrast = scale.binned_size(detector), max(scale.contrast, noise)
    return picture_features(np.ascontiguousarray(small), size, contrast, noise)


def above_noise(estimate: Floats, features: Floats) -> Floats:
    """Fade the estimate out, in place, where the local contrast is no more than the noise gives."""
    estimate *= ((features[SIGNAL_TO_NOISE] - _NOISE_ALONE) / _CLEAR_OF_NOISE).clip(0, 1)
    return estimate


def typical_contrast(probes: Sequence[Floats], scale: ObjectScale, detector: Detector) -> float:
    """Average the local contrast, weighted by its square, so that empty ground does not count."""
    bins, size = scale.bins(detector), scale.binned_size(detector)
    maps = [local_contrast(block_means(planes[:1], bins)[0], size)[1].ravel() for planes in probes]
    squares = np.square(np.concatenate(maps), dtype=np.float64)
    return math.sqrt(squares @ squares / (squares.sum() or 1))


def interpolated(maps: Floats, bins: Sequence[int], shape: Sequence[int]) -> Floats:
    """Undo `block_means` by linear interpolation."""
    for axis, (count, length) in reversed(list(enumerate(zip(bins, shape, strict=True), 1))):
        if count > 1:
            last = maps.shape[axis] - 1
            part, low = np.modf(((np.arange(length) + 0.5) / count - 0.5).clip(0, last))
            weights = part.astype(np.float32).reshape(-1, *[1] * (len(shape) - axis))
            below, above = (maps.take((low + k).astype(int).clip(0, last), axis) for k in (0, 1))
            above -= below
            above *= weights
            maps = np.add(below, above, out=below)
    return maps
