"""From a video to its shots."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, overload

from segtool.io.video import Replay, Source, Video
from segtool.parallel import using_threads
from segtool.parameters.scenes import SceneParameters
from segtool.temporal.shots.detector import ShotDetector, boundaries, judge
from segtool.temporal.shots.thumbnails import Kind

_ROUNDING = 1e-5  # seconds


@dataclass(frozen=True)
class Scene:
    """Frames `first` to `last`, both included, shown from `start` until `end` seconds."""

    first: int
    last: int
    start: float
    end: float
    transition: Kind | None = None
    """How the scene comes in. None for the first."""
    transition_first: int | None = None
    transition_last: int | None = None
    """The frames of a dissolve, wipe or fade, which lie on both sides of `first`."""


@dataclass(frozen=True)
class Scenes(Sequence[Scene]):
    """A video's scenes, in order. `partial` says that some of it could not be read."""

    _scenes: tuple[Scene, ...]
    rate: float
    """The video's nominal frames a second."""
    parameters: dict[str, Any]
    warnings: tuple[str, ...]
    partial: bool
    _replay: Replay = field(repr=False, compare=False)

    @overload
    def __getitem__(self, index: int) -> Scene: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Scene]: ...
    def __getitem__(self, index: int | slice) -> Scene | Sequence[Scene]:
        return self._scenes[index]

    def __len__(self) -> int:
        return len(self._scenes)


def scenes(path: Source, **flags: Any) -> Scenes:
    """See `segtool.scenes`."""
    return find_scenes(path, SceneParameters.fill(flags))


def find_scenes(source: Source, p: SceneParameters) -> Scenes:
    video = Video(source, p.start, p.end, p.fps, stream=p.stream, crop=p.crop, rewindable=True)
    with using_threads(p.threads):
        judged = judge(video.frames(deblock=False), ShotDetector(p.sensitivity), hold="none")
        first, *others = boundaries(each.verdict for each in judged)
    kept, least = [first], p.min_length - _ROUNDING
    for each in others:
        if min(each.start.time - kept[-1].start.time, video.end.time - each.start.time) >= least:
            kept.append(each)
    stops = [*(each.start for each in kept[1:]), video.end]
    found = tuple(
        Scene(start.number, stop.number - 1, start.time, stop.time, kind, *extent)
        for (start, kind, *extent), stop in zip(kept, stops, strict=True)
    )
    warnings = tuple(video.warnings)
    return Scenes(found, video.rate, p.in_use(), warnings, video.partial, Replay(video))
