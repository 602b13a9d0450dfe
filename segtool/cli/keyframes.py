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

    if job.parameters.across:
        return _run_across(job)
    search, online = KeyframeSearch(job.source, job.parameters), job.parameters.online
    title = job.source.name if job.source != Path("-") else job.stem.name
    pictures = Pictures(job.stem, job.files, title)
    try:
        for keyframe, frame in search.run(with_frames=pictures.wanted or online):
            pictures.add(keyframe, frame)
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


def _run_across(job: Job[KeyframeParameters, KeyframeFiles]) -> Report:
    from segtool.outputs.keyframes import Pictures, records
    from segtool.tasks.keyframes.across import keyframes_across

    found, failed = keyframes_across(job.sources, job.parameters)
    pictures = Pictures(job.stem, job.files, job.source.absolute().name)
    pictures.add_all(found)
    shown, total = len({keyframe.video for keyframe in found}), len(job.sources)
    lines = [
        f"{job.source}: {len(found):,} frame{'s' * (len(found) > 1)} from {shown:,} of "
        f"{total:,} video{'s' * (total > 1)}",
        *(f"{_line(keyframe)}  {keyframe.video}" for keyframe in found),
    ]
    details = {
        "keyframes": records(found, pictures),
        "partial": found.partial,
        "unreadable": failed,
    }
    error = f"{len(failed):,} of {total:,} videos could not be read" if failed else None
    return Report(pictures.finish(found), found.parameters, details, lines, found.warnings, error)


command = Command(
    help="""Pick the frames that sum up a video: a clear one for each shot, slide, new view,
    and thing that stays or passes.

    VIDEO is a file, a folder of videos, a folder of numbered frames, or - for a pipe.
    """,
    argument="VIDEO",
    parameters=KeyframeParameters,
    files=KeyframeFiles,
    everyday=("across",),
    run=_run,
    check=lambda parameters, files: files.check_across() if parameters.across else None,
    pools=lambda parameters: parameters.across,
    live=lambda job: job.parameters.online,
    planned=lambda job: list(output_paths("keyframes", job.stem, job.files.write).values()),
    suffixes=VIDEO_SUFFIXES,
    own_outputs=OWN_PICTURES,
    whole_folder=holds_frames,
    standard_input=True,
)
