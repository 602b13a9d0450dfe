"""The shot detector. It judges a stream of frames a block at a time, in constant memory."""

from __future__ import annotations

from bisect import bisect_left
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from itertools import islice
from typing import Literal, NamedTuple

import cv2
import numpy as np

from segtool.features.frames import THUMBNAIL_SIZE
from segtool.io.video import Frame, Mark
from segtool.temporal.shots.abrupt import CONTEXT
from segtool.temporal.shots.borders import find_picture
from segtool.temporal.shots.constants import SHOTS
from segtool.temporal.shots.labelling import label
from segtool.temporal.shots.model import ShotModel, load_model
from segtool.temporal.shots.scoring import SCORES, extend_scores
from segtool.temporal.shots.thumbnails import Thumbnail, on_grid
from segtool.temporal.shots.transitions import Kind, pooled

_LEAST_AHEAD = 4  # frames, however long they last
_MOST_BLOCK = 500  # frames, which bounds the memory at high rates
_CONTEXT = SHOTS.longest + 1  # seconds
_HOLD_EVERY = 0.2  # seconds


class Verdict(NamedTuple):
    sample: Thumbnail
    begins: Kind | None
    """How the shot that begins with this frame comes in. None within a shot, and for the first."""
    clean: bool
    """False for a frame that is blank, a flash, or part of a transition."""
    confidence: float | None = None
    """The probability of the transition with which a shot begins here."""
    cut: float = 0
    """The probability that this is the first frame after a cut."""
    gradual: float = 0
    """The probability that it lies in a gradual transition."""


class Judged(NamedTuple):
    verdict: Verdict
    frame: Frame | None
    skipped: tuple[Mark, ...]
    duration: float

    @property
    def first(self) -> Mark:
        """The first of the frames skimmed over before this one, or else this one."""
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
    confidence: float | None = None


class ShotDetector:
    """`push` samples in order, and then `finish`. Each gives the verdicts that are due.

    A verdict is `ahead` to `ahead + block` seconds late, and a longer block is quicker. A
    transition counts if its probability exceeds 1 − `sensitivity`.
    """

    def __init__(
        self,
        sensitivity: float = 0.5,
        ahead: float = _CONTEXT,
        block: float = 4,
        model: ShotModel | None = None,
    ) -> None:
        self._threshold = min(max(1 - sensitivity, 1 - SHOTS.surest), SHOTS.surest)
        self._ahead, self._block, self._model = ahead, block, model or load_model()
        self._window: list[Thumbnail] = []
        self._scores = np.empty(0, SCORES)
        self._judged = 0
        self._armed = False  # whether the present shot has had a clean frame

    def push(self, sample: Thumbnail) -> list[Verdict]:
        window = self._window
        window.append(sample)
        full = window[min(self._judged + _MOST_BLOCK, len(window) - 1)].time
        if sample.time - self._ahead < min(window[self._judged].time + self._block, full):
            return []
        stop = min(self._index(sample.time - self._ahead), len(window) - _LEAST_AHEAD)
        return self._judge(stop) if stop > self._judged else []

    def finish(self) -> list[Verdict]:
        return self._judge(len(self._window)) if self._judged < len(self._window) else []

    def _index(self, time: float) -> int:
        return bisect_left(self._window, time, key=lambda sample: sample.time)

    def _judge(self, stop: int) -> list[Verdict]:
        window, verdicts = self._window, []
        grid = on_grid(np.array([sample.time for sample in window]), SHOTS.slide_step)
        box = find_picture(np.array([window[at].grey for at in grid]))
        scores = self._scores = extend_scores(self._scores, window, box, self._model)
        clean, due = label(window, scores, box, self._model, self._threshold)
        columns = clean, pooled(scores["cut"]), scores["gradual"]
        rows = zip(*(column.tolist() for column in columns), strict=True)
        for at, (is_clean, *chances) in islice(enumerate(rows), self._judged, stop):
            begun = due.get(at) if self._armed else None
            self._armed = is_clean or (self._armed and not begun)
            kind, confidence = (begun.kind, round(begun.confidence, 3)) if begun else (None, None)
            verdicts.append(Verdict(window[at], kind, is_clean, confidence, *chances))
        behind = min(self._ahead + 1, _CONTEXT)
        gone = max(0, min(self._index(window[stop - 1].time - behind), stop - 2 * CONTEXT))
        del window[:gone]
        self._scores, self._judged = scores[gone:], stop - gone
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
    """Run the detector over frames, and pair each verdict with its frame if that was held.

    "some" holds a few frames a second, and each frame that differs much from the one before.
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
                or _jumps(last, sample)
            )
        )
        waiting.append((frame if held else None, frame.skipped, frame.duration))
        last = sample
        yield from paired(detector.push(sample))


def boundaries(verdicts: Iterable[Verdict]) -> Iterator[Boundary]:
    """Where each shot begins, the first included."""
    begun: Boundary | None = None
    unclean: int | None = None
    for at, (sample, begins, clean, confidence, *_) in enumerate(verdicts):
        if at == 0:
            yield Boundary(sample.mark)
        if begins:
            begun = Boundary(sample.mark, begins, confidence=confidence)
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


def _jumps(before: Thumbnail, after: Thumbnail) -> bool:
    """Whether the mean change is large against the picture's contrast."""
    contrast = float(cv2.meanStdDev(after.grey)[1][0, 0]) + SHOTS.noise
    return cv2.norm(before.grey, after.grey, cv2.NORM_L1) / after.grey.size > contrast / 3
