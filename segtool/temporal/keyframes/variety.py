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
_SPACING = 0.5  # seconds, of which the sharpest frame is a candidate
_KEY_WORTH = 1.5  # a key frame is preferred to a frame that is this many times as novel
_PROBES = 16  # frames by which a video is compared with those that are shown


class Pool(NamedTuple):
    """The candidates of one video, in order of time."""

    marks: list[Mark]
    vectors: Floats
    worth: Floats
    """Up to 1 for a sharp frame, and more for a key frame."""
    shots: Ints
    """The shot of a key frame, from 1, or 0 for any other frame."""

    def subset(self, members: Ints) -> Pool:
        marks = [self.marks[at] for at in members.tolist()]
        return Pool(marks, self.vectors[members], self.worth[members], self.shots[members])


class _Candidate(NamedTuple):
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


class PoolBuilder:
    """Gathers a video's key frames, and a bounded number of its other sharp and varied frames."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._keys: dict[Mark, _Candidate] = {}
        self._others: list[_Candidate] = []
        self._waiting: list[tuple[float, Mark, Bytes]] = []
        self._usual = 0.0

    def add_key(self, mark: Mark, thumbnail: Bytes, shot: int) -> None:
        self._keys[mark] = _Candidate(mark, appearance(thumbnail), _KEY_WORTH, shot)

    def add(self, mark: Mark, thumbnail: Bytes, sharpness: float) -> None:
        if self._waiting and mark.time - self._waiting[0][1].time >= _SPACING:
            self._flush()
        self._waiting.append((sharpness, mark, thumbnail))

    def finish(self) -> Pool:
        if self._waiting:
            self._flush()
        others = [other for other in self._thinned() if other.mark not in self._keys]
        return _pool(sorted([*self._keys.values(), *others], key=lambda each: each.mark))

    def _flush(self) -> None:
        sharpness, mark, thumbnail = max(self._waiting, key=lambda each: each[0])
        self._waiting.clear()
        self._usual = max(sharpness, 0.9 * self._usual)
        self._others.append(_Candidate(mark, appearance(thumbnail), (sharpness / self._usual) ** 2))
        if len(self._others) > 2 * self._most:
            self._others = self._thinned()

    def _thinned(self) -> list[_Candidate]:
        if len(self._others) <= self._most:
            return self._others
        (kept,) = pick_varied([_pool(self._others)], self._most, NEAR_COPY / 2)
        return [_Candidate(*each) for each in zip(*kept, strict=True)]


def pick_varied(pools: Sequence[Pool], count: int, near_copy: float) -> list[Pool]:
    """Pick up to `count` frames in all, and return what is left of each pool.

    Each distinct video gives one first. Then the frame that is farthest from all those picked
    follows, until only near-duplicates are left. The key frames of one shot are no duplicates of
    each other, however small the thing that tells them apart.
    """
    points = _Points(np.concatenate([pool.vectors for pool in pools if pool.marks]))
    worth = np.concatenate([pool.worth for pool in pools])
    sizes = [len(pool.marks) for pool in pools]
    videos, starts = np.repeat(np.arange(len(pools)), sizes), np.cumsum([0, *sizes])
    shots = np.concatenate([pool.shots for pool in pools])
    novelty = np.full(len(worth), 2, np.float32)
    picked = np.zeros(len(worth), bool)

    def pick_from(part: slice) -> bool:
        gains = np.where(novelty[part] > near_copy, novelty[part] * worth[part], 0)
        if not gains.any():
            return False
        at = part.start + int(gains.argmax())
        distances = points.distances(np.array([at]))[0]
        siblings = (shots > 0) & (shots == shots[at]) & (videos == videos[at])
        distances[siblings] = np.maximum(distances[siblings], 1.01 * near_copy)
        np.minimum(novelty, distances, out=novelty)
        picked[at], novelty[at] = True, 0
        return True

    for video in _distinct_videos(points, starts, near_copy):
        if picked.sum() < count:
            pick_from(slice(starts[video], starts[video + 1]))
        else:
            break
    while picked.sum() < count and pick_from(slice(0, len(worth))):
        pass
    parts = zip(pools, np.split(picked, starts[1:-1]), strict=True)
    return [pool.subset(np.flatnonzero(part)) for pool, part in parts]


def _distinct_videos(points: _Points, starts: Ints, near_copy: float) -> Iterator[int]:
    """Yield the videos, each the least like those before it, until only copies are left."""
    spans = list(pairwise(starts.tolist()))
    probes = [np.linspace(a, b - 1, min(_PROBES, b - a)).astype(int) for a, b in spans]
    owners = np.repeat(np.arange(len(spans)), [len(x) for x in probes])
    probed, nearest = _Points(points.vectors[np.concatenate(probes)]), np.full(len(owners), 2.0)
    # The longest comes first, so that an excerpt counts as its copy.
    video = int(np.diff(starts).argmax())
    while True:
        yield video
        for rows in np.array_split(
            points.vectors[slice(*spans[video])], 1 + np.diff(spans[video])[0] // 256
        ):
            nearest = np.minimum(nearest, probed.distances_to(rows).min(axis=0))
        nearest[owners == video] = 0
        unlike = np.bincount(owners, nearest) / np.bincount(owners).clip(1)
        video = int(unlike.argmax())
        if unlike[video] <= near_copy:
            return


class _Points:
    def __init__(self, vectors: Floats) -> None:
        self.vectors = vectors.astype(np.float32)
        self._squares = np.einsum("ij,ij->i", self.vectors, self.vectors)

    def distances(self, members: Ints) -> Floats:
        return self.distances_to(self.vectors[members])

    def distances_to(self, rows: Floats) -> Floats:
        squares = np.einsum("ij,ij->i", rows, rows)[:, None] + self._squares
        return np.asarray(np.sqrt((squares - 2 * rows @ self.vectors.T).clip(0)))


def _pool(candidates: list[_Candidate]) -> Pool:
    marks, vectors, worth, shots = zip(*candidates, strict=True)
    return Pool(list(marks), np.array(vectors), np.array(worth), np.array(shots))
