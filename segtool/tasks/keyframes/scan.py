"""One pass over a video, after which its frames are known by their looks alone."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from segtool.arrays import Bytes, Ints
from segtool.errors import InputError
from segtool.features.looks import GLIMPSE_SIZE, LOOK, Looks, change, describe
from segtool.io.video import Frame, Mark, Video
from segtool.tasks.keyframes.result import Run, just_past
from segtool.tasks.keyframes.takes import LEAST_CUT

_BATCH = 32


class Scan:
    """`marks`, `times`, `durations` and `looks` have an entry for each frame that was seen."""

    def __init__(self, video: Video, *, skim: bool, soft: bool) -> None:
        self._video, self._soft = video, soft
        self.marks: list[Mark] = []
        self._skipped: dict[int, tuple[Mark, ...]] = {}
        self._last_duration = 0.0
        self.looks = self._describe(self._noted(video.frames(skim=skim)))
        self.end = just_past(video.reached, self._last_duration)
        self.times = np.array([mark.time for mark in self.marks])
        self.durations = np.diff(self.times, append=self.end.time)

    @property
    def skimmed(self) -> bool:
        return bool(self._skipped)

    def runs(self, owners: Ints) -> list[Run]:
        """The runs of frames with one key frame, exact even where a cut was skimmed over."""
        firsts: list[int] = (np.flatnonzero(np.diff(owners)) + 1).tolist()
        starts = {0: self._skipped.get(0, self.marks)[0]} | {i: self.marks[i] for i in firsts}
        unsure = [
            i
            for i in firsts
            if i in self._skipped and change(self.looks[i - 1], self.looks[i]) > LEAST_CUT
        ]
        # If those frames turn out to be damaged, the cuts stay where they were seen.
        with suppress(InputError):
            wanted = [mark for i in unsure for mark in self._skipped[i]]
            looks = iter(self._describe(self._video.fetch(wanted)))
            for i in unsure:
                old = sum(
                    bool(change(look, self.looks[i - 1]) < change(look, self.looks[i]))
                    for look in islice(looks, len(self._skipped[i]))
                )
                starts[i] = (*self._skipped[i], self.marks[i])[old]
        return [Run(start, self.marks[owners[i]]) for i, start in starts.items()]

    def _noted(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        for frame in frames:
            if frame.skipped:
                self._skipped[len(self.marks)] = frame.skipped
            self.marks.append(frame.mark)
            self._last_duration = frame.duration
            yield frame

    def _describe(self, frames: Iterable[Frame]) -> Looks:
        glimpses: Iterator[Bytes] = (frame.glimpse(GLIMPSE_SIZE) for frame in frames)
        looks = bytearray()  # grows in place, where joining arrays would double the peak
        while batch := list(islice(glimpses, _BATCH)):
            looks += describe(np.stack(batch), soft=self._soft).tobytes()
        return np.frombuffer(looks, LOOK)
