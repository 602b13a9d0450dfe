"""The files of `segtool select`. A writer takes a path and the SelectionOutput.

It returns the files that it wrote, unless that is just the path.
"""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import numpy as np

from segtool.boxes import Box
from segtool.io.annotations import export, yolo
from segtool.io.csv_output import write_csv
from segtool.io.images import write_image
from segtool.io.labels import write_labels
from segtool.io.pixels import preview
from segtool.io.polygons import joined, polygons
from segtool.io.svg import FilledPath, write_svg
from segtool.measure.shapes import mean_values
from segtool.parallel import map_threads
from segtool.parameters.select import SelectFiles
from segtool.registry import resolve
from segtool.registry.outputs import OUTPUTS, output_paths
from segtool.tasks.select import Selection


@dataclass
class SelectionOutput:
    """Writers add to `warnings`."""

    selection: Selection
    files: SelectFiles
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def traced(self) -> list[export.Traced]:
        """The objects that have pixels, with their polygons."""
        labels, found = self.selection.labels, []
        for each in (x for x in self.selection.objects if x.area):
            left, top, width, height = each.box
            crop = Box(top, left, top + height, left + width).grown(1, Box(0, 0, *labels.shape))
            mask = (labels[crop.slices] == each.label).view(np.uint8)
            parts = polygons(mask, self.files.tolerance, crop[:2])[1]
            facts = each.label, each._category, each.confidence, each.area, each.box
            found.append(export.Traced(*facts, parts))
        return found

    def write(self, stem: Path) -> list[Path]:
        def write(kind: str) -> list[Path]:
            written = resolve(OUTPUTS["select"][kind].writer)(paths[kind], self)
            return [paths[kind]] if written is None else written

        paths = output_paths("select", stem, self.files.write)
        return [path for group in map_threads(write, list(paths)) for path in group]


def write(result: Selection, stem: Path, files: SelectFiles) -> tuple[list[Path], list[str]]:
    """A Python caller's result: the files written, and warnings."""
    output = SelectionOutput(result, files)
    return output.write(stem), output.warnings


def write_label_map(path: Path, output: SelectionOutput) -> list[Path]:
    selection, labels_format = output.selection, cast(Any, output.files.labels_format)
    place = selection._geo, selection._pixels.spacing, selection._pixels.unit
    path, warnings = write_labels(path, selection.labels, labels_format, *place)
    output.warnings += warnings
    return [path]


def write_overlay(path: Path, output: SelectionOutput) -> None:
    from segtool.render.fonts import missing_font

    write_image(path, output.selection.overlay(cast(Any, output.files.overlay or "fill")))
    output.warnings += missing_font([each.name for each in output.selection.objects])


def write_cutouts(pattern: Path, output: SelectionOutput) -> list[Path]:
    selection, files = output.selection, output.files
    start, _, end = str(pattern).rpartition("{}")
    paths = []
    for each in (x for x in selection.objects if x.area):
        paths.append(Path(f"{start}{each.label if selection._numbered else ''}{end}"))
        cutout = selection.cutout(each.label, background=files.background, trim=files.trim)
        write_image(paths[-1], cutout)
    return paths


def write_table(path: Path, output: SelectionOutput) -> None:
    header = "label", "class", "confidence", "area", "left", "top", "width", "height"
    rows = ((x.label, x.name, x.confidence, x.area, *x.box) for x in output.selection.objects)
    write_csv(path, header, rows)


def write_yolo(path: Path, output: SelectionOutput) -> None:
    objects = (
        (each.category.number, joined([ring for polygon in each.polygons for ring in polygon]))
        for each in output.traced
    )
    yolo.write_yolo(path, objects, output.selection.labels.shape)


def write_labelme(path: Path, output: SelectionOutput) -> None:
    source = output.selection._source
    picture = path_from(path.parent, source) if source else f"{path.stem}.png"
    export.write_labelme(path, output.traced, picture, output.selection.labels.shape)


def write_paths(path: Path, output: SelectionOutput) -> None:
    labels = output.selection.labels
    means = np.rint(mean_values(labels, preview(output.selection._pixels))).astype(int).tolist()
    paths = (
        FilledPath(x.label, x.polygons, means[x.label], x.category.name) for x in output.traced
    )
    write_svg(path, labels.shape, paths, output.files.tolerance, tiled=False)


def path_from(folder: str | Path, path: str | Path) -> str:
    """Name a file relative to a folder, with slashes. On another drive, its name is absolute."""
    path = os.path.join(os.path.realpath(os.path.dirname(path)), os.path.basename(path))
    try:
        return Path(os.path.relpath(path, os.path.realpath(folder))).as_posix()
    except ValueError:
        return Path(path).as_posix()
