"""Reading a picture as a mask of objects, and telling it from strokes."""

from __future__ import annotations

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Ints, Mask
from segtool.errors import InputError

COLOUR = 1 << 32
"""Marks a value as a colour, whose 8-bit red, green and blue are its lowest bytes."""

# A value is solid if this share of its pixels has only like neighbours. With more than a few
# other values, the mask has soft edges or JPEG's ripples.
_SOLID, _FEW_OTHERS, _MOST_SOLID = 0.3, 8, 32
# Of 255: the distance within which two colours are one, and the share of pixels that may be off.
_SAME_COLOUR, _MOST_BLENDED = 32, 0.1
# A stroke is this many widths long, and its mean depth is this share of its greatest.
_LEAST_LENGTH, _EVEN_WIDTH = 4, 0.36


def mask_values(samples: Array, shown: Mask | None, frame: Bytes) -> Ints | None:
    """Each pixel's stored number or COLOUR, with 0 for background; None if it is no mask.

    `samples` are H×W×C, without alpha. A cutout, or black on a clear layer, is object 1.
    """
    if shown is not None and not shown.all():
        own = samples[shown]
        if not own.any() or (own.dtype == np.uint8 and _is_copy(own, frame[shown])):
            return shown.astype(np.int64)
        samples = samples * shown[..., None]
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
    return _hardened(samples) if samples.dtype == np.uint8 else _packed(samples)


def looks_like_strokes(values: Ints) -> bool:
    """Whether there are several values besides the ground, all in long lines of even width."""
    distinct, ranks, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks, ground = ranks.reshape(values.shape), 0 if distinct[0] == 0 else counts.argmax()
    if not 3 <= len(distinct) <= _MOST_SOLID + 1:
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
    return bool(np.mean(abs(own.astype(int) - frame) < _SAME_COLOUR / 2) > 0.95)


def _packed(samples: Array) -> Ints:
    if samples.shape[-1] == 1:
        return samples[..., 0].astype(np.int64)
    colours = samples.astype(np.int64) @ np.array([1 << 16, 1 << 8, 1])
    return np.where(colours, colours + COLOUR, 0)


def _hardened(samples: Bytes) -> Ints | None:
    """Blends go to the nearest solid colour. A photo has too many of them."""
    values = _packed(samples)
    _, first, ranks, counts = np.unique(values, True, True, True)
    around = np.pad(values, 1, "edge")
    sides = (around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:])
    flat = np.logical_and.reduce([side == values for side in sides])
    interior = np.bincount(ranks.ravel(), flat.ravel())
    solid = interior >= _SOLID * counts
    if (~solid).sum() <= max(_FEW_OTHERS, solid.sum()):
        return values
    colours = samples.reshape(values.size, -1)[first].astype(int)
    palette = [colours[0] * 0]
    order = np.argsort(-interior, kind="stable")
    for colour in colours[order[solid[order]]]:
        if abs(colour - palette).max(axis=1).min() > _SAME_COLOUR:
            palette.append(colour)
    if len(palette) > _MOST_SOLID:
        return None
    gaps = np.array([abs(colours - colour).max(axis=1) for colour in palette])
    if counts[gaps.min(axis=0) > _SAME_COLOUR].sum() > _MOST_BLENDED * values.size:
        return None
    return np.asarray(_packed(np.array(palette))[gaps.argmin(axis=0)][ranks]).reshape(values.shape)
