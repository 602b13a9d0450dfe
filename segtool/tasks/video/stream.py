"""From a video to its frames with their labels, one at a time."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, NamedTuple, Self

from segtool.arrays import Bytes, Floats, Ints
from segtool.io.video import Frame, Source, Video
from segtool.parallel import thread_count, track, tracker, using_threads
from segtool.parameters.video import VideoParameters
from segtool.tasks.video.ahead import map_ahead
from segtool.tasks.video.view import quick_view, whole_view
from segtool.temporal.cuts import with_cuts
from segtool.temporal.ids import Ids
from segtool.temporal.motion import backward_flow
from segtool.temporal.sizes import at_full_size, resized, working_shape
from segtool.temporal.tracker import REVIEW_EVERY, Tracker
from segtool.temporal.view import View

# More frames at a time would only wait for the tracker, which takes them in turn.
_MOST_WORKERS = 4


@dataclass(frozen=True, eq=False)
class SegmentedFrame:
    frame: int
    """Its number in the whole video, from 0."""
    time: float
    """In seconds from the video's first frame."""
    duration: float
    """How long the video shows it, in seconds."""
    cut: bool
    """Whether it begins a shot, so that all its ids are new. The first frame does."""
    picture: Bytes = field(repr=False)
    """H×W×3 sRGB."""
    labels: Ints = field(repr=False)
    """H×W int32: the id of each pixel's segment, from 1."""
    ids: Ints = field(repr=False)
    """The ids in `labels`, rising."""


def video(path: Source, **flags: Any) -> SegmentedVideo:
    """Segment a video file, a folder of frames, a binary stream, or "-", as it is read.

    Keywords are named as the flags of `segtool video`. Iterate over the result for the frames.
    """
    return SegmentedVideo(path, VideoParameters.fill(flags))


class _Step(NamedTuple):
    frame: Frame
    picture: Bytes
    working_copy: Bytes
    before: Bytes | None
    """The working copy of the frame before, unless a shot begins here."""
    review: bool


class _Tracked(NamedTuple):
    step: _Step
    labels: Ints
    origins: Ints


class SegmentedVideo:
    """An iterator of SegmentedFrame. `close`, or leaving a `with` block, stops it early."""

    def __init__(self, source: Source, parameters: VideoParameters) -> None:
        self.parameters: dict[str, Any] = parameters.in_use()
        """The values in use, with those that the method chose once there is a frame."""
        self._asked = parameters
        self._video = Video(
            source, parameters.start, parameters.end, parameters.fps, stream=parameters.stream
        )
        self._expected: int | None = None
        self._resized: str | None = None
        self._frames = self._with_progress()

    @property
    def warnings(self) -> tuple[str, ...]:
        """What has been found wrong so far."""
        return (*self._video.warnings, *filter(None, [self._resized]))

    @property
    def partial(self) -> bool:
        """Whether reading came upon a premature end."""
        return self._video.partial

    def close(self) -> None:
        self._frames.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> SegmentedFrame:
        return next(self._frames)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _with_progress(self) -> Generator[SegmentedFrame, None, None]:
        """The work has a context of its own, so the caller's threads and bars stay as they are."""
        context, frames = copy_context(), self._segmented()
        context.run(tracker.set, self._note_total)
        try:
            done = iter(lambda: context.run(next, frames, None), None)
            first = next(done)
            yield from track(chain([first], done), self._expected, "frames")
        finally:
            context.run(frames.close)

    def _note_total(self, items: Iterable[Any], total: int | None, what: str) -> Iterable[Any]:
        """The reader's own bar would run ahead of the work."""
        if what == "frames":
            self._expected = total
        return items

    def _segmented(self) -> Generator[SegmentedFrame, None, None]:
        asked, ids = self._asked, Ids()
        with using_threads(asked.threads), ExitStack() as stack:
            # A named method works at full size, where one frame keeps every thread busy.
            workers = min(thread_count(), _MOST_WORKERS) if asked.method == "auto" else 1
            frames = stack.enter_context(closing(self._video.frames()))
            seen = stack.enter_context(closing(map_ahead(self._look, self._steps(frames), workers)))
            done = stack.enter_context(
                closing(map_ahead(self._enlarge, self._follow(seen), workers))
            )
            for step, labels, origins in done:
                frame, cut = step.frame, step.before is None
                named = ids.assign(labels, origins)
                yield SegmentedFrame(
                    frame.number, frame.time, frame.duration, cut, step.picture, *named
                )

    def _steps(self, frames: Iterable[Frame]) -> Iterator[_Step]:
        size, before, age = None, None, 0
        for frame, cut in with_cuts(frames):
            size = size or frame.size
            if frame.size != size and not self._resized:
                self._resized = (
                    f"the size changes at frame {frame.number}; "
                    f"every frame was scaled to the first one's {size[0]}×{size[1]}"
                )
            picture = frame.rgb(None if frame.size == size else size)
            copy = resized(picture, working_shape(picture.shape[:2], self._asked))
            age = 0 if cut else age + 1
            yield _Step(frame, picture, copy, None if cut else before, age % REVIEW_EVERY == 0)
            before = copy

    def _look(self, step: _Step) -> tuple[_Step, View, Floats | None]:
        min_size = math.ceil(self._asked.least_area * step.working_copy.size / step.picture.size)
        look = whole_view if step.review else quick_view
        view = look(step.working_copy, replace(self._asked, min_size=min_size))
        flow = None if step.before is None else backward_flow(step.before, step.working_copy)
        return step, view, flow

    def _follow(self, seen: Iterable[tuple[_Step, View, Floats | None]]) -> Iterator[_Tracked]:
        time = 0.0
        for step, view, flow in seen:
            if flow is None:
                shot = Tracker(view)
            else:
                shot.follow(view, flow, step.frame.time - time, step.review)
            time, self.parameters = step.frame.time, view.used | self.parameters
            yield _Tracked(step, shot.labels, shot.origins)

    def _enlarge(self, tracked: _Tracked) -> _Tracked:
        step, labels, origins = tracked
        labels = at_full_size(labels, step.working_copy, step.picture, self._asked.least_area)
        return _Tracked(step, labels, origins)
