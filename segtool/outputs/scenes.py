"""Writing the tables of scenes and of frames' scores.

A writer takes a path, the result and the file options, and may return warnings.
"""

from __future__ import annotations

from bisect import bisect
from pathlib import Path

from segtool.io.csv_output import write_csv
from segtool.parameters.scenes import SceneFiles
from segtool.registry import resolve
from segtool.registry.outputs import OUTPUTS, output_paths
from segtool.tasks.scenes import Scenes, frame_scores
from segtool.timecode import timecode

_COLUMNS = (
    *("scene", "first", "last", "start", "end", "transition"),
    *("transition_first", "transition_last", "start_timecode", "end_timecode", "confidence"),
)


def write(found: Scenes, stem: Path, files: SceneFiles) -> tuple[list[Path], list[str]]:
    """The files written, and warnings."""
    paths, warnings = output_paths("scenes", stem, files.write), list[str]()
    for kind, path in paths.items():
        warnings += resolve(OUTPUTS["scenes"][kind].writer)(path, found, files) or []
    return list(paths.values()), list(dict.fromkeys(warnings))


def write_table(path: Path, found: Scenes, files: SceneFiles) -> None:
    rows = (
        (
            *(number, x.first, x.last, x.start, x.end, x.transition),
            *(x.transition_first, x.transition_last, timecode(x.start), timecode(x.end)),
            x.confidence,
        )
        for number, x in enumerate(found, 1)
    )
    write_csv(path, _COLUMNS, rows)


def write_scores(path: Path, found: Scenes, files: SceneFiles) -> None:
    firsts = [scene.first for scene in found]
    rows = (
        (frame, time, bisect(firsts, frame), f"{cut:.3f}", f"{gradual:.3f}", int(clean))
        for frame, time, cut, gradual, clean in frame_scores(found)
    )
    write_csv(path, ("frame", "time", "scene", "cut", "gradual", "clean"), rows)
