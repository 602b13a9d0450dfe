"""The files of `segtool image`. A writer takes a path and a Subject.

It returns the files that it wrote, unless that is just the path.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from segtool.arrays import Bytes
from segtool.errors import InputError, UsageError
from segtool.io.classes import to_codes
from segtool.io.images import write_image
from segtool.io.labels import write_labels
from segtool.parallel import map_threads
from segtool.parameters.image import CUTS, ImageParameters
from segtool.parameters.image_files import ImageFiles, check_files
from segtool.registry import resolve
from segtool.registry.outputs import OUTPUTS, output_paths
from segtool.render.backdrop import backdrop
from segtool.render.overlay import contours, mean_picture
from segtool.tasks.image.segmentation import Segmentation, draw_overlay
from segtool.tasks.image.tree import Cut, SegmentTree

_MOST_CUTOUTS = 100
# Up to this size the outputs are written side by side; beyond, memory matters more.
_SMALL_PIXELS = 1 << 22


@dataclass(eq=False, repr=False)
class ImageOutput:
    """One cut of an image. Writers add to `warnings`."""

    source: Path
    grown: SegmentTree
    """As the method left it. `tree` may have another τ, or more leaves."""
    tree: SegmentTree
    cut: Cut
    parameters: ImageParameters
    """With the cuts that were asked for, which a saved tree's own may not be."""
    files: ImageFiles
    warnings: list[str] = field(default_factory=list)
    measures: dict[str, Any] | None = None
    """The table's columns, once a writer has needed them."""

    @cached_property
    def picture(self) -> Bytes:
        return backdrop(self.tree.samples.pixels)

    def write(self, stem: Path, *, once: bool) -> list[Path]:
        """The outputs that serve all the cuts of a run, or else those of this cut."""
        paths = output_paths("image", stem, self.files.kinds(once=once))
        if "cutouts" in paths and self.cut.segments > _MOST_CUTOUTS:
            raise InputError(
                f"has {self.cut.segments:,} segments, and cutouts are written for {_MOST_CUTOUTS} "
                "at most; give --segments or --scribbles"
            )

        def write(kind: str) -> list[Path]:
            written = resolve(OUTPUTS["image"][kind].writer)(paths[kind], self)
            return [paths[kind]] if written is None else written

        together = self.cut.labels.size <= _SMALL_PIXELS and not once
        groups = map_threads(write, list(paths)) if together else map(write, paths)
        return [path for group in groups for path in group]


def write(result: Segmentation, stem: Path, files: ImageFiles) -> tuple[list[Path], list[str]]:
    """A Python caller's result: the files written, and warnings."""
    tree, used = result._tree, result.parameters
    check_files(tree.samples.parameters, files)
    if result.classes and not tree.classes and (refused := files.kinds(once=True)):
        raise UsageError(f"scribbles make no tree to write as {min(refused)}; leave it out")
    cuts = {name: used.get(name) for name in CUTS}
    cuts |= {name: (x,) for name in ("segments", "tau") if (x := cuts[name]) is not None}
    parameters = replace(tree.samples.parameters, **cuts)  # type: ignore[arg-type]
    cut = result._as_cut()
    subject = ImageOutput(result._source or Path(stem.name), tree, tree, cut, parameters, files)
    return subject.write(stem, once=True) + subject.write(stem, once=False), subject.warnings


def write_label_map(path: Path, subject: ImageOutput) -> list[Path]:
    labels_format = cast(Any, subject.files.labels_format)
    labels, pixels, geo = subject.cut.labels, subject.tree.samples.pixels, subject.tree.geo
    if classes := subject.tree.classes:
        labels = to_codes(labels, classes)
    if subject.parameters.volume:
        from segtool.outputs.volume import write_volume_labels

        return [write_volume_labels(path, labels, pixels, subject.source, labels_format)]
    scale = pixels.spacing, pixels.unit
    path, warnings = write_labels(path, labels, labels_format, geo, *scale, classes)
    subject.warnings += warnings
    return [path]


def write_overlay(path: Path, subject: ImageOutput) -> None:
    cut, samples = subject.cut, subject.tree.samples
    asked = cut.segments if cut.segments in (subject.parameters.segments or ()) else None
    style = subject.files.overlay or samples.parameters.overlay_style(asked, cut.classes)
    write_image(path, draw_overlay(subject.picture, cut, subject.tree, style))


def write_mean(path: Path, subject: ImageOutput) -> None:
    write_image(path, mean_picture(subject.picture, subject.cut.labels))


def write_coco_masks(path: Path, subject: ImageOutput) -> None:
    from segtool.io.coco import write_coco

    write_coco(path, subject.cut.labels, subject.source.name, subject.tree.classes)


def write_cutouts(pattern: Path, subject: ImageOutput) -> list[Path]:
    from segtool.render.cutouts import cutout

    start, _, end = str(pattern).rpartition("{}")
    paths = [Path(f"{start}{n + 1}{end}") for n in range(subject.cut.segments)]
    for label, path in enumerate(paths, start=1):
        write_image(path, cutout(subject.picture, subject.cut.labels, label))
    return paths


def write_saved_tree(path: Path, subject: ImageOutput) -> None:
    from segtool.tasks.image.stored import write_tree

    count = (subject.parameters.segments or [None])[0]
    write_tree(path, subject.tree, subject.tree.used_for(count, subject.parameters.threshold))


def write_contours(path: Path, subject: ImageOutput) -> None:
    write_image(path, contours(subject.tree.leaves, subject.tree.hierarchy))
