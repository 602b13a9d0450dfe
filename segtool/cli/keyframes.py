"""`segtool keyframes`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from segtool.batch.command import Command
from segtool.batch.inputs import holds_frames
from segtool.batch.jobs import Job, Report
from segtool.io.suffixes import OWN_PICTURES, VIDEO_SUFFIXES
from segtool.parameters.keyframes import KeyframeFiles, KeyframeParameters
from segtool.registry.outputs import output_paths

if TYPE_CHECKING:
    from segtool.tasks.keyframes.result import Keyframe


def _line(keyframe: Keyframe) -> str:
    return f"{keyframe.timecode}  frame {keyframe.frame:>6}"


def _run(job: Job[KeyframeParameters, KeyframeFiles]) -> Report:
    from segtool.outputs.keyframes import Pictures, records
    from segtool.tasks.keyframes.find import KeyframeSearch

    search, online = KeyframeSearch(job.source, job.parameters), job.parameters.online
    title = job.source.name if job.source != Path("-") else job.stem.name
    pictures = Pictures(job.stem, job.files, title)
    try:
        for keyframe, frame in search.run(with_frames=pictures.wanted or online):
            pictures.add(frame)
            if online:
                job.say(_line(keyframe))
    except (KeyboardInterrupt, SystemExit):
        # A live stream ends with SIGINT or SIGTERM, and cannot be read again.
        if online and search.has_result:
            pictures.finish(search.result())
        raise
    found = search.result()
    lines = [f"{job.source}: {len(found)} key frame{'s' * (len(found) > 1)}"]
    if not online:
        lines += [f"{_line(keyframe)}  {keyframe.share:6.1%}" for keyframe in found]
    details = {"keyframes": records(found, pictures), "partial": found.partial}
    return Report(pictures.finish(found), found.parameters, details, lines, found.warnings)


command = Command(
    help="""Pick the frames that sum up a video: a clear one for each shot or slide.

    VIDEO is a file, a folder of videos, a folder of numbered frames, or - for a pipe.
    """,
    argument="VIDEO",
    parameters=KeyframeParameters,
    files=KeyframeFiles,
    run=_run,
    planned=lambda job: list(output_paths("keyframes", job.stem, job.files.write).values()),
    suffixes=VIDEO_SUFFIXES,
    own_outputs=OWN_PICTURES,
    whole_folder=holds_frames,
    standard_input=True,
)
