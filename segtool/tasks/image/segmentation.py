"""The Python interface to image segmentation."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from segtool.arrays import Array, Bytes, Ints, Mask
from segtool.errors import InputError, UsageError
from segtool.features.pixels import Pixels, as_pixels, preview
from segtool.parallel import using_threads
from segtool.parameters.base import parse
from segtool.parameters.image import ImageParameters
from segtool.parameters.values import COUNT, POSITIVE, number
from segtool.render.overlay import overlay
from segtool.tasks.image.tree import Cut, Tree

if TYPE_CHECKING:
    from segtool.io.images import Picture


class Segmentation:
    """An image's segments, with the tree that they were cut from. Made by `segment` or `load`."""

    labels: Ints
    """H×W int32. Segments count from 1, and 0 means no data."""
    count: int
    parameters: dict[str, Any]
    """Those really used."""
    warnings: tuple[str, ...]
    classes: tuple[str, ...]
    """With scribbles, the colour "#rrggbb" that stands for each label."""

    def __init__(self, tree: Tree, cut: Cut, parameters: dict[str, Any]) -> None:
        self._tree, self.parameters, self.classes = tree, parameters, cut.classes
        # Later cuts depend on the leaves, so the caller gets a copy to do with as they like.
        self.labels = cut.labels.copy() if cut.labels is tree.leaves else cut.labels
        self.count, self.warnings = cut.segments, tree.samples.pixels.warnings + cut.warnings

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
        if tau is not None and parameters.method not in ("auto", "quickshift"):
            raise UsageError(f"tau has no effect with method {parameters.method}; give a count")
        with using_threads(parameters.threads):
            tree = self._tree.at_tau(None if tau is None else parse("tau", POSITIVE, tau))
            segments = None if segments is None else parse("segments", COUNT, segments)
            threshold = None if threshold is None else parse("threshold", number(), threshold)
            return _cut_of(tree, segments, threshold)

    def overlay(self) -> Bytes:
        """The image with the segments' boundaries, or colour classes' tints: H×W×3 uint8."""
        samples = self._tree.samples
        return draw_overlay(preview(samples.pixels), self.labels, samples.parameters)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the tree and the image to an `.npz` file, for `load` or `segtool image`."""
        from segtool.tasks.image.stored import write_tree

        write_tree(Path(path), self._tree, self.parameters)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Segmentation:
        """A saved tree, at the cut that it was saved with."""
        from segtool.tasks.image.stored import read_tree

        return _first_cut(read_tree(Path(path))[0])

    def __repr__(self) -> str:
        height, width = self.labels.shape
        return f"<Segmentation of {width}×{height} pixels into {self.count} segments>"


def segment(image: Any, *, mask: Any = None, scribbles: Any = None, **options: Any) -> Segmentation:
    """Segment an H×W or H×W×C array, or the image file at a path.

    `options` are the flags of `segtool image`, such as `method`, `tau` and `segments`. Given a
    list, the result is the first cut, and `cut` gives the others. Pixels where `mask` is zero get
    label 0. `scribbles` is a picture of strokes, one colour a class, and gives a label a class.
    """
    parameters = ImageParameters.fill(options)
    with using_threads(parameters.threads):
        if isinstance(image, str | os.PathLike):
            from segtool.io.images import read_image

            pixels = pixels_of(read_image(Path(image)), parameters, mask)
        else:
            pixels = as_pixels(
                image, bands=parameters.bands, value_range=parameters.range, mask=mask
            )
            if np.may_share_memory(pixels.values, image):  # later cuts must not see later edits
                pixels = Pixels(pixels.values.copy(), pixels.valid, pixels.warnings, pixels.range)
        if scribbles is None:
            return _first_cut(Tree.grow(pixels, parameters))
        parameters.check_scribbles()
        strokes = read_marks(np.asarray(scribbles), None, pixels)
        tree = Tree.grow(pixels, parameters)
        return Segmentation(tree, tree.cut_by_strokes(*strokes), tree.used())


def draw_overlay(picture: Bytes, labels: Ints, parameters: ImageParameters) -> Bytes:
    if parameters.colour_classes:
        from segtool.render.id_colours import class_overlay  # which imports OpenCV

        return class_overlay(picture, labels)
    return overlay(picture, labels)


def pixels_of(picture: Picture, parameters: ImageParameters, mask: Any = None) -> Pixels:
    """A file's picture, less what it or the mask marks as no data."""
    if mask is not None and np.shape(mask)[:2] != picture.array.shape[:2]:
        sizes = ["×".join(map(str, np.shape(x)[1::-1])) for x in (picture.array, mask)]
        raise InputError(f"has {sizes[0]} pixels but the mask has {sizes[1]}; give one of its size")
    if picture.valid is not None:
        mask = picture.valid if mask is None else np.atleast_3d(mask) * picture.valid[..., None]
    value_range = parameters.range or picture.range
    pixels = as_pixels(
        picture.array, bands=parameters.bands, value_range=value_range, mask=mask, alpha=False
    )
    return Pixels(pixels.values, pixels.valid, picture.warnings + pixels.warnings, pixels.range)


def read_marks(marks: Array, shown: Mask | None, pixels: Pixels) -> tuple[Ints, Sequence[str]]:
    from segtool.merge.scribbles import read_strokes

    return read_strokes(marks, shown, pixels)


def _first_cut(tree: Tree) -> Segmentation:
    parameters = tree.samples.parameters
    counts = parameters.segments or (None,)
    return _cut_of(tree.with_leaves_for(counts), counts[0], parameters.threshold)


def _cut_of(tree: Tree, segments: int | str | None, threshold: float | None) -> Segmentation:
    tree = tree.with_leaves_for([segments])
    cut = tree.cut(segments, threshold)
    return Segmentation(tree, cut, tree.used_for(segments, threshold))
