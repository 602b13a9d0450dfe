"""Decoding a picture as a mask of objects, and distinguishing masks from strokes."""

from __future__ import annotations

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Ints, Mask
from segtool.errors import InputError
from segtool.io.soft_edges import hardened, is_continuous_tone

COLOUR = 1 << 32
"""Marks a value as a colour, whose 8-bit red, green and blue are its lowest bytes."""

_MOST_STROKE_COLOURS = 32
_SAME_COLOUR = 16  # of 255
# A stroke's least length in widths, and the least ratio of its mean distance transform to the peak.
_LEAST_LENGTH, _EVEN_WIDTH = 4, 0.36


def mask_values(
    samples: Array, opaque: Mask | None, frame: Bytes, *, lossy: bool = False
) -> tuple[Ints | None, bool]:
    """Decode each pixel to its number or COLOUR, with 0 for background; None for a photo.

    `samples` are H×W×C, without alpha. A cutout, or black on a clear layer, is object 1.
    Also gives whether soft edges had to be hardened.
    """
    if opaque is not None and not opaque.all():
        own = samples[opaque]
        if not own.any() or (own.dtype == np.uint8 and _is_copy(own, frame[opaque])):
            return opaque.astype(np.int64), False
        samples = samples * opaque[..., None]
    if (samples == samples[..., :1]).all():
        samples = samples[..., :1]
    if samples.dtype.kind == "f" and not (samples == np.rint(samples)).all():
        raise InputError("holds fractions; give a mask of whole numbers, with 0 for background")
    if samples.shape[2] == 3 and samples.dtype == np.uint16:
        samples = (samples >> 8).astype(np.uint8)
    if samples.shape[2] not in (1, 3) or samples.min() < 0 or samples.max() >= 2**31:
        raise InputError("is no mask; give one number from 0 up, or one colour, for each pixel")
    if samples.shape[2] == 3 and samples.max() > 255:
        raise InputError("has colours above 255; give 8-bit colours, or one number for each pixel")
    if (hard := hardened(samples, lossy=lossy)) is not None:
        return _packed(hard), not np.array_equal(hard, samples)
    is_photo = samples.dtype == np.uint8 and is_continuous_tone(samples)
    return None if is_photo else _packed(samples), False


def looks_like_strokes(values: Ints) -> bool:
    """Test for several values besides the background, all in long lines of even width."""
    distinct, ranks, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks, ground = ranks.reshape(values.shape), 0 if distinct[0] == 0 else counts.argmax()
    if not 3 <= len(distinct) <= _MOST_STROKE_COLOURS + 1:
        return False
    for rank in range(len(distinct)):
        if rank != ground:
            left, top, width, height = cv2.boundingRect((ranks == rank).view(np.uint8))
            own = np.pad(ranks[top : top + height, left : left + width] == rank, 1)
            depths = cv2.distanceTransform(own.view(np.uint8), cv2.DIST_L2, 3)[own]
            is_long = len(depths) > _LEAST_LENGTH * (2 * depths.max()) ** 2
            if not (is_long and depths.mean() > _EVEN_WIDTH * depths.max()):
                return False
    return True


def _is_copy(own: Array, frame: Array) -> bool:
    return bool(np.mean(abs(own.astype(int) - frame) < _SAME_COLOUR) > 0.95)


def _packed(samples: Array) -> Ints:
    if samples.shape[-1] == 1:
        return samples[..., 0].astype(np.int64)
    colours = samples.astype(np.int64) @ np.array([1 << 16, 1 << 8, 1])
    return np.where(colours, colours + COLOUR, 0)
