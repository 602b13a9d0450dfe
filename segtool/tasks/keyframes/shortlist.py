"""Frames held back during the scan, because decoding one again costs all that it depends on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from segtool.features.frames import LOOK, SAME_SHOT, Looks, blank, change
from segtool.io.video import Frame, Mark, Video
from segtool.tasks.keyframes.shots import find_shots
from segtool.temporal.shots import Takes

_MOST_BYTES = 300e6
# Smaller frames are decoded again sooner than they are judged.
_LEAST_PIXELS = 200_000
# A frame is judged once this many have followed it.
_CONTEXT = 16


class Shortlist:
    """Guesses the key frames from what is near them. A wrong guess costs only time."""

    def __init__(self, tau: float) -> None:
        self._tau = tau
        self._kept: dict[Mark, Frame] = {}
        self._room = _MOST_BYTES
        self._waiting: list[Frame] = []
        self._looks, self._times = np.empty(0, LOOK), np.empty(0)
        self._last: tuple[Mark, Looks, float] | None = None

    def offer(self, frames: Sequence[Frame], looks: Looks) -> None:
        """The next frames of the video, with their looks."""
        self._waiting += frames
        stored = frames[0].stored
        if stored.width * stored.height < _LEAST_PIXELS or _bytes(self._waiting) > self._room:
            self._waiting.clear()
            return
        length = len(self._waiting) + _CONTEXT
        self._looks = np.concatenate([self._looks, looks])[-length:]
        self._times = np.append(self._times, [frame.time for frame in frames])[-length:]
        takes = Takes(self._looks, self._times, ~blank(self._looks))
        past = len(self._looks) - len(self._waiting)
        for key in np.unique(find_shots(takes, self._tau)):
            if past <= key < len(self._looks) - _CONTEXT:
                self._keep(self._waiting[key - past], takes, key)
        del self._waiting[:-_CONTEXT]

    def fetch(self, video: Video, marks: Sequence[Mark]) -> Iterator[Frame]:
        """The frames at `marks`, in order, from the video only if they are not at hand."""
        held = self._kept | {frame.mark: frame for frame in self._waiting}
        ordered = sorted(set(marks))
        decoded = video.fetch(mark for mark in ordered if mark not in held)
        return (held.get(mark) or next(decoded) for mark in ordered)

    def _keep(self, frame: Frame, takes: Takes, index: int) -> None:
        """A long shot keeps only its fittest frame."""
        look, fitness = takes.looks[index], takes.fitness[index]
        if self._last and change(self._last[1], look) < SAME_SHOT:
            if fitness <= self._last[2]:
                return
            self._room += _bytes([self._kept.pop(self._last[0])])
        self._kept[frame.mark], self._last = frame, (frame.mark, look, fitness)
        self._room -= _bytes([frame])


def _bytes(frames: Sequence[Frame]) -> int:
    return sum(plane.buffer_size for frame in frames for plane in frame.stored.planes)
