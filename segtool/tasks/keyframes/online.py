"""Key frames of a stream as it plays: incremental medoid shift over a sliding window."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice

import numpy as np

from segtool.engine.incremental import IncrementalMedoidShift
from segtool.features.looks import BLANK_CONTRAST, GLIMPSE_SIZE, LOOK, Looks, change, describe
from segtool.io.video import Frame, Mark, Video
from segtool.parameters.keyframes import KeyframeParameters
from segtool.tasks.keyframes.regroup import SAME_SHOT
from segtool.tasks.keyframes.result import Keyframe, Run, just_past, tally
from segtool.tasks.keyframes.shots import stand_apart
from segtool.tasks.keyframes.takes import Takes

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

    Such a key frame knows only the span and share read so far. `runs` and `end` tell the rest.
    """

    def __init__(self, video: Video, parameters: KeyframeParameters) -> None:
        self._video, self._parameters = video, parameters
        self.runs: list[Run] = []
        self._shown: dict[Mark, Looks] = {}
        self._shot: _Shot | None = None
        self.end = Mark(0, 0)
        # Since the shot's key frame: where the last take began, and the least fit frame.
        self._cut: Mark | None = None
        self._lowest = math.inf, Mark(0, 0)

    def __iter__(self) -> Iterator[tuple[Keyframe, Frame]]:
        for frame, look, fitness, begins_take, is_mode in self._judged():
            self.end = just_past(frame.mark, frame.duration)
            if begins_take:
                self._cut = frame.mark
            self._lowest = min(self._lowest, (fitness, frame.mark))
            shot = self._shot
            if shot is None:
                # Stands in until a mode turns up, so that even a blank video has a key frame.
                self._shot = _Shot(frame.mark, frame, look, 0)
                shot = self._shot
            if is_mode:
                if shot.fitness and (start := self._next_start(shot, frame, look, fitness)):
                    yield from self._settle(shot, start)
                    self._choose(_Shot(start, frame, look, fitness))
                    continue
                if fitness > shot.fitness and not shot.settled:
                    self._choose(_Shot(shot.start, frame, look, fitness))
                    continue
            shot.age += 1
            if shot.fitness and (self._cut or shot.age >= _WINDOW):
                yield from self._settle(shot, self._cut or self.end)
        self.end = just_past(self._video.reached, frame.duration)
        if self._shot:
            yield from self._settle(self._shot, self.end)

    def _choose(self, shot: _Shot) -> None:
        self._shot, self._cut, self._lowest = shot, None, (math.inf, shot.key.mark)

    def _next_start(self, shot: _Shot, mode: Frame, look: Looks, fitness: float) -> Mark | None:
        """Where the mode's own shot began, or None if it belongs to the present one."""
        if self._cut:
            return self._cut
        lowest, where = self._lowest
        apart = stand_apart(mode.time - shot.key.time, lowest, min(fitness, shot.fitness))
        return where if apart and change(look, shot.look) > self._parameters.tau else None

    def _settle(self, shot: _Shot, until: Mark) -> Iterator[tuple[Keyframe, Frame]]:
        if shot.settled:
            return
        shot.settled = True
        key = self._first_showing(shot) if self._parameters.unique else shot.key.mark
        if not self.runs or self.runs[-1].key != key:
            self.runs.append(Run(shot.start, key))
        if key == shot.key.mark:
            # The first run gives the origin of the share; tallying all would grow with time.
            yield tally(self.runs[:1] + self.runs[1:][-1:], until)[-1], shot.key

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
                    described = describe(np.stack([frame.glimpse(GLIMPSE_SIZE) for frame in new]))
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
