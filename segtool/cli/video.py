"""`segtool video`."""

from __future__ import annotations

import sys

from segtool.batch.command import Command
from segtool.batch.inputs import holds_frames
from segtool.batch.jobs import Job, Report, listed
from segtool.io.suffixes import OWN_PICTURES, VIDEO_SUFFIXES
from segtool.parameters.video import VideoFiles, VideoParameters, check_following

_M_TOP_PAD = -2


def _prepare_for_frames() -> None:
    """Tune OpenCV and malloc for the whole process, which a library call must not do."""
    import ctypes

    import cv2

    cv2.setNumThreads(1)  # frames have a thread each already
    # Every frame frees and takes the same few megabytes. glibc is told to keep them.
    if sys.platform == "linux" and (tune := getattr(ctypes.CDLL(None), "mallopt", None)):
        tune(_M_TOP_PAD, 32 << 20)


def _run(job: Job[VideoParameters, VideoFiles]) -> Report:
    from segtool.outputs.video import Outputs
    from segtool.tasks.image.run import with_model
    from segtool.tasks.video import SegmentedVideo

    _prepare_for_frames()
    files, paths = job.files, job.files.paths(job.stem)
    parameters = with_model(job.parameters)
    with SegmentedVideo(job.source, parameters, files.follow, files.follow_as, files) as frames:
        outputs = Outputs(job.stem, files, frames)
        outputs.write()
    counts = {"frame": outputs.frames, "shot": len(outputs.cuts) + 1}
    if not outputs.classes:
        counts["object" if files.follows else "id"] = outputs.ids
    summary = ", ".join(f"{count:,} {what}{'s' * (count > 1)}" for what, count in counts.items())
    details: dict[str, object] = {
        "frames": outputs.frames,
        "ids": outputs.ids,
        "cuts": outputs.cuts,
        "partial": frames.partial,
    }
    if files.follows:
        details |= {"objects": sorted(outputs.objects), "lost": frames.lost}
    if outputs.classes:
        summary += f", {len(outputs.classes)} classes"
        details["codes"], details["classes"], _ = zip(*outputs.classes, strict=True)
    lines = [f"{job.source}: {summary} -> {listed(paths)}"]
    return Report(paths, frames.parameters, details, lines, [*frames.warnings, *outputs.warnings])


command = Command(
    help="""Segment a video. A segment keeps its id, and its colour, while it is in view.

    VIDEO is a file, a folder of videos, a folder of numbered frames, or - for a pipe. With no
    options, each frame is divided into regions; objects marked by --box, --point or --follow are
    followed, and --model finds what it was taught.
    After Ctrl-C, a single video's outputs hold the frames done.
    """,
    argument="VIDEO",
    parameters=VideoParameters,
    files=VideoFiles,
    everyday=("box", "point", "follow"),
    run=_run,
    planned=lambda job: job.files.paths(job.stem),
    check=check_following,
    suffixes=VIDEO_SUFFIXES,
    own_outputs=OWN_PICTURES,
    whole_folder=holds_frames,
    standard_input=True,
)
