"""`segtool video`."""

from __future__ import annotations

import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from segtool.batch.command import Command
from segtool.batch.inputs import holds_frames
from segtool.batch.jobs import Job, Report
from segtool.cli.image import ImageFiles
from segtool.io.suffixes import OWN_PICTURES, VIDEO_SUFFIXES
from segtool.parameters.base import Declared
from segtool.parameters.files import write_option
from segtool.parameters.video import VideoParameters

if TYPE_CHECKING:
    from segtool.io.labels import LabelsFormat

_M_TOP_PAD = -2
_SUFFIXES = {"labels": ".labels", "overlay": ".overlay.mp4", "tracks": ".tracks.csv"}
_LABELS_FORMAT = ImageFiles.options()["labels_format"]._replace(shown="png")


@dataclass(frozen=True, kw_only=True)
class Files(Declared):
    write: tuple[str, ...] = write_option("video")
    labels_format: LabelsFormat | None = field(default=None, metadata={"option": _LABELS_FORMAT})

    def _unused(self) -> dict[str, str]:
        return {} if "labels" in self.write else {"labels_format": "without --write labels"}


def _paths(job: Job[VideoParameters, Files]) -> dict[str, Path]:
    return {kind: job.output(end) for kind, end in _SUFFIXES.items() if kind in job.files.write}


def _prepare_for_frames() -> None:
    """Settings for the whole process, which a library call must leave alone."""
    import ctypes

    import cv2

    cv2.setNumThreads(1)  # frames have a thread each already
    # Every frame frees and takes the same few megabytes. glibc is told to keep them.
    if sys.platform == "linux" and (tune := getattr(ctypes.CDLL(None), "mallopt", None)):
        tune(_M_TOP_PAD, 32 << 20)


def _run(job: Job[VideoParameters, Files]) -> Report:
    from segtool.outputs.video import Outputs
    from segtool.tasks.video import SegmentedVideo

    _prepare_for_frames()
    paths = _paths(job)
    outputs = Outputs(paths, job.files.labels_format)
    with SegmentedVideo(job.source, job.parameters) as frames:
        outputs.write(frames)
    counts = {"frame": outputs.frames, "shot": len(outputs.cuts) + 1, "id": outputs.ids}
    summary = ", ".join(f"{count:,} {what}{'s' * (count > 1)}" for what, count in counts.items())
    details = {
        "frames": outputs.frames,
        "ids": outputs.ids,
        "cuts": outputs.cuts,
        "partial": frames.partial,
    }
    lines = [f"{job.source}: {summary} -> {', '.join(map(str, paths.values()))}"]
    warnings = [*frames.warnings, *outputs.warnings]
    return Report(list(paths.values()), frames.parameters, details, lines, warnings)


command = Command(
    help="""Segment a video. A segment keeps its id, and its colour, while it is in view.

    VIDEO is a file, a folder of videos, a folder of numbered frames, or - for a pipe. With no
    options, follows the objects. After Ctrl-C, a single video's outputs hold the frames done.

    \b
    labels   STEM.labels/000123.png, each pixel's id
    overlay  STEM.overlay.mp4, the segments drawn on the video
    tracks   STEM.tracks.csv, a row for each segment in each frame
    """,
    argument="VIDEO",
    parameters=VideoParameters,
    files=Files,
    run=_run,
    planned=lambda job: list(_paths(job).values()),
    suffixes=VIDEO_SUFFIXES,
    own_outputs=OWN_PICTURES,
    whole_folder=holds_frames,
    standard_input=True,
)
