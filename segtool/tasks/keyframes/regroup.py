"""Fewer or more key frames than a method found. `owners` gives each frame's key frame."""

from __future__ import annotations

import heapq
import math

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.features.looks import Looks, change
from segtool.tasks.keyframes.takes import Takes


def fold(
    owners: Ints, looks: Looks, durations: Floats, *, count: float = math.inf, within: float = -1
) -> Ints:
    """Keep at most `count` key frames, none `within` that change of another.

    The next one kept is long and unlike those kept so far. The rest join the most similar.
    """
    keys, shots = np.unique(owners, return_inverse=True)
    faces, weights = looks[keys], np.sqrt(np.bincount(shots, durations)) + 1e-6
    nearest, distances = keys.copy(), np.full(len(keys), 2.0)
    for _ in range(int(min(count, len(keys)))):
        priority = np.where(distances > within, weights * distances, -1)
        chosen = priority.argmax()
        if priority[chosen] < 0:
            break
        new = change(faces[chosen], faces)
        new[chosen] = -np.inf
        nearest[new < distances] = keys[chosen]
        distances = np.minimum(distances, new)
    return nearest[shots]


def split(owners: Ints, takes: Takes, count: int) -> Ints:
    """Add key frames until there are `count`: each time the fit frame that is worst served."""
    owners = owners.copy()
    order = np.argsort(owners, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(owners[order])) + 1)
    queue: list[tuple[float, int, int, Ints]] = []

    def offer(key: int, frames: Ints) -> None:
        owners[frames] = key
        if len(others := frames[frames != key]):
            stretch = slice(frames[0], frames[-1] + 1)
            unlike = change(takes.looks[key], takes.looks[stretch])[others - frames[0]]
            # Where nothing changes, time spreads the key frames out.
            away = np.abs(takes.times[others] - takes.times[key])
            fit = takes.fitness[others] / (takes.fitness[frames].max() or 1)
            need = (unlike + 0.02) * np.sqrt(away) * (fit**2 + 1e-6)
            heapq.heappush(queue, (-need.max(), int(others[need.argmax()]), key, frames))

    for frames in groups:
        offer(int(owners[frames[0]]), frames)
    for _ in range(min(count, len(owners)) - len(groups)):
        _, new, key, frames = heapq.heappop(queue)
        moves = np.abs(frames - new) < np.abs(frames - key)
        offer(new, frames[moves])
        offer(key, frames[~moves])
    return owners
