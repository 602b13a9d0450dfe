"""`segtool keyframes`."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from segtool.batch.command import Command
from segtool.batch.inputs import holds_frames
from segtool.batch.jobs import Job, Report
from segtool.io.suffixes import OWN_PICTURES, VIDEO_SUFFIXES
from segtool.parallel import map_threads
from segtool.parameters.base import Declared
from segtool.parameters.files import write_option
from segtool.parameters.keyframes import KeyframeParameters

if TYPE_CHECKING:
    from segtool.tasks.keyframes.result import Keyframe

_FRAMES_AT_ONCE = 32
_SUFFIXES = {
    "frames": ".keyframes",
    "sheet": ".sheet.jpg",
    "html": ".html",
    "shots": ".shots.csv",
    "table": ".keyframes.csv",
}


@dataclass(frozen=True, kw_only=True)
class Files(Declared):
    write: tuple[str, ...] = write_option("keyframes")


def _paths(job: Job[KeyframeParameters, Files]) -> dict[str, Path]:
    return {kind: job.output(end) for kind, end in _SUFFIXES.items() if kind in job.files.write}


def _line(keyframe: Keyframe) -> str:
    return f"{keyframe.timecode}  frame {keyframe.frame:>6}"


def _run(job: Job[KeyframeParameters, Files]) -> Report:
    from segtool.outputs.keyframes import Outputs
    from segtool.tasks.keyframes.find import Search

    paths, online = _paths(job), job.parameters.online
    search = Search(job.source, job.parameters)
    outputs = Outputs(paths, job.source.name if job.source != Path("-") else job.stem.name)
    arriving = search.run(with_frames=outputs.need_frames)
    try:
        if online:
            for keyframe, frame in arriving:
                outputs.add(frame)
                job.say(_line(keyframe))
        else:
            while frames := [frame for _, frame in islice(arriving, _FRAMES_AT_ONCE)]:
                map_threads(outputs.add, frames)
    except KeyboardInterrupt:
        # This is how a live stream ends, and it cannot be read again.
        if online and search.has_result:
            outputs.finish(search.result())
        raise
    found = search.result()
    outputs.finish(found)
    lines = [f"{job.source}: {len(found)} key frame{'s' * (len(found) > 1)}"]
    if not online:
        lines += [f"{_line(keyframe)}  {keyframe.share:6.1%}" for keyframe in found]
    details = {"keyframes": outputs.records(found), "partial": found.partial}
    return Report(list(paths.values()), found.parameters, details, lines, found.warnings)


command = Command(
    help="""Pick the frames that sum up a video: a clear one for each shot.

    VIDEO is a file, a folder of videos, a folder of numbered frames, or - for a pipe.

    \b
    frames  STEM.keyframes/000123.jpg, at full size
    sheet   STEM.sheet.jpg, a contact sheet with time codes
    table   STEM.keyframes.csv, a row for each key frame
    shots   STEM.shots.csv, the spans that the key frames stand for
    html    STEM.html, a storyboard with a time line
    """,
    argument="VIDEO",
    parameters=KeyframeParameters,
    files=Files,
    run=_run,
    planned=lambda job: list(_paths(job).values()),
    suffixes=VIDEO_SUFFIXES,
    own_outputs=OWN_PICTURES,
    whole_folder=holds_frames,
    standard_input=True,
)
