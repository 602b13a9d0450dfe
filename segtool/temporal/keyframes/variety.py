"""Farthest-point sampling of the frames of many videos, for `--across`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Floats, Ints
from segtool.features.frames import describe
from segtool.io.video import Mark

NEAR_COPY = 0.12
"""The distance between `appearance` vectors within which frames are near-duplicates."""
_LAYOUT = (24, 14)
_CELLS = 3 * _LAYOUT[0] * _LAYOUT[1]
# A cell that differs by the picture's standard deviation is just no near-duplicate.
_PEAK = NEAR_COPY * 1.5 * _CELLS**0.5
_SPACING = 0.5  # seconds, of which the sharpest frame is a candidate
_KEY_WORTH = 3  # a key frame is preferred to a frame that is this many times as novel
_EMPTY_WORTH = 1.5
_UNRELATED = 4  # times the distance of a near-duplicate
_AT_ONCE = 256
_PROBES = 16  # frames by which a video is compared with those that are shown


class FramePool(NamedTuple):
    """The candidates of one video, in order of time."""

    marks: list[Mark]
    vectors: Floats
    worth: Floats
    """Up to 1 for a sharp frame, and more for a key frame."""
    shots: Ints
    """The shot of a key frame, from 1, or 0 for any other frame."""

    def subset(self, members: Ints) -> FramePool:
        marks = [self.marks[at] for at in members.tolist()]
        return FramePool(marks, self.vectors[members], self.worth[members], self.shots[members])


class _Entry(NamedTuple):
    mark: Mark
    vector: Floats
    worth: float
    shot: int = 0


def appearance(thumbnail: Bytes) -> Floats:
    """The colour histogram and the colour layout of a frame. Unrelated ones lie about 1 apart."""
    layout = cv2.resize(thumbnail, _LAYOUT, interpolation=cv2.INTER_AREA).astype(np.float32).ravel()
    layout -= layout.mean()
    layout /= 1.5 * (np.linalg.norm(layout) + 4 * np.sqrt(layout.size))
    level: Array = cv2.convertScaleAbs(thumbnail, alpha=min(120 / (float(thumbnail.mean()) + 1), 8))
    return np.concatenate([layout, describe(level[None])["colours"][0] / 2], dtype=np.float16)


class CandidateCollector:
    """Gathers a video's key frames, and a bounded number of its other sharp and varied frames."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._keys: dict[Mark, _Entry] = {}
        self._others: list[_Entry] = []
        self._waiting: list[tuple[float, Mark, Bytes]] = []
        self._usual = 0.0

    def add_key(self, mark: Mark, thumbnail: Bytes, shot: int, empty: bool) -> None:
        worth = _EMPTY_WORTH if empty else _KEY_WORTH
        self._keys[mark] = _Entry(mark, appearance(thumbnail), worth, shot)

    def add(self, mark: Mark, thumbnail: Bytes, sharpness: float) -> None:
        if self._waiting and mark.time - self._waiting[0][1].time >= _SPACING:
            self._flush()
        self._waiting.append((sharpness, mark, thumbnail))

    def finish(self) -> FramePool:
        if self._waiting:
            self._flush()
        others = [other for other in self._thinned() if other.mark not in self._keys]
        return _pool(sorted([*self._keys.values(), *others], key=lambda each: each.mark))

    def _flush(self) -> None:
        sharpness, mark, thumbnail = max(self._waiting, key=lambda each: each[0])
        self._waiting.clear()
        self._usual = max(sharpness, 0.9 * self._usual)
        self._others.append(_Entry(mark, appearance(thumbnail), (sharpness / self._usual) ** 2))
        if len(self._others) > 2 * self._most:
            self._others = self._thinned()

    def _thinned(self) -> list[_Entry]:
        if len(self._others) <= self._most:
            return self._others
        (kept,) = pick_varied([_pool(self._others)], self._most, NEAR_COPY / 2)
        return [_Entry(*each) for each in zip(*kept, strict=True)]


def pick_varied(pools: Sequence[FramePool], count: int, near_copy: float) -> list[FramePool]:
    """Pick up to `count` frames in all, and return what is left of each pool.

    Each distinct video gives one first. Then the frame that is farthest from all those picked
    follows, until only near-duplicates are left. The key frames of one shot are no duplicates of
    each other, however small the thing that tells them apart.
    """
    points = _Points(np.concatenate([pool.vectors for pool in pools if pool.marks]), near_copy)
    worth = np.concatenate([pool.worth for pool in pools])
    shots = np.concatenate([pool.shots for pool in pools])
    sizes = [len(pool.marks) for pool in pools]
    videos, starts = np.repeat(np.arange(len(pools)), sizes), np.cumsum([0, *sizes])
    novelty, picked = np.full(len(worth), 2, np.float32), np.zeros(len(worth), bool)

    def pick_from(part: slice) -> bool:
        gains = np.where(novelty[part] > near_copy, novelty[part] * worth[part], 0)
        if not gains.any():
            return False
        at = part.start + int(gains.argmax())
        distances = points.distances(points.vectors[at : at + 1])
        siblings = (shots > 0) & (shots == shots[at]) & (videos == videos[at])
        distances[siblings] = np.maximum(distances[siblings], 1.01 * near_copy)
        np.minimum(novelty, distances, out=novelty)
        picked[at], novelty[at] = True, 0
        return True

    for video, distance in _by_novelty(points, starts):
        if picked.sum() == count:
            break
        part = slice(starts[video], starts[video + 1])
        if distance > near_copy:
            pick_from(part)
        # What is left of a copy differs from the original's picks only by a moment.
        worth[part] *= min(1, 0.1 + distance / (_UNRELATED * near_copy))
    while picked.sum() < count and pick_from(slice(0, len(worth))):
        pass
    parts = zip(pools, np.split(picked, starts[1:-1]), strict=True)
    return [pool.subset(np.flatnonzero(part)) for pool, part in parts]


def _by_novelty(points: _Points, starts: Ints) -> Iterator[tuple[int, float]]:
    """Yield each video with its distance from those before it, the farthest first.

    The distance is the root mean square, over some of its frames, to the nearest of theirs.
    """
    spans = list(pairwise(starts.tolist()))
    probes = [np.linspace(a, b - 1, min(_PROBES, b - a)).astype(int) for a, b in spans]
    owners = np.repeat(np.arange(len(spans)), [len(x) for x in probes])
    probed = _Points(points.vectors[np.concatenate(probes)], points.near_copy)
    nearest, sizes = np.full(len(owners), 2.0), np.diff(starts)
    waiting = sizes > 0
    while waiting.any():
        squares = np.bincount(owners, nearest**2, len(spans)) / sizes.clip(1, _PROBES)
        # Of equals the longest comes first, so that an excerpt counts as its copy.
        video = int(np.lexsort((-sizes, -squares, ~waiting))[0])
        yield video, float(np.sqrt(squares[video]))
        waiting[video] = False
        own = points.vectors[slice(*spans[video])]
        for part in np.split(own, range(_AT_ONCE, len(own), _AT_ONCE)):
            nearest = np.minimum(nearest, probed.distances(part))


class _Points:
    def __init__(self, vectors: Floats, near_copy: float) -> None:
        self.vectors, self.near_copy = vectors.astype(np.float32), near_copy
        self._squares = np.einsum("ij,ij->i", self.vectors, self.vectors)

    def distances(self, others: Floats) -> Floats:
        """From each point to the nearest of `others`.

        They are Euclidean, but a small thing that stands out in one cell makes a frame no copy.
        """
        squares = np.einsum("ij,ij->i", others, others) - 2 * (self.vectors @ others.T)
        distances: Floats = np.sqrt((self._squares + squares.min(axis=1)).clip(0))
        near = np.flatnonzero(distances <= self.near_copy)
        cells = self.vectors[near, :_CELLS] - others[squares[near].argmin(axis=1), :_CELLS]
        distances[near] = np.maximum(distances[near], _PEAK * abs(cells).max(axis=1))
        return distances


def _pool(candidates: list[_Entry]) -> FramePool:
    marks, vectors, worth, shots = zip(*candidates, strict=True)
    return FramePool(list(marks), np.array(vectors), np.array(worth, float), np.array(shots))
