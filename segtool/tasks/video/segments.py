"""The recipe of plain `segtool video`: segment each frame, and carry the ids along the flow."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

from segtool.arrays import Bytes, Floats, Ints
from segtool.parallel import thread_count
from segtool.parameters.video import VideoParameters
from segtool.tasks.video.frames import SegmentedFrame, Shown
from segtool.tasks.video.view import quick_view, whole_view
from segtool.temporal.tracking.flow import backward_flow
from segtool.temporal.tracking.ids import Ids
from segtool.temporal.tracking.prefetch import map_ahead
from segtool.temporal.tracking.resolution import at_full_size, resized, smoothed, working_shape
from segtool.temporal.tracking.tracker import REVIEW_EVERY, Tracker
from segtool.temporal.tracking.view import View

# More frames at a time would only wait for the tracker, which takes them in turn.
_MOST_WORKERS = 4


class _Step(NamedTuple):
    shown: Shown
    working_copy: Bytes
    neighbour: Bytes | None
    """The working copy of the frame before or, where a shot begins, of its second frame."""
    review: bool


class _Tracked(NamedTuple):
    step: _Step
    labels: Ints
    origins: Ints


class Segmenting:
    def __init__(self, parameters: VideoParameters) -> None:
        self._asked = parameters
        self.parameters: dict[str, Any] = parameters.in_use()
        self.warnings: list[str] = []
        self.lost: list[dict[str, Any]] = []

    def frames(self, video: Iterable[Shown]) -> Generator[SegmentedFrame, None, None]:
        # A named method works at full size, where one frame keeps every thread busy.
        workers = min(thread_count(), _MOST_WORKERS) if self._asked.method == "auto" else 1
        ids = Ids()
        with (
            closing(map_ahead(self._segment, self._steps(video), workers)) as views,
            closing(map_ahead(self._enlarge, self._track(views), workers)) as done,
        ):
            for step, labels, origins in done:
                yield step.shown.labelled(*ids.assign(labels, origins))

    def _steps(self, video: Iterable[Shown]) -> Iterator[_Step]:
        last, age = None, 0
        for shown in video:
            copy = resized(shown.picture, working_shape(shown.picture.shape[:2], self._asked))
            if last and last.shown.cut:
                yield last if shown.cut else last._replace(neighbour=copy)
            age = 0 if shown.cut else age + 1
            before = last.working_copy if last and age else None
            last = _Step(shown, copy, before, age % REVIEW_EVERY == 0)
            if age:
                yield last
        if last and last.shown.cut:
            yield last

    def _segment(self, step: _Step) -> tuple[_Step, View, Floats | None]:
        scale = step.working_copy.size / step.shown.picture.size
        parameters = replace(self._asked, min_size=math.ceil(self._asked.least_area * scale))
        copy = step.working_copy
        flow = None if step.neighbour is None else backward_flow(step.neighbour, copy)
        view = whole_view(copy, parameters, flow) if step.review else quick_view(copy, parameters)
        return step, view, None if step.shown.cut else flow

    def _track(self, views: Iterable[tuple[_Step, View, Floats | None]]) -> Iterator[_Tracked]:
        time = 0.0
        for step, view, flow in views:
            if flow is None:
                shot = Tracker(view)
            else:
                shot.follow(view, flow, step.shown.frame.time - time, step.review)
            time, self.parameters = step.shown.frame.time, view.used | self.parameters
            yield _Tracked(step, shot.labels, shot.origins)

    def _enlarge(self, tracked: _Tracked) -> _Tracked:
        step, labels, origins = tracked
        if self._asked.method == "auto" and not self._asked.raw:
            labels = smoothed(labels, step.working_copy)
        labels = at_full_size(labels, step.working_copy, step.shown.picture, self._asked.least_area)
        return _Tracked(step, labels, origins)
