"""The shot detector. It judges a stream of frames a block at a time, in constant memory."""

from __future__ import annotations

from bisect import bisect_left
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from segtool.arrays import Mask
from segtool.features.frames import THUMBNAIL_SIZE
from segtool.io.video import Frame, Mark
from segtool.temporal.shots.abrupt import find_flashes
from segtool.temporal.shots.gradual import LONGEST
from segtool.temporal.shots.thumbnails import Kind, Thumbnail
from segtool.temporal.shots.transitions import find_transitions

_LEAST_CONTEXT = 4  # frames on either side, however long they last
_HOLD_EVERY = 0.2  # seconds


class Verdict(NamedTuple):
    sample: Thumbnail
    begins: Kind | None
    """How the shot that begins with this frame comes in. None within a shot, and for the first."""
    clean: bool
    """False for a frame that is blank, a flash, or part of a transition."""


class Judged(NamedTuple):
    verdict: Verdict
    frame: Frame | None
    skipped: tuple[Mark, ...]
    duration: float

    @property
    def first(self) -> Mark:
        """Of the frames that this one stands for: itself, and those skimmed over before it."""
        return (*self.skipped, self.verdict.sample.mark)[0]

    @property
    def end(self) -> Mark:
        return self.verdict.sample.mark.next(self.duration)

    @property
    def seconds(self) -> float:
        return self.end.time - self.first.time


class Boundary(NamedTuple):
    """`first` and `last` are the numbers of a gradual transition's frames."""

    start: Mark
    kind: Kind | None = None
    first: int | None = None
    last: int | None = None


class ShotDetector:
    """`push` samples in order, and then `finish`. Each gives the verdicts that are due.

    A verdict is `ahead` to `ahead + block` seconds late. A higher `sensitivity`, from 0 to 1,
    finds more shots.
    """

    def __init__(
        self, sensitivity: float = 0.5, ahead: float = LONGEST + 1, block: float = 4
    ) -> None:
        self._strictness, self._ahead, self._block = 4 ** (0.5 - sensitivity), ahead, block
        self._window: list[Thumbnail] = []
        self._judged = 0
        self._armed = False  # whether the present shot has had a clean frame
        self._after_blank = False

    def push(self, sample: Thumbnail) -> list[Verdict]:
        window = self._window
        window.append(sample)
        if sample.time - window[self._judged].time < self._ahead + self._block:
            return []
        stop = min(self._index(sample.time - self._ahead), len(window) - _LEAST_CONTEXT)
        return self._judge(stop) if stop > self._judged else []

    def finish(self) -> list[Verdict]:
        return self._judge(len(self._window)) if self._judged < len(self._window) else []

    def _index(self, time: float) -> int:
        return bisect_left(self._window, time, key=lambda sample: sample.time)

    def _judge(self, stop: int) -> list[Verdict]:
        window, verdicts = self._window, []
        clean, due = _label(window, self._strictness)
        for at in range(self._judged, stop):
            sample, begins = window[at], None
            if self._armed and not sample.blank:
                begins = due.get(at) or ("fade" if self._after_blank and clean[at] else None)
            self._after_blank = not clean[at] and (sample.blank or self._after_blank)
            self._armed = bool(clean[at]) or (self._armed and not begins)
            verdicts.append(Verdict(sample, begins, bool(clean[at])))
        behind = min(2 * self._ahead, LONGEST + 1)
        gone = max(0, min(self._index(window[stop - 1].time - behind), stop - _LEAST_CONTEXT))
        del window[:gone]
        self._judged = stop - gone
        return verdicts


def sample_of(frame: Frame) -> Thumbnail:
    return Thumbnail(frame.mark, frame.thumbnail(THUMBNAIL_SIZE))


def judge(
    frames: Iterable[Frame],
    detector: ShotDetector,
    *,
    hold: Literal["none", "some", "all"] = "some",
    drain: bool = False,
) -> Generator[Judged, None, None]:
    """Each frame's verdict. "some" holds a few frames a second until then, and any after a jump.

    With `drain`, the frames that still wait are judged when a signal ends the reading.
    """
    waiting: deque[tuple[Frame | None, tuple[Mark, ...], float]] = deque()
    frames, last = iter(frames), None

    def paired(verdicts: list[Verdict]) -> Iterator[Judged]:
        return (Judged(verdict, *waiting.popleft()) for verdict in verdicts)

    while True:
        try:
            frame = next(frames, None)
        except (KeyboardInterrupt, SystemExit):
            yield from paired(detector.finish() if drain else [])
            raise
        if frame is None:
            yield from paired(detector.finish())
            return
        sample = sample_of(frame)
        held = hold == "all" or (
            hold == "some"
            and (
                last is None
                or int(sample.time / _HOLD_EVERY) != int(last.time / _HOLD_EVERY)
                or abs(sample.cells - last.cells).mean() > sample.spread / 2
            )
        )
        waiting.append((frame if held else None, frame.skipped, frame.duration))
        last = sample
        yield from paired(detector.push(sample))


def boundaries(verdicts: Iterable[Verdict]) -> Iterator[Boundary]:
    """Where each shot begins, the first included."""
    begun: Boundary | None = None
    unclean: int | None = None
    for at, (sample, begins, clean) in enumerate(verdicts):
        if at == 0:
            yield Boundary(sample.mark)
        if begins:
            begun = Boundary(sample.mark, begins)
        number = sample.mark.number
        if clean and begun:
            gradual = unclean is not None and begun.kind != "cut"
            yield (
                begun._replace(first=unclean, last=number - 1)
                if gradual
                else begun._replace(kind="cut")
            )
            begun = None
        unclean = None if clean else number if unclean is None else unclean


def _label(window: Sequence[Thumbnail], strictness: float) -> tuple[Mask, dict[int, Kind]]:
    """Which samples are clean, and those with which a shot begins unless it has just begun."""
    flashes = find_flashes(window)
    places = np.flatnonzero(~flashes).tolist()
    samples = [window[at] for at in places]
    clean = ~flashes & np.array([not sample.blank for sample in window])
    due: dict[int, Kind] = {}
    for before, start, after, kind in find_transitions(samples, strictness):
        clean[places[before] + 1 : places[after]] = False
        # A fade to a blank begins nothing: the next shot does, when it appears.
        if not samples[after].blank:
            due |= dict.fromkeys(places[start : after + 1], kind)
    return clean, due
