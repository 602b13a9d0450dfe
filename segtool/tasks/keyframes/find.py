"""The search for one video's key frames."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.matrix import MatrixSpace
from segtool.engine.quickshift import quick_shift
from segtool.engine.space import Clusters
from segtool.features.frames import blank
from segtool.interrupts import interrupted_between
from segtool.io.video import Frame, Mark, Replay, Source, Video
from segtool.parameters.keyframes import KeyframeParameters
from segtool.registry import resolve
from segtool.registry.features import FEATURES
from segtool.tasks.keyframes.result import Coverage, Keyframe, KeyframeRun, Keyframes
from segtool.temporal.keyframes.constants import fitted_constants
from segtool.temporal.keyframes.regroup import fold, split
from segtool.temporal.keyframes.returns import Content, Returns
from segtool.temporal.keyframes.scan import Scan
from segtool.temporal.keyframes.selection import KeyframeSelector
from segtool.temporal.keyframes.stretches import find_modes
from segtool.temporal.keyframes.summary import Choice, ShotSummary
from segtool.temporal.shots.detector import Judged, ShotDetector, judge
from segtool.temporal.shots.skimming import SkimmedCuts

_BLOCK, _LIVE_BLOCK = 4, 1  # seconds
_DETECTOR_BLOCK = 8  # seconds; a longer one is quicker, but more frames wait in memory
_LONG = 15  # seconds, from which a single key frame gets a notice
_ENGINE_FLAGS = ("method", "bandwidth", "tau", "seed")


def content_of(parameters: KeyframeParameters) -> Content | None:
    """Load the comparison that `--features` names, if any."""
    if not (name := parameters.features):
        return None
    from segtool.features.extractors import Extractor

    return Content(Extractor.restore(name, None, parameters.weights), FEATURES[name].scale.close)


class KeyframeSearch:
    """One search for key frames. An online one has a `result` even if it is broken off."""

    def __init__(self, source: Source, parameters: KeyframeParameters) -> None:
        self.parameters = p = parameters
        self.video = Video(
            source, p.start, p.end, p.fps, stream=p.stream, crop=p.crop, rewindable=not p.online
        )
        self.coverage, self._cuts = Coverage(), SkimmedCuts()
        self.empty_views: set[int] = set()

    def run(self, with_frames: bool = True) -> Iterator[tuple[Keyframe, Frame]]:
        """Do the work. `with_frames` gives each key frame once known, with its span so far."""
        p = self.parameters
        if p.online or (p.row.is_recipe and p.count == "auto"):
            arriving = self.video.frames(skim=not p.online)
            with closing(interrupted_between(arriving)) as live:
                found = self.follow_shots(live if p.online else arriving)
                yield from (each for each in found if with_frames)
            self.coverage.move_starts(self._cuts.exact(self.video))
            return
        self._choose_from_all(skim=p.row.is_recipe)
        if with_frames:
            frames = self.video.fetch(self.coverage.keys)
            yield from zip(self.coverage.keyframes(), frames, strict=True)

    @property
    def has_result(self) -> bool:
        return bool(self.coverage.runs)

    def result(self) -> Keyframes:
        video, count, used = self.video, self.parameters.count, self.parameters.in_use()
        found, warnings = self.coverage.keyframes(), video.warnings
        seconds = self.coverage.end.time - self.coverage.runs[0].start.time
        if count != "auto" and len(found) < count:
            warnings.append(f"--count {count} exceeds the number of frames read, {len(found)}")
        elif count == "auto" and len(found) == 1 and seconds >= _LONG:
            ways = ["-n"] * ("count" in used) + ["a lower --tau"] * ("tau" in used)
            warnings.append(
                f"one key frame stands for {seconds:.0f} s; {' or '.join(ways)} gives more"
            )
        replay = Replay(video, self.coverage.keys)
        return Keyframes(found, used, tuple(warnings), video.partial, (replay,))

    def follow_shots(
        self, frames: Iterable[Frame], note: Callable[[Judged], None] = lambda judged: None
    ) -> Iterator[tuple[Keyframe, Frame]]:
        """Find the shots, and the key frames of each. `note` sees every frame."""
        p, coverage = self.parameters, self.coverage
        summary = ShotSummary(fitted_constants(), self._seek, p.bandwidth, p.tau, p.online)
        selector = KeyframeSelector(summary, _LIVE_BLOCK if p.online else _BLOCK)
        detector = ShotDetector(block=_LIVE_BLOCK if p.online else _DETECTOR_BLOCK)
        returns = Returns(content_of(p)) if p.unique else None
        first_showings: dict[Mark, Mark] = {}

        def give(choices: Iterable[Choice]) -> Iterator[tuple[Keyframe, Frame]]:
            for start, look, frame, empty in choices:
                if returns and frame:
                    first_showings[look.mark] = returns.first_showing(look, frame, selector.shots)
                run = KeyframeRun(start, first_showings.get(look.mark, look.mark))
                if frame and run.key == look.mark:
                    self.empty_views.update([look.mark.number] * empty)
                    yield coverage.so_far(run), frame
                # Only now, so that an interruption leaves no run whose picture was not taken.
                coverage.add(run)

        try:
            with closing(judge(frames, detector, drain=p.online)) as verdicts:
                for judged in verdicts:
                    coverage.end = judged.verdict.sample.mark
                    yield from give(selector.add(judged))
                    coverage.end = judged.end
                    self._cuts.note(judged)
                    note(judged)
        except (KeyboardInterrupt, SystemExit):
            if p.online:
                yield from give(selector.finish())
            raise
        coverage.end = self.video.end
        yield from give(selector.finish())

    def _seek(self, space: MatrixSpace) -> Clusters:
        function = self.parameters.row.function
        return (
            resolve(function)(space)
            if function
            else quick_shift(space).cut(self.parameters.tau / 2)
        )

    def _choose_from_all(self, skim: bool) -> None:
        """Run a named method, or reach an exact count."""
        p, count = self.parameters, self.parameters.count
        scan = Scan(soft=p.row.is_recipe)
        frames = scan.describing(self.video.frames(skim=skim))
        self.coverage, self._cuts = Coverage(), SkimmedCuts()
        if p.row.is_recipe:
            deque(self.follow_shots(frames, scan.note), 0)
            skimmed = len(scan.marks) < self.video.end.number - scan.marks[0].number
            if skim and skimmed and count != "auto" and count > len(scan.marks) / 2:
                self._choose_from_all(skim=False)
                return
            owners = self.coverage.owners(scan.marks)
        else:
            owners = self._cluster(frames, scan)
        times = np.array([mark.time for mark in scan.marks])
        if count != "auto" and len(np.unique(owners)) > count:
            durations = np.diff(times, append=self.video.end.time)
            empty = np.array([mark.number in self.empty_views for mark in scan.marks])
            owners = fold(owners, scan.descriptors, durations, empty, count)
        elif count != "auto":
            owners = split(owners, scan.descriptors, times, scan.quality(), count)
        first = self.coverage.runs[0].start if self.coverage.runs else scan.marks[0]
        self.coverage = Coverage.of(owners, scan.marks, self.video.end)
        self.coverage.move_starts({scan.marks[0]: first} | self._cuts.exact(self.video))

    def _cluster(self, frames: Iterable[Frame], scan: Scan) -> Ints:
        """Cluster the frames' Labxy histograms under the Bhattacharyya distance."""
        if self.parameters.count == "auto":
            deque(frames, 0)
        else:  # frames may have to be added, and those must be clean
            for judged in judge(frames, ShotDetector(), hold="none"):
                scan.note(judged)
        descriptors = scan.descriptors
        return find_modes(descriptors["colours"], ~blank(descriptors), self._representatives)

    def _representatives(self, points: Floats) -> Ints:
        from segtool.tasks.cluster import cluster

        used = self.parameters.in_use()
        flags = {name: x for name, x in used.items() if name in _ENGINE_FLAGS}
        points = points[:, points.any(axis=0)].astype(np.float32)
        if self.parameters.row.needs_count:
            flags["clusters"] = min(used["count"], len(np.unique(points, axis=0)))
        found = cluster(points, **flags)
        return np.asarray(found.representatives[found.labels - 1])
