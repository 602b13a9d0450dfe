"""`segtool scenes`."""

from __future__ import annotations

from dataclasses import asdict

from segtool.batch.command import Command
from segtool.batch.inputs import holds_frames
from segtool.batch.jobs import Job, Report
from segtool.io.suffixes import OWN_PICTURES, VIDEO_SUFFIXES
from segtool.parameters.scenes import SceneFiles, SceneParameters
from segtool.registry.outputs import output_paths
from segtool.timecode import timecode


def _run(job: Job[SceneParameters, SceneFiles]) -> Report:
    from segtool.outputs.scenes import write
    from segtool.tasks.scenes import find_scenes

    found = find_scenes(job.source, job.parameters)
    paths, warnings = write(found, job.stem, job.files)
    lines = [f"{job.source}: {len(found)} scene{'s' * (len(found) > 1)}"] + [
        f"{timecode(x.start)}  frames {x.first:>6} to {x.last:>6}  {x.transition or ''}".rstrip()
        for x in found
    ]
    details = {"scenes": [asdict(scene) for scene in found], "partial": found.partial}
    return Report(paths, found.parameters, details, lines, [*found.warnings, *warnings])


command = Command(
    help="""Cut a video into its shots, at cuts, dissolves, wipes, fades and changes of slide.

    VIDEO is a file, a folder of videos, a folder of numbered frames, or - for a pipe.
    """,
    argument="VIDEO",
    parameters=SceneParameters,
    files=SceneFiles,
    everyday=("sensitivity", "min_length", "copy"),
    run=_run,
    planned=lambda job: list(output_paths("scenes", job.stem, job.files.write).values()),
    suffixes=VIDEO_SUFFIXES,
    own_outputs=(*OWN_PICTURES, "*.clips"),
    whole_folder=holds_frames,
    standard_input=True,
)
