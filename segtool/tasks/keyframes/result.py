"""The result of `keyframes`, and the spans of time that its key frames stand for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, overload

import numpy as np

from segtool.arrays import Bytes, Ints
from segtool.io.video import Frame, Mark, Replay
from segtool.timecode import timecode


class Span(NamedTuple):
    """Frames `first` to `last`, both included, shown from `start` until `end` seconds."""

    first: int
    last: int
    start: float
    end: float


@dataclass(frozen=True)
class Keyframe:
    """A frame that stands for its `spans`, which make up `share` of the time that was read.

    `video` is set only among the frames of many videos. The rest then refers to that video.
    """

    frame: int
    time: float
    share: float
    spans: tuple[Span, ...]
    video: Path | None = None

    @property
    def timecode(self) -> str:
        return timecode(self.time)


@dataclass(frozen=True)
class Keyframes(Sequence[Keyframe]):
    """A video's key frames, in order. `partial` says that some of the video could not be read."""

    _keyframes: tuple[Keyframe, ...]
    parameters: dict[str, Any]
    warnings: tuple[str, ...]
    partial: bool
    _replays: tuple[Replay, ...] = field(repr=False, compare=False)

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
        return (frame.rgb() for frame in self._decoded())

    def _decoded(self) -> Iterator[Frame]:
        return (frame for replay in self._replays for frame in replay)


class KeyframeRun(NamedTuple):
    """From the frame `start` until the next run, `key` stands for the video."""

    start: Mark
    key: Mark


@dataclass
class Coverage:
    """Consecutive runs. `end` lies just past the last frame."""

    runs: list[KeyframeRun] = field(default_factory=list)
    end: Mark = field(default=Mark(0, 0))

    @classmethod
    def of(cls, owners: Ints, marks: Sequence[Mark], end: Mark) -> Coverage:
        """Build it from the index of each frame's key frame."""
        firsts = np.flatnonzero(np.diff(owners, prepend=-1)).tolist()
        return cls([KeyframeRun(marks[at], marks[int(owners[at])]) for at in firsts], end)

    def owners(self, marks: Sequence[Mark]) -> Ints:
        numbers = np.array([mark.number for mark in marks])
        keys = np.searchsorted(numbers, [key.number for key in self.keys])
        runs = np.searchsorted([run.start.number for run in self.runs], numbers, "right") - 1
        return np.asarray(keys[runs])

    def add(self, run: KeyframeRun) -> None:
        if not self.runs or self.runs[-1].key != run.key:
            self.runs.append(run)

    def move_starts(self, moved: Mapping[Mark, Mark]) -> None:
        self.runs = [KeyframeRun(moved.get(start, start), key) for start, key in self.runs]

    def so_far(self, run: KeyframeRun) -> Keyframe:
        """The key frame of a run that is about to be added, as if the video ended here."""
        end = max(self.end, run.key.next(0))
        share = (end.time - run.start.time) / (end.time - (self.runs or [run])[0].start.time)
        return Keyframe(run.key.number, run.key.time, share, (span(run.start, end),))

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
