"""Fewer or more key frames than a method found. `owners` gives each frame's key frame."""

from __future__ import annotations

import heapq
from itertools import pairwise

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.features.frames import DESCRIPTOR, SAME_SHOT, Descriptors, change
from segtool.io.video import Mark
from segtool.temporal.shots.slides import is_page, same_page
from segtool.temporal.shots.thumbnails import Thumbnail


class Returns:
    """Recognises a shot that has been shown. It keeps 40 kB of each."""

    def __init__(self) -> None:
        self._shown: list[Thumbnail] = []
        self._descriptors = np.empty(0, DESCRIPTOR)

    def first_showing(self, sample: Thumbnail) -> Mark:
        changes = change(sample.descriptor, self._descriptors)
        for at in np.argsort(changes)[: (changes <= SAME_SHOT).sum()].tolist():
            shown: Thumbnail = self._shown[at]
            if not is_page(sample) or same_page(shown, sample):
                return shown.mark
        self._shown.append(sample)
        self._descriptors = np.append(self._descriptors, sample.descriptor)
        return sample.mark


def fold(owners: Ints, descriptors: Descriptors, durations: Floats, count: int) -> Ints:
    """Keep `count` key frames.

    The next one kept is long and unlike those kept so far. The rest join the most similar.
    """
    keys, shots = np.unique(owners, return_inverse=True)
    kept, weights = descriptors[keys], np.sqrt(np.bincount(shots, durations)) + 1e-6
    nearest, distances = keys.copy(), np.full(len(keys), 2.0)
    for _ in range(count):
        chosen = (weights * distances).argmax()
        new = change(kept[chosen], kept)
        new[chosen] = -np.inf
        nearest[new < distances] = keys[chosen]
        distances = np.minimum(distances, new)
    return nearest[shots]


def split(
    owners: Ints, descriptors: Descriptors, times: Floats, quality: Floats, count: int
) -> Ints:
    """Add key frames until there are `count`: each time the good frame that is worst served."""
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
        """Queue the neediest frame between two key frames, or one and an end of the video."""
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
