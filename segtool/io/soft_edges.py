"""Hardening masks whose edges were blurred by resampling, feathering or JPEG compression."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Array, Mask

HARDENED = (
    "has soft edges, as from resampling or JPEG, so each pixel was given the nearest of its main "
    "values; to choose otherwise, threshold it yourself"
)

_SOLID = 0.3  # the share of a solid value's pixels that equal all four neighbours
_TOLERANCE = 1 / 8  # of the largest value; solid values closer than this are one level
_MOST_LEVELS = 32
_LEAST_BLENDS = 3  # fewer thin values than this are classes, such as a trimap's border
_LEAST_CONTRAST = 32  # smaller whole numbers are ids
_RINGING_REACH = 16  # pixels: one JPEG block with subsampled chroma
_LEAST_CORE = 0.3  # the share of the foreground that must lie near a level
_LEAST_RAMPS = 0.75  # the share of the rest that must be monotonic; noise has 5/9


def hardened(samples: Array, *, lossy: bool = False) -> Array | None:
    """Snap a soft H×W×C mask to its levels. None if it is hard already, or no mask."""
    levels = soft_levels(samples, lossy=lossy)
    return None if levels is None else snapped(samples, levels)


def soft_levels(samples: Array, *, lossy: bool = False) -> Array | None:
    """Find the K×C values that a soft mask had before it was blurred, or None if it is not soft.

    Blends lie on monotonic ramps, or ring beside an edge. Ids form plateaus, however many there
    are. A `lossy` file needs no such evidence, but must still have only a few levels.
    """
    if samples.dtype == bool or samples.shape[2] not in (1, 3) or min(samples.shape[:2]) < 3:
        return None
    flat, thin = _flat_and_thin(samples)
    if not lossy and 16 * np.count_nonzero(thin) <= np.count_nonzero(~flat):
        return None
    peak = samples.max().item()
    fractions = samples.dtype.kind == "f" and peak < _LEAST_CONTRAST and (samples % 1).any()
    if not (samples.min() >= -peak / 2 and (fractions or _LEAST_CONTRAST <= peak < np.inf)):
        return None
    tolerance = _TOLERANCE * peak
    levels = _solid_levels(samples, flat, tolerance, one_colour=lossy or samples.shape[2] == 1)
    if levels is None:
        return None
    distances = _distance(samples, levels[0])
    foreground = distances > tolerance if not levels[0].any() else np.ones_like(flat)
    for level in levels[1:]:
        np.minimum(distances, _distance(samples, level), out=distances)
    bleeding = 2 if lossy and samples.shape[2] == 3 else 1  # JPEG halves the chroma's resolution
    off, far = distances > tolerance / 1000, distances > bleeding * tolerance
    if np.count_nonzero(far) > (1 - _LEAST_CORE) * np.count_nonzero(foreground):
        return None
    if lossy:
        plateaus = flat & (distances > tolerance / 4)
        return levels if plateaus.sum() <= (flat & foreground).sum() / 20 else None
    ringing = thin & _near(flat & foreground, _RINGING_REACH)
    return levels if _are_blends(samples, off, far, ringing) else None


def snapped(samples: Array, levels: Array) -> Array:
    """Give each pixel its nearest level, or that level's number if levels have fractions."""
    choice = _nearest(samples, levels, [0] * len(levels))
    if len(levels) > 2:  # a blend of two levels may resemble a third, which is not present there
        absent = (~_near(~_near(choice != k, 1), 3) for k in range(len(levels)))
        penalties = [x * np.float32(2 * levels.max().item()) for x in absent]
        exact = (levels[choice] == samples).all(axis=2) & ~_flat_and_thin(samples)[1]
        choice = np.where(exact, choice, _nearest(samples, levels, penalties))
    if levels.dtype.kind == "f" and (levels % 1).any():
        return np.repeat(choice[..., None] + levels[0].any(), levels.shape[1], axis=2)
    return np.asarray(levels[choice])


def is_continuous_tone(samples: Array) -> bool:
    """Test whether most values form no plateau, as in a photo."""
    solid = _histogram(samples, _flat_and_thin(samples)[0])[2]
    return bool((~solid).sum() > max(8, solid.sum()))


def _flat_and_thin(samples: Array) -> tuple[Mask, Mask]:
    """Find the pixels that equal all four neighbours, and those that differ from two opposite."""
    flat, thin = np.ones(samples.shape[:2], bool), np.zeros(samples.shape[:2], bool)
    for values, even, lone in ((samples, flat, thin), (samples.swapaxes(0, 1), flat.T, thin.T)):
        same = (values[1:] == values[:-1]).all(axis=2)
        even[1:] &= same
        even[:-1] &= same
        lone[1:-1] |= ~(same[1:] | same[:-1])
    return flat, thin


def _histogram(samples: Array, flat: Mask) -> tuple[Array, Array, Mask]:
    """List the distinct values, their counts of flat pixels, and whether each is solid."""
    rows = np.ascontiguousarray(samples).reshape(flat.size, -1)
    keys = rows[:, 0] if rows.shape[1] == 1 else rows @ (rows.max() + 1.0) ** np.arange(3)
    _, first, ranks, counts = np.unique(keys, True, True, True)
    interior = np.bincount(ranks, flat.ravel())
    return rows[first], interior, interior >= _SOLID * counts


def _solid_levels(samples: Array, flat: Mask, tolerance: float, one_colour: bool) -> Array | None:
    """Pick the commonest solid values that lie `tolerance` apart, with any black first."""
    values, interior, solid = _histogram(samples, flat)
    levels = np.zeros((int(np.abs(values).max(axis=1).min() <= tolerance), values.shape[1]))
    candidates = values[solid][np.argsort(-interior[solid], kind="stable")].astype(float)
    while len(levels) <= _MOST_LEVELS:
        for level in levels:
            candidates = candidates[np.abs(candidates - level).max(axis=1) > tolerance]
        if not len(candidates):
            break
        levels = np.vstack([levels, candidates[0]])
    if one_colour and len(levels) == 1 and not levels.any():
        # Small objects have no flat interior, so take the upper quartile of their brightness.
        bright = samples[samples.max(axis=2) > samples.max() / 2]
        levels = np.vstack([levels, np.percentile(bright, 75, axis=0, method="higher")])
    return levels.astype(samples.dtype) if 2 <= len(levels) <= _MOST_LEVELS else None


def _are_blends(samples: Array, off: Mask, far: Mask, ringing: Mask) -> bool:
    """Test the pixels that are `off` their level, and more strictly those `far` from it."""
    ramps = np.zeros_like(off)
    for values, found in ((samples, ramps), (samples.swapaxes(0, 1), ramps.T)):
        rises, falls = values[1:] > values[:-1], values[1:] < values[:-1]
        found[1:-1] |= ((rises[1:] & rises[:-1]) | (falls[1:] & falls[:-1])).any(axis=2)
    blends = samples[off]
    return bool(
        len(np.unique(blends.sum(axis=1))) >= _LEAST_BLENDS
        and (ramps | ringing)[off].mean() > 0.5
        and (far.sum() <= off.sum() / 8 or ramps[far].mean() > _LEAST_RAMPS)
    )


def _distance(samples: Array, level: Array) -> Array:
    return np.asarray(np.abs(samples.astype(np.float32) - level.astype(np.float32)).max(axis=2))


def _nearest(samples: Array, levels: Array, penalties: list[Array] | list[int]) -> Array:
    choice, least = np.zeros(samples.shape[:2], np.uint8), np.float32("inf")
    for index, (level, penalty) in enumerate(zip(levels, penalties, strict=True)):
        cost = _distance(samples, level) + penalty
        choice[cost < least] = index
        least = np.minimum(least, cost)
    return choice


def _near(pixels: Mask, reach: int) -> Mask:
    """Dilate by a square."""
    import cv2

    return np.asarray(
        cv2.dilate(pixels.view(np.uint8), np.ones((2 * reach + 1,) * 2, np.uint8)) > 0
    )
