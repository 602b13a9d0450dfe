"""Estimating, at each sample, whether it lies in an object and how deep."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from segtool.arrays import Floats
from segtool.features.filter_bank import (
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
        features = stacked_features(small[*before, first : start + step + halo], scale, detector)
        estimate = above_noise(
            detector.second(with_context(features, detector.first(features), size)), features
        )
        maps[*before, start : start + step] = estimate[*before, start - first :][*before, :step]
    return interpolated(maps, scale.bins(detector), planes.shape[1:])


def stacked_features(small: Floats, scale: ObjectScale, detector: Detector) -> Floats:
    """Compute the input of the first model from binned planes."""
    noise = scale.blurred_noise
    size, contrast = scale.binned_size(detector), max(scale.contrast, noise)
    return np.array(list(picture_features(np.ascontiguousarray(small), size, contrast, noise)))


def with_context(features: Floats, estimate: Floats, size: Sequence[float]) -> Floats:
    """Compute the input of the second model."""
    return np.array([*features, *context_features(estimate[0], estimate[1], size)])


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
