"""From a video to its key frames."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from segtool.arrays import Bytes, Ints
from segtool.features.looks import blank
from segtool.io.video import Frame, Source, Video
from segtool.parallel import using_threads
from segtool.parameters.keyframes import KeyframeParameters
from segtool.tasks.keyframes.online import Online
from segtool.tasks.keyframes.regroup import SAME_SHOT, fold, split
from segtool.tasks.keyframes.result import Keyframe, Keyframes, Run, tally
from segtool.tasks.keyframes.scan import Scan
from segtool.tasks.keyframes.shots import find_shots
from segtool.tasks.keyframes.takes import Takes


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
        self._video = Video(source, p.start, p.end, p.fps, rewindable=not p.online)
        self._runs: list[Run] = []

    def run(self, with_frames: bool = True) -> Iterator[tuple[Keyframe, Frame]]:
        """Do the work, giving each key frame as soon as it is known."""
        if self.parameters.online:
            online = Online(self._video, self.parameters)
            self._runs = online.runs
            try:
                yield from online
            finally:
                self._end = online.end
            return
        scan = self._scan()
        self._runs, self._end = scan.runs(_owners(scan, self.parameters)), scan.end
        if with_frames:
            frames = self._video.fetch(run.key for run in self._runs)
            yield from zip(tally(self._runs, self._end), frames, strict=True)

    def result(self) -> Keyframes:
        video, count = self._video, self.parameters.count
        found, warnings = tally(self._runs, self._end), video.warnings
        if count != "auto" and len(found) < count:
            warnings.append(f"--count {count} is more than the {len(found)} frames that were read")
        keys = [run.key for run in self._runs]
        used = self.parameters.in_use()
        return Keyframes(found, used, tuple(warnings), video.partial, lambda: video.fetch(keys))

    def _scan(self) -> Scan:
        auto, count = self.parameters.method == "auto", self.parameters.count
        scan = Scan(self._video, skim=auto, soft=auto)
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
