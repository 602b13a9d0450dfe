"""From a video to its key frames."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from typing import Any

import numpy as np

from segtool.arrays import Bytes, Ints
from segtool.engine.medoidshift import medoid_shift
from segtool.engine.quickshift import quick_shift
from segtool.features.frames import blank
from segtool.interrupts import interrupted_between
from segtool.io.video import Frame, Mark, Replay, Source, Video
from segtool.parallel import using_threads
from segtool.parameters.keyframes import KeyframeParameters
from segtool.tasks.keyframes.result import Coverage, Keyframe, KeyframeRun, Keyframes
from segtool.temporal.keyframes.modes import Candidate, ShotModes
from segtool.temporal.keyframes.regroup import Returns, fold, split
from segtool.temporal.keyframes.scan import Scan
from segtool.temporal.shots.detector import ShotDetector, judge
from segtool.temporal.shots.skimming import SkimmedCuts

_LIVE_BLOCK = 1  # seconds


def keyframes(
    path: Source, *, on_keyframe: Callable[[Keyframe, Bytes], object] | None = None, **flags: Any
) -> Keyframes:
    """See `segtool.keyframes`."""
    search = KeyframeSearch(path, KeyframeParameters.fill(flags))
    with using_threads(search.parameters.threads):
        arriving = search.run(with_frames=search.parameters.online)
        for keyframe, frame in arriving:
            if on_keyframe:
                on_keyframe(keyframe, frame.rgb())
        found = search.result()
        if on_keyframe and not search.parameters.online:
            for keyframe, picture in zip(found, found.pictures(), strict=True):
                on_keyframe(keyframe, picture)
    return found


class KeyframeSearch:
    """One search for key frames. An online one has a `result` even if it is broken off."""

    def __init__(self, source: Source, parameters: KeyframeParameters) -> None:
        self.parameters = p = parameters
        self._video = Video(
            source, p.start, p.end, p.fps, stream=p.stream, crop=p.crop, rewindable=not p.online
        )
        self._coverage, self._cuts = Coverage(), SkimmedCuts()

    def run(self, with_frames: bool = True) -> Iterator[tuple[Keyframe, Frame]]:
        """Do the work. `with_frames` gives each key frame once known, with its span so far."""
        p = self.parameters
        if p.online or (p.method == "auto" and p.count == "auto"):
            arriving = self._video.frames(skim=not p.online)
            with closing(interrupted_between(arriving)) as live:
                found = self._follow_shots(live if p.online else arriving)
                yield from (each for each in found if with_frames)
            self._coverage.move_starts(self._cuts.exact(self._video))
            return
        self._choose_from_all(skim=p.method == "auto")
        if with_frames:
            frames = self._video.fetch(self._coverage.keys)
            yield from zip(self._coverage.keyframes(), frames, strict=True)

    @property
    def has_result(self) -> bool:
        return bool(self._coverage.runs)

    def result(self) -> Keyframes:
        video, count = self._video, self.parameters.count
        found, warnings = self._coverage.keyframes(), video.warnings
        if count != "auto" and len(found) < count:
            warnings.append(f"--count {count} exceeds the number of frames read, {len(found)}")
        replay = Replay(video, self._coverage.keys)
        return Keyframes(found, self.parameters.in_use(), tuple(warnings), video.partial, replay)

    def _follow_shots(
        self, frames: Iterable[Frame], scan: Scan | None = None
    ) -> Iterator[tuple[Keyframe, Frame]]:
        """Find the shots, and the modes of each."""
        p, coverage, returns = self.parameters, self._coverage, Returns()
        seek = medoid_shift if p.method == "medoidshift" else lambda x: quick_shift(x).cut(p.tau)
        modes = ShotModes(seek, p.bandwidth, p.tau, live=p.online)
        detector = ShotDetector(block=_LIVE_BLOCK) if p.online else ShotDetector()

        def give(found: Iterable[tuple[Mark, Candidate]]) -> Iterator[tuple[Keyframe, Frame]]:
            for start, key in found:
                mark = returns.first_showing(key.sample) if p.unique else key.frame.mark
                if mark == key.frame.mark:
                    yield coverage.so_far(KeyframeRun(start, mark)), key.frame
                # Only now, so that an interruption leaves no run whose picture was not taken.
                coverage.add(KeyframeRun(start, mark))

        try:
            with closing(judge(frames, detector, drain=p.online)) as verdicts:
                for judged in verdicts:
                    coverage.end = judged.verdict.sample.mark
                    yield from give(modes.add(judged))
                    coverage.end = judged.end
                    self._cuts.note(judged)
                    if scan:
                        scan.note(judged.verdict)
        except (KeyboardInterrupt, SystemExit):
            if p.online:
                yield from give(modes.finish())
            raise
        coverage.end = self._video.end
        yield from give(modes.finish())

    def _choose_from_all(self, skim: bool) -> None:
        """A named method, or an exact count."""
        p, count = self.parameters, self.parameters.count
        scan = Scan(soft=p.method == "auto")
        frames = scan.describing(self._video.frames(skim=skim))
        self._coverage, self._cuts = Coverage(), SkimmedCuts()
        if p.method == "auto":
            deque(self._follow_shots(frames, scan), 0)
            skimmed = len(scan.marks) < self._video.end.number - scan.marks[0].number
            if skim and skimmed and count != "auto" and count > len(scan.marks) / 2:
                self._choose_from_all(skim=False)
                return
            owners = self._coverage.owners(scan.marks)
        else:
            owners = self._cluster(frames, scan)
        times = np.array([mark.time for mark in scan.marks])
        if count != "auto" and len(np.unique(owners)) > count:
            durations = np.diff(times, append=self._video.end.time)
            owners = fold(owners, scan.descriptors, durations, count)
        elif count != "auto":
            owners = split(owners, scan.descriptors, times, scan.quality(), count)
        first = self._coverage.runs[0].start if self._coverage.runs else scan.marks[0]
        self._coverage = Coverage.of(owners, scan.marks, self._video.end)
        self._coverage.move_starts({scan.marks[0]: first} | self._cuts.exact(self._video))

    def _cluster(self, frames: Iterable[Frame], scan: Scan) -> Ints:
        from segtool.tasks.keyframes.modes import find_modes

        if self.parameters.count == "auto":
            deque(frames, 0)
        else:  # frames may have to be added, and those must be clean
            for judged in judge(frames, ShotDetector(), hold="none"):
                scan.note(judged.verdict)
        return find_modes(scan.descriptors, ~blank(scan.descriptors), self.parameters)
