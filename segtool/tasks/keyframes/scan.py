"""One pass over a video, after which its frames are known by their looks alone."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

import numpy as np

from segtool.arrays import Ints
from segtool.errors import InputError
from segtool.features.frames import GLIMPSE_SIZE, LOOK, Looks, change, describe
from segtool.io.video import Frame, Mark, Video
from segtool.parallel import map_threads, thread_count
from segtool.tasks.keyframes.result import Run, just_past
from segtool.tasks.keyframes.shortlist import Shortlist
from segtool.temporal.shots import LEAST_CUT

_BATCH, _BATCH_PIXELS = 32, 35e6
_MOST_DECODERS = 4  # each holds a batch of frames


class Scan:
    """`marks`, `times`, `durations` and `looks` have an entry for each frame that was seen."""

    def __init__(
        self, video: Video, *, skim: bool, soft: bool, shortlist: Shortlist | None = None
    ) -> None:
        self._video, self._soft = video, soft
        self.marks: list[Mark] = []
        self._skipped: dict[int, tuple[Mark, ...]] = {}
        every_look = bytearray()  # grows in place, where joining arrays would double the peak
        for frames, looks in self._batches(video.frames(skim=skim)):
            for frame in frames:
                if frame.skipped:
                    self._skipped[len(self.marks)] = frame.skipped
                self.marks.append(frame.mark)
            every_look += looks.tobytes()
            if shortlist:
                shortlist.offer(frames, looks)
        self.looks: Looks = np.frombuffer(every_look, LOOK)
        self.end = just_past(video.reached, frame.duration)
        self.times = np.array([mark.time for mark in self.marks])
        self.durations = np.diff(self.times, append=self.end.time)

    @property
    def skimmed(self) -> bool:
        return bool(self._skipped)

    def runs(self, owners: Ints) -> list[Run]:
        """The runs of frames with one key frame, exact even where a cut was skimmed over."""
        firsts: list[int] = (np.flatnonzero(np.diff(owners)) + 1).tolist()
        starts = {0: self._skipped.get(0, self.marks)[0]} | {i: self.marks[i] for i in firsts}
        unsure = [i for i in firsts if i in self._skipped and self._is_sudden(i)]
        # Each look back is short and ends in a flush, so a decoder a thread beats a threaded one.
        count = min(thread_count(), _MOST_DECODERS, len(unsure))
        for found in map_threads(self._exact_starts, [unsure[i::count] for i in range(count)]):
            starts |= found
        return [Run(start, self.marks[owners[i]]) for i, start in starts.items()]

    def _exact_starts(self, cuts: list[int]) -> dict[int, Mark]:
        """If the skipped frames turn out to be damaged, the cuts stay where they were seen."""
        starts = {}
        wanted = [mark for i in cuts for mark in self._skipped[i]]
        looks = (look for _, some in self._batches(self._video.fetch(wanted)) for look in some)
        with suppress(InputError):
            for i in cuts:
                old = sum(
                    bool(change(look, self.looks[i - 1]) < change(look, self.looks[i]))
                    for look in islice(looks, len(self._skipped[i]))
                )
                starts[i] = (*self._skipped[i], self.marks[i])[old]
        return starts

    def _is_sudden(self, i: int) -> bool:
        """A gradual change has no exact place, so it is not worth coming back for."""
        near = self.looks[np.arange(i - 2, i + 2).clip(0, len(self.looks) - 1)]
        before, jump, after = change(near[:-1], near[1:])
        return bool(jump > min(LEAST_CUT, 2 * max(before, after)))

    def _batches(self, frames: Iterable[Frame]) -> Iterator[tuple[list[Frame], Looks]]:
        batch, glimpses, pixels = [], [], 0
        for frame in chain(frames, [None]):
            if frame:
                batch.append(frame)
                glimpses.append(frame.thumbnail(GLIMPSE_SIZE, sparse=True))
                pixels += frame.stored.width * frame.stored.height
            if batch and (frame is None or len(batch) == _BATCH or pixels > _BATCH_PIXELS):
                yield batch, describe(np.stack(glimpses), soft=self._soft)
                batch, glimpses, pixels = [], [], 0
