"""Key frames as the modes of each shot's frames, found as the video is read."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from segtool.arrays import Floats
from segtool.engine.matrix import MatrixSpace
from segtool.engine.space import Clusters, Window
from segtool.features.distances import Distances
from segtool.features.frames import change, layout_change
from segtool.io.video import Frame, Mark
from segtool.temporal.shots.detector import Judged
from segtool.temporal.shots.slides import adds_only, is_page
from segtool.temporal.shots.thumbnails import Thumbnail, describe_all

_HELD = 24  # frames of a shot; they are thinned to half when there are this many
_TIE = 0.75  # of a mode's density
# In seconds: how long a further mode must last, or else how far it must lie from the others.
_SUPPORT, _APART = 0.8, 3.0
_PATIENCE = 4.0  # seconds for which a live shot goes without a key frame


@dataclass(eq=False)
class Candidate:
    """A frame that stands for `seconds` of its shot, from `start` on."""

    frame: Frame
    sample: Thumbnail
    start: Mark
    seconds: float
    given: bool = False


class ShotModes:
    """`add` frames in order, and then `finish`. Each gives key frames with the start of their span.

    `seek` clusters a space. If `live`, a long shot gets its first key frame early.
    """

    def __init__(
        self, seek: Callable[[MatrixSpace], Clusters], bandwidth: float, tau: float, live: bool
    ) -> None:
        self._seek, self._window, self._tau, self._live = seek, Window(bandwidth), tau, live
        self._held: list[Candidate] = []
        self._start: Mark | None = None
        self._stand_in: Candidate | None = None
        self._found = False

    def add(self, judged: Judged) -> Iterator[tuple[Mark, Candidate]]:
        (sample, begins, clean), frame, held = judged.verdict, judged.frame, self._held
        self._start = self._start or judged.first
        if begins and held:
            yield from self._give(self._modes())
            self._held, self._start = [], sample.mark
        new = Candidate(frame, sample, judged.first, judged.seconds) if frame else None
        if (
            new
            and not self._found
            and (not self._stand_in or sample.spread > self._stand_in.sample.spread)
        ):
            self._stand_in = new
        if clean and new:
            yield from self._hold(new)
        elif clean and self._held:
            self._held[-1].seconds += judged.seconds

    def finish(self) -> Iterator[tuple[Mark, Candidate]]:
        """A video without a clean frame still gets a key frame."""
        if not self._held and not self._found and self._stand_in:
            self._held = [self._stand_in]
        if self._held:
            yield from self._give(self._modes())

    def _hold(self, new: Candidate) -> Iterator[tuple[Mark, Candidate]]:
        held = self._held
        # Candidates thin out as a shot goes on. The newest is kept, for a slide's fullest state.
        spacing = min((new.sample.time - held[0].start.time) / _HELD * 2, 1) if held else 0
        if held and held[-1].seconds < spacing and not held[-1].given:
            last = held.pop()
            new.start, new.seconds = last.start, new.seconds + last.seconds
        held.append(new)
        overdue = new.sample.time - held[0].start.time > _PATIENCE
        if self._live and overdue and not any(x.given for x in held) and not is_page(new.sample):
            yield from self._give(self._modes()[:1])
        if len(held) == _HELD:
            *ended, (start, _) = modes = self._modes()
            if ended:
                yield from self._give(modes[:-1])
                self._start, self._held = held[start].start, held[start:]
            self._thin()

    def _give(self, modes: list[tuple[int, Candidate]]) -> Iterator[tuple[Mark, Candidate]]:
        for first, key in modes:
            if not key.given:
                key.given, self._found, self._stand_in = True, True, None
                yield self._start if first == 0 and self._start else self._held[first].start, key

    def _distances(self) -> Floats:
        descriptors = describe_all([each.sample for each in self._held])
        return change(descriptors[:, None], descriptors)

    def _thin(self) -> None:
        """Pool the most alike neighbours under the sharper one."""
        held = self._held
        gaps = self._distances().diagonal(1).tolist()
        while len(held) > _HELD // 2:
            costs = [
                gap * (a.seconds + b.seconds)
                for gap, a, b in zip(gaps, held, held[1:], strict=False)
            ]
            at = int(np.argmin(costs))
            a, b = held[at : at + 2]
            kept = a if a.given else b if b.given else _best([a, b])
            kept.start, kept.seconds = a.start, a.seconds + b.seconds
            held[at : at + 2] = [kept]
            del gaps[at]

    def _modes(self) -> list[tuple[int, Candidate]]:
        """In order of time, the first candidate that each key frame stands for, and that frame."""
        held, distances = self._held, self._distances()
        seconds = np.array([each.seconds for each in held])
        matrix = Distances(np.arange(len(held)), lambda a, b: distances[np.ix_(a, b)].astype(float))
        space = MatrixSpace(matrix, self._window, seconds)
        clusters, density = self._seek(space), space.density()
        assert clusters.roots is not None
        support = np.zeros(len(held))
        support[clusters.roots] = np.bincount(clusters.labels, seconds)

        def distinct(at: int, mode: int) -> bool:
            """Unlike in more than light. A pan has no peak, so distance in time does instead."""
            a, b = held[at].sample, held[mode].sample
            unlike = min(distances[at, mode], layout_change(a.descriptor, b.descriptor)) > self._tau
            return bool(unlike and (support[at] >= _SUPPORT or abs(a.time - b.time) > _APART))

        modes = [at for at, each in enumerate(held) if each.given]
        for at in np.argsort(-density, kind="stable").tolist():
            place = bisect(modes, at)
            if all(distinct(at, mode) for mode in modes[max(place - 1, 0) : place + 1]):
                modes.insert(place, at)
        firsts = [0] + [
            a + 1 + int((distances[a, a + 1 : b] < distances[b, a + 1 : b]).sum())
            for a, b in pairwise(modes)
        ]
        keys = []
        for mode, first, stop in zip(modes, firsts, [*firsts[1:], len(held)], strict=True):
            ties = [
                x
                for at, x in enumerate(held[first:stop], first)
                if density[at] >= _TIE * density[mode] and distances[at, mode] <= self._tau
            ]
            if is_page(held[mode].sample):
                ties += [x for x in held[mode:stop] if adds_only(held[mode].sample, x.sample)]
            keys.append(held[mode] if held[mode].given else _best(ties))
        return list(zip(firsts, keys, strict=True))


def _best(candidates: list[Candidate]) -> Candidate:
    """The sharpest, or else the last that has all of the sharpest's ink on the same page."""
    sharpest = max(candidates, key=lambda each: each.sample.descriptor["detail"])
    later = [each for each in candidates if each.sample.time > sharpest.sample.time]
    if later and is_page(sharpest.sample):
        fuller = [each for each in later if adds_only(sharpest.sample, each.sample)]
        return max(fuller, key=lambda each: each.sample.time, default=sharpest)
    return sharpest
