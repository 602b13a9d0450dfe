"""What `keyframes` returns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, overload

from segtool.arrays import Bytes
from segtool.io.video import Frame, Mark
from segtool.timecode import timecode


class Span(NamedTuple):
    """Frames `first` to `last`, both included, shown from `start` until `end` seconds."""

    first: int
    last: int
    start: float
    end: float


@dataclass(frozen=True)
class Keyframe:
    """A frame that stands for its `spans`, which make up `share` of the time that was read."""

    frame: int
    time: float
    share: float
    spans: tuple[Span, ...]

    @property
    def timecode(self) -> str:
        return timecode(self.time)


@dataclass(frozen=True)
class Keyframes(Sequence[Keyframe]):
    """A video's key frames, in order. `partial` says that the video was truncated."""

    _keyframes: tuple[Keyframe, ...]
    parameters: dict[str, Any]
    warnings: tuple[str, ...]
    partial: bool
    _fetch: Callable[[], Iterable[Frame]] = field(repr=False, compare=False)

    @overload
    def __getitem__(self, index: int) -> Keyframe: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Keyframe]: ...
    def __getitem__(self, index: int | slice) -> Keyframe | Sequence[Keyframe]:
        return self._keyframes[index]

    def __len__(self) -> int:
        return len(self._keyframes)

    @property
    def frames(self) -> list[int]:
        return [keyframe.frame for keyframe in self]

    def pictures(self) -> Iterator[Bytes]:
        """Each key frame as an upright sRGB array, (height, width, 3), decoded on demand."""
        return (frame.rgb() for frame in self._fetch())


class Run(NamedTuple):
    """From the frame `start` until the next run, `key` stands for the video."""

    start: Mark
    key: Mark


@dataclass
class Coverage:
    """Consecutive runs. `end` lies just past the last frame."""

    runs: list[Run] = field(default_factory=list)
    end: Mark = field(default=Mark(0, 0))

    @property
    def keys(self) -> list[Mark]:
        return [run.key for run in self.runs]

    def keyframes(self) -> tuple[Keyframe, ...]:
        spans: dict[Mark, list[Span]] = {}
        stops = [*(run.start for run in self.runs[1:]), self.end]
        for (start, key), stop in zip(self.runs, stops, strict=True):
            spans.setdefault(key, []).append(span(start, stop))
        whole = self.end.time - self.runs[0].start.time
        return tuple(
            Keyframe(key.number, key.time, sum(s.end - s.start for s in own) / whole, tuple(own))
            for key, own in sorted(spans.items())
        )


def span(start: Mark, stop: Mark) -> Span:
    return Span(start.number, stop.number - 1, start.time, stop.time)


def just_past(last: Mark, duration: float) -> Mark:
    return Mark(last.number + 1, round(last.time + max(duration, 1e-6), 6))
