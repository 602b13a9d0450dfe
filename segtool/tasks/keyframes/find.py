"""From a video to its key frames."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from segtool.arrays import Bytes, Ints
from segtool.features.frames import SAME_SHOT, blank
from segtool.io.video import Frame, Source, Video
from segtool.parallel import using_threads
from segtool.parameters.keyframes import KeyframeParameters
from segtool.tasks.keyframes.online import Online
from segtool.tasks.keyframes.regroup import fold, split
from segtool.tasks.keyframes.result import Coverage, Keyframe, Keyframes
from segtool.tasks.keyframes.scan import Scan
from segtool.tasks.keyframes.shortlist import Shortlist
from segtool.tasks.keyframes.shots import find_shots
from segtool.temporal.shots import Takes


def keyframes(
    path: Source, *, on_keyframe: Callable[[Keyframe, Bytes], object] | None = None, **flags: Any
) -> Keyframes:
    """The key frames of a video file, a folder of frames, a binary stream, or "-".

    Keywords are named as the flags of `segtool keyframes`. `on_keyframe` is called with each key
    frame and its picture; with `online=True`, that is while the video is still being read.
    """
    search = Search(path, KeyframeParameters.fill(flags))
    with using_threads(search.parameters.threads):
        for keyframe, frame in search.run(with_frames=on_keyframe is not None):
            if on_keyframe:
                on_keyframe(keyframe, frame.rgb())
    return search.result()


class Search:
    """One search for key frames. An online one has a `result` even if it is broken off."""

    def __init__(self, source: Source, parameters: KeyframeParameters) -> None:
        self.parameters = p = parameters
        self._video = Video(source, p.start, p.end, p.fps, stream=p.stream, rewindable=not p.online)
        self._coverage = Coverage()

    def run(self, with_frames: bool = True) -> Iterator[tuple[Keyframe, Frame]]:
        """Do the work, giving each key frame as soon as it is known."""
        if self.parameters.online:
            yield from Online(self._video, self.parameters, self._coverage)
            return
        shortlist = Shortlist(self.parameters.tau)
        scan = self._scan(shortlist if with_frames else None)
        self._coverage = coverage = Coverage(scan.runs(_owners(scan, self.parameters)), scan.end)
        if with_frames:
            frames = shortlist.fetch(self._video, coverage.keys)
            yield from zip(coverage.keyframes(), frames, strict=True)

    @property
    def has_result(self) -> bool:
        return bool(self._coverage.runs)

    def result(self) -> Keyframes:
        video, count = self._video, self.parameters.count
        found, warnings = self._coverage.keyframes(), video.warnings
        if count != "auto" and len(found) < count:
            warnings.append(f"--count {count} exceeds the number of frames read, {len(found)}")
        keys = self._coverage.keys
        used = self.parameters.in_use()
        return Keyframes(found, used, tuple(warnings), video.partial, lambda: video.fetch(keys))

    def _scan(self, shortlist: Shortlist | None) -> Scan:
        auto, count = self.parameters.method == "auto", self.parameters.count
        scan = Scan(self._video, skim=auto, soft=auto, shortlist=shortlist if auto else None)
        if scan.skimmed and count != "auto" and count > len(scan.marks) / 2:
            return Scan(self._video, skim=False, soft=auto)
        return scan


def _owners(scan: Scan, parameters: KeyframeParameters) -> Ints:
    """For each frame of the scan, the index of the key frame that stands for it."""
    shown = ~blank(scan.looks)
    takes = Takes(scan.looks, scan.times, shown)
    if parameters.method == "auto":
        owners = find_shots(takes, parameters.tau)
    else:
        from segtool.tasks.keyframes.modes import find_modes

        owners = find_modes(scan.looks, shown, parameters)
    if parameters.unique:
        owners = fold(owners, scan.looks, scan.durations, within=SAME_SHOT)
    if parameters.count == "auto":
        return owners
    if len(np.unique(owners)) > parameters.count:
        return fold(owners, scan.looks, scan.durations, count=parameters.count)
    return split(owners, takes, parameters.count)
