"""The files of `segtool video`, written frame by frame.

A writer takes a path and the run's Outputs. It is a context manager that gives a function, which
is called with each frame and its labels as ranks: from 1 without gaps, and 0 for background.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from segtool.arrays import Bytes, Ints
from segtool.errors import UsageError
from segtool.graph.label_maps import run_lengths
from segtool.io.atomic import keep_unfinished
from segtool.io.classes import from_codes
from segtool.io.csv_output import open_csv
from segtool.io.images import write_image
from segtool.io.labels import write_labels
from segtool.io.mp4 import PRORES, open_mp4
from segtool.measure.shapes import shapes
from segtool.parallel import thread_count, using_threads
from segtool.parameters.video import VideoFiles, alpha_video
from segtool.registry import resolve
from segtool.registry.outputs import OUTPUTS, output_paths
from segtool.render.colours import id_colours, legend_of
from segtool.render.overlay import legend_colours, name_classes, paint
from segtool.tasks.video import SegmentedFrame, SegmentedVideo

if TYPE_CHECKING:
    from segtool.io.video.encoders import SoundEncoder

_COLUMNS = (
    *("frame", "time", "id", "area", "centroid_x", "centroid_y"),
    *("left", "top", "width", "height"),
)

Add = Callable[[SegmentedFrame, Ints], None]


class Outputs:
    """The writers of one video, and its counts of frames, ids and cuts."""

    def __init__(self, stem: Path, files: VideoFiles, video: SegmentedVideo) -> None:
        self._stem, self.files, self._frames = stem, files, video
        self.follows, self.speedup = video._follows, video._video.speedup
        self.classes = video._classes
        self._open = ExitStack()
        self.frames = self.ids = 0
        self.objects: set[int] = set()
        self.cuts: list[int] = []
        self.warnings: list[str] = []
        if self.speedup != 1 and {"overlay", "cutouts"} & set(files.write):
            self.warnings.append(
                f"is a time-lapse; its videos play {self.speedup:,.6g} times as fast"
            )

    def playback(self, frame: SegmentedFrame) -> tuple[float, float]:
        """A frame's time and duration in the videos that are written."""
        return frame.time / self.speedup, frame.duration / self.speedup

    def sounds(self, stack: ExitStack) -> list[SoundEncoder]:
        """Open the source's sound tracks. A pipe's cannot be read a second time."""
        from segtool.io.video.clips import open_sounds

        source = self._frames._video
        if not source.origin[0]:
            self.warnings.append("is a pipe, so the cut-outs have no sound; give a file to keep it")
            return []
        sounds = open_sounds(source, stack)
        self.warnings += [x.replace("clips", "cut-outs") for sound in sounds for x in sound.losses]
        return sounds

    def write(self) -> None:
        """Write every frame. After Ctrl-C, all files are whole and hold the same frames.

        Writing has a thread of its own, because signals reach only the main one.
        """
        context = copy_context()
        with ThreadPoolExecutor(1) as writer:
            writing: Future[None] | None = None
            try:
                for frame in self._frames:
                    if writing:
                        writing.result()
                    writing = writer.submit(context.run, self._add_or_give_up, frame)
                    if thread_count() == 1:
                        writing.result()
            except (KeyboardInterrupt, SystemExit):
                keep_unfinished()
                raise
            finally:
                closed = writer.submit(context.run, self._open.close)
        for step in filter(None, [writing, closed]):
            step.result()

    def _add_or_give_up(self, frame: SegmentedFrame) -> None:
        """Write a frame. If that fails, as on a full disk, discard the open videos and table."""
        with ExitStack() as on_failure, using_threads(1, libraries=False):
            on_failure.push(self._open)
            self._add(frame)
            on_failure.pop_all()

    def _add(self, frame: SegmentedFrame) -> None:
        if not self.frames:
            self._writers: list[Add] = [
                self._open.enter_context(resolve(OUTPUTS["video"][kind].writer)(path, self))
                for kind, path in output_paths("video", self._stem, self.files.write).items()
            ]
        elif frame.cut:
            self.cuts.append(frame.frame)
        ranks = _ranks(frame.labels, frame.ids)
        for add in self._writers:
            add(frame, ranks)
        self.frames += 1
        if self.follows or self.classes:
            self.objects.update(frame.ids.tolist())
        self.ids = len(self.objects) or max(self.ids, int(frame.ids.max(initial=0)))


def write(result: SegmentedVideo, stem: Path, files: VideoFiles) -> tuple[list[Path], list[str]]:
    """The frames that a Python caller's result has left: the files written, and warnings."""
    files.check_cutouts(result._follows)
    outputs = Outputs(stem, files, result)
    outputs.write()
    if not outputs.frames:
        raise UsageError("the video's frames have been used up; call segtool.video again")
    return files.paths(stem), outputs.warnings


@contextmanager
def write_label_maps(folder: Path, outputs: Outputs) -> Iterator[Add]:
    warned = False

    def add(frame: SegmentedFrame, ranks: Ints) -> None:
        nonlocal warned
        labels_format = cast(Any, outputs.files.labels_format)
        stem = folder / f"{frame.frame:06}"
        _, too_deep = write_labels(stem, frame.labels, labels_format, classes=outputs.classes)
        if too_deep and not warned:
            warned = True
            outputs.warnings.append(
                f"ids pass the 65,535 that a PNG holds at frame {frame.frame}, so label maps with "
                "such ids are 32-bit TIFFs; --labels-format tiff gives one format throughout"
            )

    yield add


@contextmanager
def write_overlay(path: Path, outputs: Outputs) -> Iterator[Add]:
    style, classes = outputs.files.overlay or "fill", outputs.classes
    legend, first = legend_of(classes), list[Bytes]()

    def add(frame: SegmentedFrame, ranks: Ints) -> None:
        if classes:
            first[:] = first or [frame.picture]
            labels = from_codes(frame.labels, classes)
            drawn = paint(frame.picture, labels, style, legend_colours(legend))
            name_classes(drawn, legend, first[0])
        else:
            drawn = paint(frame.picture, ranks, style, id_colours(frame.ids))
        video.add(drawn, *outputs.playback(frame))

    with open_mp4(path) as video:
        yield add


@contextmanager
def write_tracks(path: Path, outputs: Outputs) -> Iterator[Add]:
    def add(frame: SegmentedFrame, ranks: Ints) -> None:
        if not len(frame.ids):
            return
        areas, centroids, boxes = shapes(ranks)
        when = np.full(len(areas), frame.frame), np.full(len(areas), frame.time)
        columns = [*when, frame.ids, areas, *centroids.round(2).T, *boxes.T]
        if frame.confidence is not None:
            columns.append(frame.confidence.round(3))
        if names:
            columns.append(np.array([names[code] for code in frame.ids.tolist()]))
        table.write_columns([list(map(str, column.tolist())) for column in columns])

    names = {x.code: x.name for x in outputs.classes}
    with open_csv(
        path, _COLUMNS + ("confidence",) * outputs.follows + ("class",) * bool(names)
    ) as table:
        yield add


@contextmanager
def write_cutouts(folder: Path, outputs: Outputs) -> Iterator[Add]:
    from segtool.segmentation.matting import soft_cutout

    def add(frame: SegmentedFrame, ranks: Ints) -> None:
        rgba = soft_cutout(frame.picture, ranks > 0)
        write_image(folder / f"{frame.frame:06}.png", rgba)
        video.add(rgba, *outputs.playback(frame))

    with ExitStack() as stack:
        video = stack.enter_context(open_mp4(alpha_video(folder), PRORES, outputs.sounds(stack)))
        yield add


def _ranks(labels: Ints, ids: Ints) -> Ints:
    """Replace ids by their ranks, over runs of equal pixels: ids are too large for a table."""
    of_runs, lengths = run_lengths(labels)
    ranks = ids.searchsorted(of_runs, side="right").astype(np.int32)
    return np.asarray(ranks.repeat(lengths)).reshape(labels.shape)
