"""The picture that results are drawn on: any bands as sRGB, bright enough to see."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from segtool.arrays import Array, Bytes, Ints
from segtool.io.pixels import Pixels, preview
from segtool.io.sampling import sample

_DARK, _BRIGHTENED, _BRIGHT_SHARE = 64, 200, 0.001
_FIT_PIXELS, _STRIP_VALUES = 1 << 15, 1 << 20
# Lightness, red against green, and yellow against blue, as rows of sRGB.
_OPPONENTS = np.array([[1, 1, 1], [0.45, -0.35, -0.1], [0.2, 0.15, -0.5]])
# A weak component may be only noise, so it is stretched at most this much more than the first.
_MOST_GAIN = 4


def backdrop(pixels: Pixels) -> Bytes:
    """Convert to sRGB uint8. It may share memory with `pixels`, so draw on a copy."""
    return fit_backdrop([pixels])(pixels)


def fit_backdrop(windows: Iterable[Pixels]) -> Callable[[Pixels], Bytes]:
    """Choose one conversion to sRGB for all of an image, from some windows of it.

    Over three bands are shown by their principal components: the first as lightness, and the next
    two as colour. Four bands of bytes are an aerial photo with infrared, and keep their colours.
    """
    rows = []
    for window in windows:
        bands = window.values.shape[-1]
        if bands <= (4 if window.values.dtype == np.uint8 else 3):
            return preview
        rows.append(_sample_with_data(window))
    values = np.concatenate(rows).astype(np.float64)
    if len(values) < 2:
        return preview
    axes = np.linalg.eigh(np.cov(values.T))[1][:, :-4:-1]
    axes *= np.where((axes**3).sum(axis=0) < 0, -1, 1)  # an eigenvector's sign is arbitrary
    low, high = np.percentile(values @ axes, [0.5, 99.9], axis=0)
    spans = np.maximum(high - low, max((high - low)[0] / _MOST_GAIN, 1))
    origins = np.append(low[0], np.median(values @ axes[:, 1:], axis=0))
    to_rgb = 235 * _OPPONENTS / spans[:, None]
    return lambda pixels: _projected(pixels, axes @ to_rgb, 20 - origins @ to_rgb)


def visible(picture: Bytes, labels: Ints) -> Bytes:
    """Brighten the picture if it is too dark to see the segments on."""
    values = picture[::3, ::3] if labels.all() else sample(picture)[sample(labels) != 0]
    if np.count_nonzero(values >= _DARK) >= _BRIGHT_SHARE * values.size:
        return picture
    if not (white := np.percentile(values, 100 - 100 * _BRIGHT_SHARE)):
        return picture
    return np.asarray(
        (np.arange(256) * (_BRIGHTENED / white)).clip(0, 255).astype(np.uint8)[picture]
    )


def _sample_with_data(pixels: Pixels) -> Array:
    values = pixels.values.reshape(-1, pixels.values.shape[-1])
    places = np.random.default_rng(0).integers(len(values), size=_FIT_PIXELS)
    if pixels.valid is not None:
        places = places[pixels.valid.ravel()[places]]
    return np.asarray(values[places])


def _projected(pixels: Pixels, weights: Array, offsets: Array) -> Bytes:
    values = pixels.values.reshape(-1, len(weights))
    rgb, step = np.empty((len(values), 3), np.uint8), _STRIP_VALUES // len(weights) + 1
    for at in range(0, len(values), step):
        rgb[at : at + step] = (values[at : at + step] @ weights + offsets).clip(0, 255)
    if pixels.valid is not None:
        rgb[~pixels.valid.ravel()] = 0
    return rgb.reshape(*pixels.values.shape[:-1], 3)
