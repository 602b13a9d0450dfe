"""Placing cuts exactly where the decoder passed over the frames around them."""

from __future__ import annotations

from contextlib import suppress
from itertools import islice

import cv2

from segtool.arrays import Bytes
from segtool.errors import InputError
from segtool.io.video import Mark, Video
from segtool.parallel import map_threads, thread_count
from segtool.temporal.shots.detector import Judged, sample_of

_MOST_DECODERS = 4


class SkimmedCuts:
    """`note` every frame. Then `exact` gives the true start for each cut's first decoded frame."""

    def __init__(self) -> None:
        self._cuts: list[tuple[tuple[Mark, ...], Bytes, Bytes]] = []
        self._last: Judged | None = None

    def note(self, judged: Judged) -> None:
        sample, last, self._last = judged.verdict.sample, self._last, judged
        if last and judged.skipped and judged.verdict.begins == "cut":
            self._cuts.append(
                ((*judged.skipped, sample.mark), last.verdict.sample.grey, sample.grey)
            )

    def exact(self, video: Video) -> dict[Mark, Mark]:
        """If the skipped frames turn out to be damaged, the cuts stay where they were seen."""

        def look_back(part: int) -> dict[Mark, Mark]:
            cuts, starts = self._cuts[part::count], {}
            frames = video.fetch((x for marks, _, _ in cuts for x in marks[:-1]), deblock=False)
            with suppress(InputError):
                for marks, old, new in cuts:
                    greys = [sample_of(frame).grey for frame in islice(frames, len(marks) - 1)]
                    behind = sum(
                        cv2.norm(x, old, cv2.NORM_L1) < cv2.norm(x, new, cv2.NORM_L1) for x in greys
                    )
                    starts[marks[-1]] = marks[behind]
            return starts

        # Each fetch is short and ends in a flush, so one decoder for each thread is quicker.
        count = min(thread_count(), _MOST_DECODERS, len(self._cuts))
        return {k: v for found in map_threads(look_back, range(count)) for k, v in found.items()}
