"""Distances between very small pictures, before and after block matching."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from segtool.arrays import Bytes, Floats
from segtool.io.video.frame import Box
from segtool.native import _core
from segtool.temporal.shots.constants import SHOTS

PICTURE_SIZE = (48, 24)
_ROWS, _COLUMNS = np.indices((4, 6)).reshape(2, -1)  # of each block
# Where a split screen or an upright video may lie: each half, and the middle either way.
_PARTS = np.array(
    [_ROWS < 2, _ROWS >= 2, _COLUMNS < 3, _COLUMNS >= 3, _ROWS % 3 > 0, _COLUMNS // 2 == 1]
).T
_PART_MEANS = (_PARTS / _PARTS.sum(axis=0)).astype(np.float32)
_PLAIN = 8  # added to a block's relief, so that noise in a plain block is no mismatch


class Comparison(NamedTuple):
    """Each picture against the one that is each lag earlier. Axes are (lag, picture, …)."""

    colour: Floats
    """Each picture's mean red, green and blue."""
    contrast: Floats
    """Each picture's mean absolute deviation."""
    detail: Floats
    """Each picture's mean absolute deviation from its local means."""
    main: Floats
    """The distances that are also compared with their neighbours in time."""
    further: Floats
    residual: Floats
    """Each block's difference in colour after matching, as a share of the contrast."""
    mismatch: Floats
    """The same for its relief, which is the local contrast and does not depend on the light."""
    motion: Floats
    """Each block's step in x and y."""
    drift: Floats
    """Each block's signed change of red, green and blue after matching."""


def shrink(images: Bytes, box: Box | None = None) -> Bytes:
    """Area-average a box of each RGB image to `PICTURE_SIZE`."""
    pictures = np.empty((len(images), *PICTURE_SIZE[::-1], 3), np.uint8)
    left, top, width, height = box or (0, 0, images.shape[2], images.shape[1])
    _core.shrink_pictures(np.ascontiguousarray(images), left, top, width, height, pictures)
    return pictures


def compare(pictures: Bytes, lags: Sequence[int]) -> Comparison:
    """Compare pictures of `PICTURE_SIZE`. The first stands in for those before it."""
    shape = len(lags), len(pictures)
    own, pairs = np.empty((shape[1], 5), np.float32), np.empty((*shape, 4), np.float32)
    blocks = np.empty((*shape, 11, len(_ROWS)), np.float32)
    _core.compare_pictures(pictures, np.array(lags, np.int32), own, pairs, blocks)
    histogram, quadrants, standardised_histogram, coarse = np.moveaxis(pairs, 2, 0)
    change, residual, standardised, unmoved, moved, relief = np.moveaxis(blocks[:, :, :6], 2, 0)

    contrast = own[:, 3] + SHOTS.noise
    earlier = (np.arange(len(pictures)) - np.array(lags)[:, None]).clip(0)
    scale = np.maximum(contrast, contrast[earlier])[..., None]
    change, residual, relief = change / scale, residual / scale, relief + _PLAIN
    mismatch, motion = moved / relief, blocks[:, :, 6:8]
    parts = moved @ _PART_MEANS / (relief @ _PART_MEANS)
    main = [
        *(_mean(change), _mean(residual), _mean(standardised), histogram, coarse),
        *(_mean(unmoved) / _mean(relief), _mean(moved) / _mean(relief), parts.max(axis=2)),
    ]
    further = [
        *(quadrants, standardised_histogram, parts.min(axis=2), main[6] / (main[5] + 0.01)),
        *(*quantiles(mismatch), *quantiles(change), _mean(abs(motion)).sum(axis=2)),
    ]
    return Comparison(
        *(own[:, :3], contrast, own[:, 4] + SHOTS.noise / 8, np.dstack(main), np.dstack(further)),
        *(residual, mismatch, motion, blocks[:, :, 8:]),
    )


def measure_blends(pictures: Bytes, reach: int) -> Floats:
    """How far each picture is from a mix of the two that lie `reach` before and after it.

    The columns are its distance from their average, which is small in a dissolve; from the range
    between them; and from the nearer one, which is small in a wipe. All are shares of the
    distance between the two.
    """
    terms = np.empty((len(pictures), 4), np.float32)
    _core.measure_blends(pictures, reach, terms)
    return (terms[:, 1:] + SHOTS.noise / 8) / (terms[:, :1] + SHOTS.noise / 8)


def quantiles(blocks: Floats) -> Floats:
    """A low, the middle and a high value among the blocks, along a new first axis."""
    return np.moveaxis(np.sort(blocks)[..., [3, 12, 21]], -1, 0)


def part_means(blocks: Floats) -> Floats:
    return np.asarray(blocks @ _PART_MEANS)


def shifted(series: Floats, by: int) -> Floats:
    """The value `by` steps later, or the nearest that there is."""
    return series.take(np.arange(by, len(series) + by), axis=0, mode="clip")


def sorted_pair(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The lesser and the greater, which do not depend on the direction of time."""
    return np.minimum(a, b), np.maximum(a, b)


def _mean(blocks: Floats) -> Floats:
    return np.asarray(np.einsum("...i->...", blocks) / len(_ROWS))
