"""Streaming key frame selection: a summary of each shot that the detector finds."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from segtool.io.video import Mark
from segtool.temporal.keyframes.blocks import Blocks
from segtool.temporal.keyframes.difference import Observer
from segtool.temporal.keyframes.summary import Choice, ShotSummary
from segtool.temporal.shots.detector import Judged

_LIGHT_GREY = 160


class KeyframeSelector:
    """`add` frames in order, and then `finish`. Each gives the choices that are settled."""

    def __init__(self, summary: ShotSummary, block_seconds: float) -> None:
        self._summary, self._block_seconds = summary, block_seconds
        self._shot: Blocks | None = None
        self.shots = 0
        """The number of shots that have had a clean frame."""
        self._start: Mark | None = None
        """The first frame that no sample stands for yet."""
        self._stand_in: tuple[float, Judged] | None = None

    def add(self, judged: Judged) -> Iterator[Choice]:
        verdict, frame = judged.verdict, judged.frame
        if not self.shots:
            self._start = self._start or judged.first
        if verdict.begins and self._shot:
            yield from self._end_shot()
            self._start = verdict.sample.mark
        if verdict.clean and frame:
            if not self._shot:
                self._shot = Blocks(self._block_seconds)
                self.shots, self._stand_in = self.shots + 1, None
            mark, thumbnail = verdict.sample.mark, verdict.sample.thumbnail
            start, self._start = self._start or judged.first, None
            if block := self._shot.add(mark, thumbnail, frame, start, judged.seconds):
                yield from self._summary.add(block)
        elif verdict.clean and self._shot:
            self._shot.extend(judged.seconds)
        elif frame and not self.shots:
            self._consider(judged)

    def finish(self) -> Iterator[Choice]:
        """End the last shot. A video without a clean frame still gets a key frame."""
        if self._shot:
            yield from self._end_shot()
        elif self._stand_in and self._start:
            (_, judged), self._stand_in = self._stand_in, None
            sample = judged.verdict.sample
            yield Choice(self._start, Observer()(sample.mark, sample.thumbnail), judged.frame)

    def _end_shot(self) -> Iterator[Choice]:
        assert self._shot
        blocks, self._shot = self._shot, None
        return self._summary.add(blocks.take(), last=True)

    def _consider(self, judged: Judged) -> None:
        """Keep the frame with the most contrast or, of plain ones, the furthest from black."""
        pixels = judged.verdict.sample.thumbnail[::4, ::4]
        merit = float(np.std(pixels) - abs(np.mean(pixels) - _LIGHT_GREY) / 20)
        if not self._stand_in or merit > self._stand_in[0]:
            self._stand_in = merit, judged
