"""Merging or splitting clusters of frames to an exact count.

`owners` gives the index of each frame's key frame.
"""

from __future__ import annotations

import heapq
from itertools import pairwise

import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.features.frames import Descriptors, change


def fold(
    owners: Ints, descriptors: Descriptors, durations: Floats, empty: Mask, count: int
) -> Ints:
    """Keep `count` key frames, by farthest-point sampling weighted by duration.

    The rest join the most similar one. A view that is `empty` is never the first to be kept.
    """
    keys, shots = np.unique(owners, return_inverse=True)
    kept, weights = descriptors[keys], np.sqrt(np.bincount(shots, durations)) + 1e-6
    nearest, distances = keys.copy(), np.full(len(keys), 2.0)
    for turn in range(count):
        chosen = (weights * distances * np.where(empty[keys], 0.5 if turn else 1e-6, 1)).argmax()
        new = change(kept[chosen], kept)
        new[chosen] = -np.inf
        nearest[new < distances] = keys[chosen]
        distances = np.minimum(distances, new)
    return nearest[shots]


def split(
    owners: Ints, descriptors: Descriptors, times: Floats, quality: Floats, count: int
) -> Ints:
    """Add key frames until there are `count`: each the sharp frame that is least like them."""
    n = len(owners)
    keys: list[int] = np.unique(owners).tolist()
    if len(keys) == count:
        return owners
    groups = np.split(np.argsort(owners, kind="stable"), np.bincount(owners)[keys].cumsum()[:-1])
    worth, novelty = np.empty(n), np.empty(n)
    for key, frames in zip(keys, groups, strict=True):
        worth[frames] = (quality[frames] / (quality[frames].max() or 1)) ** 2 + 1e-6
        for part in np.array_split(frames, 1 + len(frames) // 4096):
            novelty[part] = change(descriptors[key], descriptors[part])
    gaps: list[tuple[float, int, int, int]] = []

    def offer(left: int, right: int) -> None:
        """Queue the best new key frame between two others, or between one and an end."""
        gap, sides = slice(left + 1, right), [key for key in (left, right) if 0 <= key < n]
        if right - left > 1:
            unlike = np.min(
                [novelty[gap], *(change(descriptors[key], descriptors[gap]) for key in sides)], 0
            )
            # Where nothing changes, time spreads the key frames out.
            away = np.abs(times[gap] - times[sides, None]).min(axis=0)
            need = (unlike + 0.02) * np.sqrt(away) * worth[gap]
            heapq.heappush(gaps, (-need.max(), left, left + 1 + int(need.argmax()), right))

    for pair in pairwise([-1, *keys, n]):
        offer(*pair)
    is_key = owners == np.arange(n)
    for _ in range(min(count, n) - len(keys)):
        _, left, new, right = heapq.heappop(gaps)
        is_key[new] = True
        offer(left, new)
        offer(new, right)

    shared = np.empty_like(owners)
    for frames in groups:
        own = frames[is_key[frames]]
        shared[frames] = own[np.searchsorted((own[:-1] + own[1:]) / 2, frames)]
    return shared
