"""Key frames of a stream as it plays: incremental medoid shift over a sliding window."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice

import numpy as np

from segtool.engine.incremental import IncrementalMedoidShift
from segtool.features.frames import (
    BLANK_CONTRAST,
    GLIMPSE_SIZE,
    LOOK,
    SAME_SHOT,
    Looks,
    change,
    describe,
)
from segtool.io.video import Frame, Mark, Video
from segtool.parameters.keyframes import KeyframeParameters
from segtool.tasks.keyframes.result import Coverage, Keyframe, Run, just_past, span
from segtool.tasks.keyframes.shots import stand_apart, unlike
from segtool.temporal.shots import Takes

# In frames. The window holds whole pictures, so its length sets the memory and the delay.
_WINDOW, _STEP = 48, 16


@dataclass
class _Shot:
    """The shot under way, and its best frame so far."""

    start: Mark
    key: Frame
    look: Looks
    fitness: float
    age: int = 0
    settled: bool = False


class Online:
    """Iterating gives each key frame, with its picture, once nothing better can replace it.

    Such a key frame knows only its span and share so far. `coverage` is kept up to date.
    """

    def __init__(self, video: Video, parameters: KeyframeParameters, coverage: Coverage) -> None:
        self._video, self._parameters, self._coverage = video, parameters, coverage
        self._shown: dict[Mark, Looks] = {}
        self._shot: _Shot | None = None
        # Since the shot's key frame: where the last take began, and the least fit frame.
        self._cut: Mark | None = None
        self._lowest = math.inf, Mark(0, 0)

    def __iter__(self) -> Iterator[tuple[Keyframe, Frame]]:
        try:
            yield from self._follow()
        except KeyboardInterrupt:
            yield from self._settle(self._coverage.end)
            raise
        yield from self._settle(self._coverage.end)

    def _follow(self) -> Iterator[tuple[Keyframe, Frame]]:
        for frame, look, fitness, begins_take, is_mode in self._judged():
            self._coverage.end = just_past(frame.mark, frame.duration)
            if begins_take:
                self._cut = frame.mark
            self._lowest = min(self._lowest, (fitness, frame.mark))
            # The first frame stands in until a mode turns up, so a blank video has a key frame.
            self._shot = shot = self._shot or _Shot(frame.mark, frame, look, 0)
            if is_mode and shot.fitness and (start := self._next_start(shot, frame, look, fitness)):
                yield from self._settle(start)
                self._choose(_Shot(start, frame, look, fitness))
            elif is_mode and fitness > shot.fitness and not shot.settled:
                self._choose(_Shot(shot.start, frame, look, fitness))
            else:
                shot.age += 1
                if shot.fitness and (self._cut or shot.age >= _WINDOW):
                    yield from self._settle(self._cut or self._coverage.end)
        self._coverage.end = just_past(self._video.reached, frame.duration)

    def _choose(self, shot: _Shot) -> None:
        self._shot, self._cut, self._lowest = shot, None, (math.inf, shot.key.mark)

    def _next_start(self, shot: _Shot, mode: Frame, look: Looks, fitness: float) -> Mark | None:
        """Where the mode's own shot began, or None if it belongs to the present one."""
        if self._cut:
            return self._cut
        lowest, where = self._lowest
        apart = stand_apart(mode.time - shot.key.time, lowest, min(fitness, shot.fitness))
        return where if apart and unlike(look, shot.look, self._parameters.tau) else None

    def _settle(self, until: Mark) -> Iterator[tuple[Keyframe, Frame]]:
        shot, runs = self._shot, self._coverage.runs
        if shot is None or shot.settled:
            return
        shot.settled = True
        key = self._first_showing(shot) if self._parameters.unique else shot.key.mark
        if key == shot.key.mark:
            read = until.time - (runs[0] if runs else shot).start.time
            share = (until.time - shot.start.time) / read
            yield Keyframe(key.number, key.time, share, (span(shot.start, until),)), shot.key
        # Only now, so that an interruption leaves no run whose picture was not taken.
        if not runs or runs[-1].key != key:
            runs.append(Run(shot.start, key))

    def _first_showing(self, shot: _Shot) -> Mark:
        changes = change(shot.look, np.array(list(self._shown.values()), LOOK))
        if (changes <= SAME_SHOT).any():
            return list(self._shown)[changes.argmin()]
        self._shown[shot.key.mark] = shot.look
        return shot.key.mark

    def _judged(self) -> Iterator[tuple[Frame, Looks, float, bool, bool]]:
        """Each frame as it leaves the window: its look, its fitness, whether a take begins with
        it, and whether it is the fittest of its cluster in that take."""
        clusters = IncrementalMedoidShift(self._parameters.bandwidth)
        window: list[Frame] = []
        # Looks and times reach a step further back than the window, to judge its oldest frames.
        looks, times = np.empty(0, LOOK), np.empty(0)
        with closing(self._video.frames()) as frames:
            while (new := list(islice(frames, _STEP))) or window:
                gone = clusters.ids[: len(clusters) - len(window)].tolist()
                window += new
                if new:
                    described = describe(
                        np.stack([frame.thumbnail(GLIMPSE_SIZE, sparse=True) for frame in new])
                    )
                    looks = np.concatenate([looks, described])[-len(window) - _STEP :]
                    times = np.append(times, [frame.time for frame in new])[-len(looks) :]
                clusters.update(described["colours"] if new else None, gone)
                if new and len(window) < _WINDOW:
                    continue
                takes = Takes(looks, times, looks["contrast"] >= BLANK_CONTRAST)
                past = len(looks) - len(window)
                ids, fitness, modes = takes.ids[past:], takes.fitness[past:], clusters.modes
                begins = np.diff(np.maximum.accumulate(takes.ids), prepend=0)[past:] > 0
                peaks = takes.peaks(self._parameters.tau)[past:]
                for i, frame in enumerate(window[:_STEP]):
                    rivals = fitness[(ids == ids[i]) & (modes == modes[i])]
                    is_mode = peaks[i] and fitness[i] == rivals.max()
                    yield frame, looks[past + i].copy(), fitness[i], begins[i], is_mode
                del window[:_STEP]
