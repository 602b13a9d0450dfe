"""The recipe of plain `segtool video`: segment each frame, and track the segments."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

from segtool.arrays import Bytes, Floats, Ints
from segtool.parallel import thread_count
from segtool.parameters.video import VideoParameters
from segtool.tasks.video.frames import InputFrame, SegmentedFrame
from segtool.tasks.video.single_frame import segment_frame
from segtool.temporal.tracking.constants import TRACKING
from segtool.temporal.tracking.flow import backward_flow
from segtool.temporal.tracking.frame_segmentation import FrameSegmentation
from segtool.temporal.tracking.ids import IdAllocator
from segtool.temporal.tracking.prefetch import map_prefetched
from segtool.temporal.tracking.resolution import (
    resized,
    smooth_borders,
    upsample_labels,
    working_shape,
)
from segtool.temporal.tracking.tracker import Tracker

# More workers would only wait for the tracker, which is sequential.
_MOST_WORKERS = 4


class _Step(NamedTuple):
    source: InputFrame
    working_copy: Bytes
    neighbour: Bytes | None
    """The working copy of the frame before or, where a shot begins, of its second frame."""
    review: bool


class _Segmented(NamedTuple):
    step: _Step
    frame: FrameSegmentation
    flow: Floats | None
    """None where a shot begins."""
    chosen: dict[str, Any]


class _Tracked(NamedTuple):
    step: _Step
    labels: Ints
    origins: Ints


class TrackingRecipe:
    """A pipeline of three stages: segment, track and upsample. Only tracking is sequential."""

    def __init__(self, parameters: VideoParameters) -> None:
        self._asked = parameters
        self.parameters: dict[str, Any] = parameters.in_use()
        self.warnings: list[str] = []
        self.lost: list[dict[str, Any]] = []

    def frames(self, video: Iterable[InputFrame]) -> Generator[SegmentedFrame, None, None]:
        # A named method works at full size, where one frame keeps every thread busy.
        workers = min(thread_count(), _MOST_WORKERS) if self._asked.uses_recipe else 1
        ids = IdAllocator()
        with (
            closing(map_prefetched(self._segment, self._steps(video), workers)) as segmented,
            closing(map_prefetched(self._upsample, self._track(segmented), workers)) as done,
        ):
            for step, labels, origins in done:
                yield step.source.labelled(*ids.assign(labels, origins))

    def _steps(self, video: Iterable[InputFrame]) -> Iterator[_Step]:
        """Pair each frame with its neighbour. A shot's first frame waits for its second."""
        last, age = None, 0
        for source in video:
            shape = source.picture.shape[:2]
            if self._asked.uses_recipe:  # a named method's lengths are in the frame's own pixels
                shape = working_shape(shape, self._asked.count)
            copy = resized(source.picture, shape)
            if last and last.source.cut:
                yield last if source.cut else last._replace(neighbour=copy)
            age = 0 if source.cut else age + 1
            before = last.working_copy if last and age else None
            last = _Step(source, copy, before, age % TRACKING.review_interval == 0)
            if age:
                yield last
        if last and last.source.cut:
            yield last

    def _segment(self, step: _Step) -> _Segmented:
        scale = step.working_copy.size / step.source.picture.size
        parameters = replace(self._asked, min_size=math.ceil(self._asked.least_area * scale))
        copy = step.working_copy
        flow = None if step.neighbour is None else backward_flow(step.neighbour, copy)
        frame, chosen = segment_frame(copy, parameters, flow, step.review)
        return _Segmented(step, frame, None if step.source.cut else flow, chosen)

    def _track(self, segmented: Iterable[_Segmented]) -> Iterator[_Tracked]:
        time = 0.0
        for step, frame, flow, chosen in segmented:
            if flow is None:
                tracker = Tracker(frame, self._asked.count)
            else:
                tracker.update(frame, flow, step.source.frame.time - time, step.review)
            time, self.parameters = step.source.frame.time, chosen | self.parameters
            yield _Tracked(step, tracker.labels, tracker.origins)

    def _upsample(self, tracked: _Tracked) -> _Tracked:
        step, labels, origins = tracked
        if self._asked.uses_recipe and not self._asked.raw:
            labels = smooth_borders(labels, step.working_copy)
        labels = upsample_labels(
            labels, step.working_copy, step.source.picture, self._asked.least_area
        )
        return _Tracked(step, labels, origins)
