"""The files that list or hold scenes. A writer takes a path, the result and the file options, and
may give warnings."""

from __future__ import annotations

from dataclasses import astuple
from pathlib import Path

from segtool.io.csv_output import write_csv
from segtool.parameters.scenes import SceneFiles
from segtool.registry import resolve
from segtool.registry.outputs import OUTPUTS, output_paths
from segtool.tasks.scenes import Scenes
from segtool.timecode import timecode

_COLUMNS = (
    *("scene", "first", "last", "start", "end", "transition"),
    *("transition_first", "transition_last", "start_timecode", "end_timecode"),
)


def write(found: Scenes, stem: Path, files: SceneFiles) -> tuple[list[Path], list[str]]:
    """The files written, and warnings."""
    paths, warnings = output_paths("scenes", stem, files.write), list[str]()
    for kind, path in paths.items():
        warnings += resolve(OUTPUTS["scenes"][kind].writer)(path, found, files) or []
    return list(paths.values()), list(dict.fromkeys(warnings))


def write_table(path: Path, found: Scenes, files: SceneFiles) -> None:
    rows = (
        (n, *("" if x is None else x for x in astuple(s)), timecode(s.start), timecode(s.end))
        for n, s in enumerate(found, 1)
    )
    write_csv(path, _COLUMNS, rows)
