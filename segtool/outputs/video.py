"""The files that show a segmented video, written frame by frame."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from segtool.arrays import Ints
from segtool.features.measures import shapes
from segtool.io.csv_output import open_csv
from segtool.io.labels import LabelsFormat, write_labels
from segtool.io.mp4 import open_mp4
from segtool.parallel import thread_count, using_threads
from segtool.render.id_colours import id_overlay
from segtool.tasks.video.stream import SegmentedFrame

_COLUMNS = (
    *("frame", "time", "id", "area", "centroid_x", "centroid_y"),
    *("left", "top", "width", "height"),
)
_LABEL_MAP = re.compile(r"[0-9]{6,}\.(png|tif|npy)")


class Outputs:
    """`paths` says where each wanted kind goes: labels, overlay or tracks.

    Nothing is touched before the first frame is ready, so a run that cannot start loses nothing.
    """

    def __init__(self, paths: Mapping[str, Path], labels_format: LabelsFormat | None) -> None:
        self._paths, self._labels_format = paths, labels_format
        self._files = ExitStack()
        self.frames = self.ids = 0
        self.cuts: list[int] = []
        self.warnings: list[str] = []

    def write(self, frames: Iterable[SegmentedFrame]) -> None:
        """However `frames` ends, every file is left whole and holds the same frames.

        Writing has a thread of its own, because signals reach only the main one.
        """
        with ThreadPoolExecutor(1) as writer:
            writing: Future[None] | None = None
            try:
                for frame in frames:
                    if writing:
                        writing.result()
                    writing = writer.submit(self._add_or_give_up, frame)
                    if thread_count() == 1:
                        writing.result()
            finally:
                closed = writer.submit(self._files.close)
        for step in filter(None, [writing, closed]):
            step.result()

    def _add_or_give_up(self, frame: SegmentedFrame) -> None:
        """If a write fails, as on a full disk, the unfinished overlay and table are removed."""
        with ExitStack() as on_failure, using_threads(1):
            on_failure.push(self._files)
            self._add(frame)
            on_failure.pop_all()

    def _add(self, frame: SegmentedFrame) -> None:
        if not self.frames:
            self._open()
        elif frame.cut:
            self.cuts.append(frame.frame)
        ranks = _ranks(frame.labels, frame.ids)
        if "labels" in self._paths:
            self._write_labels(frame)
        if "overlay" in self._paths:
            self._overlay.add(
                id_overlay(frame.picture, ranks, frame.ids), frame.time, frame.duration
            )
        if "tracks" in self._paths:
            self._write_rows(frame, ranks)
        self.frames += 1
        self.ids = max(self.ids, int(frame.ids[-1]))

    def _open(self) -> None:
        # An earlier run's outputs would pass for this one's. Other files are left alone.
        for kind, path in self._paths.items():
            if kind == "labels":
                path.mkdir(parents=True, exist_ok=True)
                for old in filter(lambda file: _LABEL_MAP.fullmatch(file.name), path.iterdir()):
                    old.unlink()
            else:
                path.unlink(missing_ok=True)
        if "tracks" in self._paths:
            self._tracks = self._files.enter_context(open_csv(self._paths["tracks"], _COLUMNS))
        if "overlay" in self._paths:
            self._overlay = self._files.enter_context(open_mp4(self._paths["overlay"]))

    def _write_labels(self, frame: SegmentedFrame) -> None:
        stem = self._paths["labels"] / f"{frame.frame:06}"
        _, too_deep = write_labels(stem, frame.labels, self._labels_format)
        if too_deep and not self.warnings:
            self.warnings.append(
                f"ids pass the 65,535 that a PNG holds at frame {frame.frame}, so label maps with "
                "such ids are 32-bit TIFFs; --labels-format tiff gives one format throughout"
            )

    def _write_rows(self, frame: SegmentedFrame, ranks: Ints) -> None:
        areas, centroids, boxes = shapes(ranks)
        when = np.full(len(areas), frame.frame), np.full(len(areas), frame.time)
        columns = [*when, frame.ids, areas, *centroids.round(2).T, *boxes.T]
        self._tracks.write_columns([list(map(str, column.tolist())) for column in columns])


def _ranks(labels: Ints, ids: Ints) -> Ints:
    """Labels from 1 without gaps, since ids grow too large to index a table. Found run by run."""
    flat = labels.ravel()
    starts = np.append(0, np.flatnonzero(flat[1:] != flat[:-1]) + 1)
    ranks = ids.searchsorted(flat[starts], side="right").astype(np.int32)
    return np.asarray(ranks.repeat(np.diff(starts, append=len(flat)))).reshape(labels.shape)
