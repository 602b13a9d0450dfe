"""The `auto` method: within each take, seek modes along time, to find the shots that wipes
and long camera moves hide. Only neighbours in time are compared, so the cost is linear."""

from __future__ import annotations

from bisect import bisect
from itertools import pairwise

import numpy as np

from segtool.arrays import Ints
from segtool.features.frames import Looks, change, layout_change
from segtool.temporal.shots import Takes

_DIP = 0.75
_LONG = 3.0  # seconds


def find_shots(takes: Takes, tau: float) -> Ints:
    """For each frame, the key frame that stands for it. Each key frame has one run of frames."""
    peaks = np.flatnonzero(takes.peaks(tau))
    by_take = np.split(peaks, np.flatnonzero(np.diff(takes.ids[peaks])) + 1)
    keys = [key for group in by_take for key in _modes(takes, group, tau)]
    keys = keys or [int(takes.looks["contrast"].argmax())]
    starts = [0, *(_boundary(takes, *pair) for pair in pairwise(keys))]
    return np.repeat(keys, np.diff([*starts, len(takes.ids)]))


def unlike(a: Looks, b: Looks, tau: float) -> bool:
    """Whether two frames of a take differ enough, and not in their light alone as in a fade."""
    return bool(change(a, b) > tau and layout_change(a, b) > tau)


def stand_apart(seconds: float, lowest_fitness: float, weaker_fitness: float) -> bool:
    """Whether the weaker of two unlike peaks is a mode, or only a bump on the way to the other."""
    return seconds > _LONG or lowest_fitness < _DIP * weaker_fitness


def _modes(takes: Takes, peaks: Ints, tau: float) -> list[int]:
    """Fittest first, keep each peak that is distinct from those kept before and after it."""
    looks, times, fitness = takes.looks, takes.times, takes.fitness

    def distinct(peak: int, key: int) -> bool:
        first, last = sorted((peak, key))
        if not unlike(looks[peak], looks[key], tau):
            return False
        lowest = fitness[first + 1 : last].min() if last > first + 1 else 0
        return stand_apart(times[last] - times[first], lowest, fitness[peak])

    kept: list[int] = []
    for peak in peaks[np.argsort(-fitness[peaks], kind="stable")].tolist():
        at = bisect(kept, peak)
        if all(distinct(peak, key) for key in kept[max(at - 1, 0) : at + 1]):
            kept.insert(at, peak)
    return kept


def _boundary(takes: Takes, before: int, after: int) -> int:
    """The first frame that belongs to the key frame `after`."""
    ids, looks = takes.ids, takes.looks
    if ids[before] != ids[after]:
        return before + int(np.argmax(ids[before : after + 1] == ids[after]))
    between = looks[before + 1 : after]
    return before + 1 + int((change(looks[before], between) < change(looks[after], between)).sum())
