"""What `segment` returns."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, Literal

from segtool.arrays import Bytes, Ints
from segtool.errors import UsageError
from segtool.io.classes import from_codes, to_codes
from segtool.parallel import using_threads
from segtool.parameters.base import parse
from segtool.parameters.files import OVERLAY
from segtool.parameters.values import COUNT, POSITIVE, number
from segtool.registry.methods import METHODS
from segtool.render.backdrop import backdrop, visible
from segtool.render.colours import default_colours, legend_of
from segtool.render.overlay import Legend, overlay
from segtool.tasks.image.tree import Cut, SegmentTree

_LEAST_CHROMA = 48


class Segmentation:
    """An image's segments, with the tree that they were cut from. Made by `segment` or `load`."""

    labels: Ints
    """H×W int32, or Z×H×W for a volume. Segments count from 1, and 0 means no data."""
    count: int
    parameters: dict[str, Any]
    """Those really used."""
    warnings: tuple[str, ...]
    classes: tuple[str, ...]
    """With scribbles, the colour "#rrggbb" that stands for each label. With a model, its names."""
    codes: tuple[int | str, ...]
    """Each class's value in the strokes or masks. With a model, `labels` holds these."""

    def __init__(
        self, tree: SegmentTree, cut: Cut, parameters: dict[str, Any], source: object
    ) -> None:
        self._source = Path(source) if isinstance(source, str | os.PathLike) else None
        self._tree, self.parameters, self.classes = tree, parameters, cut.classes
        # Later cuts depend on the leaves, so the caller gets a copy to do with as they like.
        self.labels = cut.labels.copy() if cut.labels is tree.leaves else cut.labels
        self.labels = to_codes(self.labels, tree.classes) if tree.classes else self.labels
        self.codes = cut.codes
        self.count, self.warnings = cut.segments, tree.warnings + cut.warnings

    def cut(
        self,
        segments: int | str | None = None,
        *,
        tau: float | None = None,
        threshold: float | None = None,
    ) -> Segmentation:
        """Another cut of the same run: to a count or "auto", at a τ, or at a merge's threshold."""
        parameters = self._tree.samples.parameters
        if segments is not None and threshold is not None:
            raise UsageError("a cut takes a count or a threshold, not both; leave one out")
        if tau is not None and "tau" not in METHODS[parameters.method].options:
            raise UsageError(f"tau has no effect with method {parameters.method}; give a count")
        if parameters.compactness and (tau is not None or threshold is not None):
            raise UsageError("compact superpixels are cut only by their number; give a count")
        with using_threads(parameters.threads):
            tree = self._tree.at_tau(None if tau is None else parse("tau", POSITIVE, tau))
            segments = None if segments is None else parse("segments", COUNT, segments)
            threshold = None if threshold is None else parse("threshold", number(), threshold)
            return _cut_of(tree, segments, threshold, self._source)

    def overlay(self, style: Literal["fill", "borders"] | None = None) -> Bytes:
        """The image with its segments tinted or outlined, as `--overlay` does: H×W×3 uint8."""
        samples = self._tree.samples
        usual = samples.parameters.overlay_style(self.parameters.get("segments"), self.classes)
        chosen = parse("overlay", OVERLAY, style or usual)
        return draw_overlay(backdrop(samples.pixels), self._as_cut(), self._tree, chosen)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the tree and the image to an `.npz` file, for `load` or `segtool image`."""
        from segtool.tasks.image.stored import write_tree

        write_tree(Path(path), self._tree, self.parameters)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Segmentation:
        """A saved tree, at the cut that it was saved with."""
        from segtool.tasks.image.stored import read_tree

        return first_cut(read_tree(Path(path)), path)

    def _as_cut(self) -> Cut:
        """Give the labels as they are now, which the caller may have edited."""
        labels, tree = self.labels, self._tree
        if tree.classes:
            labels = from_codes(labels, tree.classes, tree.samples.pixels.valid)
        return Cut(labels, self.count, (), self.classes, self.codes)

    def __repr__(self) -> str:
        size = "×".join(map(str, self.labels.shape[::-1]))
        noun = "voxels" if self.labels.ndim > 2 else "pixels"
        return f"<Segmentation of {size} {noun} into {self.count} segments>"


def draw_overlay(picture: Bytes, cut: Cut, tree: SegmentTree, style: str) -> Bytes:
    samples = tree.samples
    legend: Legend | None = None
    if tree.classes:
        legend = legend_of(tree.classes)
    elif cut.classes or samples.parameters.colour_classes:
        legend = _class_colours(cut)
    if samples.parameters.volume:
        from segtool.render.slices import slices_overlay

        return slices_overlay(picture, cut.labels, samples.spacing, style, legend)
    return overlay(visible(picture, cut.labels), cut.labels, style, legend)


def _class_colours(cut: Cut) -> Legend:
    """Give each class its strokes' colour, unless some are greys, which would not show."""
    painted = [(r, g, b) for r, g, b in (bytes.fromhex(name[1:]) for name in cut.classes)]
    if not painted or any(max(colour) - min(colour) < _LEAST_CHROMA for colour in painted):
        painted = default_colours(cut.segments)
    return [(label, "", colour) for label, colour in enumerate(painted, start=1)]


def first_cut(tree: SegmentTree, source: object) -> Segmentation:
    parameters = tree.samples.parameters
    counts = parameters.segments or (None,)
    return _cut_of(tree.with_leaves_for(counts), counts[0], parameters.threshold, source)


def _cut_of(
    tree: SegmentTree, segments: int | str | None, threshold: float | None, source: object
) -> Segmentation:
    tree = tree.with_leaves_for([segments])
    cut = tree.cut(segments, threshold)
    return Segmentation(tree, cut, tree.used_for(segments, threshold), source)
