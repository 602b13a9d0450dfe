"""From a video to its shots."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

from segtool.io.video import Replay, Source, Video
from segtool.parallel import using_threads
from segtool.parameters.scenes import SceneParameters
from segtool.temporal.shots.detector import ShotDetector, Verdict, boundaries, judge
from segtool.temporal.shots.transitions import Kind

_ROUNDING = 1e-5  # seconds
# No frames are held, so the detector can take long blocks, which are quicker.
BLOCK = 15  # seconds
# All that is kept of a frame: its number and time, two probabilities, and whether it is clean.
_ROW = struct.Struct("<Idee?")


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
    confidence: float | None = None
    """The probability that there is a transition here. None for the first."""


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
    _scores: bytes = field(default=b"", repr=False, compare=False)

    @overload
    def __getitem__(self, index: int) -> Scene: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Scene]: ...
    def __getitem__(self, index: int | slice) -> Scene | Sequence[Scene]:
        return self._scenes[index]

    def __len__(self) -> int:
        return len(self._scenes)


def frame_scores(found: Scenes) -> Iterator[tuple[int, float, float, float, bool]]:
    """Each frame's number and time, and the `cut`, `gradual` and `clean` of its `Verdict`."""
    return _ROW.iter_unpack(found._scores)


def scenes(path: Source, **flags: Any) -> Scenes:
    """See `segtool.scenes`."""
    return find_scenes(path, SceneParameters.fill(flags))


def find_scenes(source: Source, p: SceneParameters) -> Scenes:
    video = Video(source, p.start, p.end, p.fps, stream=p.stream, crop=p.crop, rewindable=True)
    detector, scores = ShotDetector(p.sensitivity, block=BLOCK), bytearray()

    def verdicts() -> Iterator[Verdict]:
        for verdict, *_ in judge(video.frames(deblock=False), detector, hold="none"):
            mark = verdict.sample.mark
            scores.extend(_ROW.pack(*mark[:2], verdict.cut, verdict.gradual, verdict.clean))
            yield verdict

    with using_threads(p.threads):
        first, *others = boundaries(verdicts())
    kept, least = [first], p.min_length - _ROUNDING
    for each in others:
        if min(each.start.time - kept[-1].start.time, video.end.time - each.start.time) >= least:
            kept.append(each)
    stops = [*(each.start for each in kept[1:]), video.end]
    found = tuple(
        Scene(x.start.number, stop.number - 1, x.start.time, stop.time, *x[1:])
        for x, stop in zip(kept, stops, strict=True)
    )
    warnings = tuple(video.warnings)
    return Scenes(
        found, video.rate, p.in_use(), warnings, video.partial, Replay(video), bytes(scores)
    )
