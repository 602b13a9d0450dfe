"""Rotation-invariant filter responses at the scale of objects, for any number of axes.

Lengths are in diameters of a typical object, and `size` is that diameter in samples, per axis.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from segtool.arrays import Floats
from segtool.features.filters import box_maximum, distance_transform, smoothed

Size = Sequence[float]

SIGNAL_TO_NOISE, BRIGHTNESS = 0, 13
"""Places among `picture_features`: the log of local contrast over noise; height over background."""

PICTURE_FEATURES, CONTEXT_FEATURES = 40, 28
"""How many maps `picture_features` and `context_features` yield."""

_SCALES = (0.04, 0.08, 0.16, 0.32)
_LEAST_SIGMA = 0.5  # in samples


def local_contrast(signal: Floats, size: Size) -> tuple[Floats, Floats]:
    """Estimate the background, and the root mean square of what objects add to it."""
    background = _blur(signal, 1, size)
    return background, np.sqrt(_blur(np.square(_blur(signal, 0.1, size) - background), 0.7, size))


def picture_features(planes: Floats, size: Size, contrast: float, noise: float) -> Iterator[Floats]:
    """Filter a signal and a second channel, and divide the responses by the local contrast.

    `contrast` is that of the whole picture, and `noise` what a blur of 0.1 diameters leaves.
    """
    signal, second = planes
    background, local = local_contrast(signal, size)
    gain = 1 / np.sqrt(np.square(local) + np.float32((2 * noise) ** 2 + (contrast / 20) ** 2))
    yield np.log((local / np.float32(noise)).clip(0.3, 150))
    yield np.log(gain * np.float32(contrast)).clip(-2, 3)
    yield np.full_like(gain, signal.ndim - 2)
    blurs = [_blur(signal, scale, size) for scale in _SCALES]
    for scale, smooth in zip(_SCALES, blurs, strict=True):
        yield (smooth - background) * gain
        yield from (each * gain for each in derivatives(smooth, scale, size))
    fine = blurs[1]
    for radius in (0.2, 0.5, 1.3):
        highest, lowest = _maximum(fine, radius, size), -_maximum(-fine, radius, size)
        yield (fine - lowest) / (highest - lowest + 0.3 / gain)
        yield (fine - _maximum(lowest, radius, size)) * gain
        yield (-_maximum(-highest, radius, size) - fine) * gain
    roughness = abs(signal - blurs[1])
    for scale in (0.08, 0.25):
        yield _blur(roughness, scale, size) * gain
    yield from _second_channel(second, gain, size)


def context_features(inside: Floats, depth: Floats, size: Size) -> Iterator[Floats]:
    """Describe the shapes in a first estimate of the objects and of the depth within them."""
    for estimate in (inside, depth):
        yield estimate
        for scale in (0.1, 0.25):
            yield (smooth := _blur(estimate, scale, size))
            yield from derivatives(smooth, scale, size)
    yield _blur(inside, 0.6, size)
    distance = distance_transform(inside > 0.5, [1 / length for length in size]).clip(max=1.5)
    for estimate in (_blur(distance, 0.05, size), depth):
        for radius in (0.2, 0.5):
            yield estimate / (_maximum(estimate, radius, size).clip(0) + 0.05)
    yield distance


def _second_channel(plane: Floats, gain: Floats, size: Size) -> Iterator[Floats]:
    if not plane.any():
        yield from [np.zeros_like(gain)] * 6
        return
    background = _blur(plane, 1, size)
    for scale in (0.05, 0.12, 0.3):
        smooth = _blur(plane, scale, size)
        slopes = (_slope(smooth, axis, scale * n) for axis, n in enumerate(size))
        yield (smooth - background) * gain
        yield np.sqrt(sum(map(np.square, slopes))) * gain


def derivatives(smooth: Floats, scale: float, size: Size) -> Iterator[Floats]:
    """Compute |∇|, the Laplacian, the Hessian's anisotropy, and the curvature along ∇, times σ."""
    slopes = [_slope(smooth, axis, scale * n) for axis, n in enumerate(size)]
    trace, norm2, along = np.zeros((3, *smooth.shape), np.float32)
    for first, slope in enumerate(slopes):
        for second in range(first, len(slopes)):
            bend = _slope(slope, second, scale * size[second])
            if first == second:
                trace += bend
            twice = bend if first == second else 2 * bend
            norm2 += twice * bend
            along += twice * slope * slopes[second]
    slope2 = np.asarray(sum(map(np.square, slopes)))
    yield np.sqrt(slope2)
    yield trace
    yield np.sqrt(np.maximum(norm2 - trace * trace / len(slopes), 0))
    yield along / (slope2 + np.float32(1e-12))


def _slope(image: Floats, axis: int, length: float) -> Floats:
    """Take the central difference along an axis, over `length` samples. Edges are mirrored."""
    slope = np.zeros_like(image)
    values, out = np.moveaxis(image, axis, 0), np.moveaxis(slope, axis, 0)
    np.subtract(values[2:], values[:-2], out=out[1:-1])
    slope *= np.float32(length / 2)
    return slope


def _blur(image: Floats, scale: float, size: Size) -> Floats:
    scale = max(scale, _LEAST_SIGMA / max(size))
    return smoothed(image, [scale * length for length in size])


def _maximum(image: Floats, radius: float, size: Size) -> Floats:
    return box_maximum(image, [radius * length for length in size])
