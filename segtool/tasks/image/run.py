"""The recipe of `segtool image`: read, grow a tree, and cut it."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from segtool.parallel import using_threads
from segtool.parameters.image import ImageParameters
from segtool.parameters.image_files import ImageFiles
from segtool.tasks.image.reading import read_pixels
from segtool.tasks.image.segmentation import Segmentation, first_cut
from segtool.tasks.image.tree import Cut, SegmentTree

P = TypeVar("P", bound=ImageParameters)


class RequestedCut(NamedTuple):
    """One of the cuts that a run asks for."""

    tree: SegmentTree
    cut: Cut
    choice: dict[str, Any]
    """Its τ and its count, where they were given."""
    last: bool = True


def segment(
    image: Any, *, mask: Any = None, scribbles: Any = None, model: Any = None, **flags: Any
) -> Segmentation:
    """Segment an image, for `segtool.segment`."""
    parameters = with_model(ImageParameters.fill(flags | {"model": model_name(model)}), model)
    with using_threads(parameters.threads):
        pixels, geo = read_pixels(image, parameters, ImageFiles(), mask)
        if scribbles is None:
            return first_cut(SegmentTree.grow(pixels, parameters, geo), image)
        from segtool.tasks.image.scribbles import read_scribbles

        parameters.check_scribbles()
        strokes = read_scribbles(scribbles, image, pixels, ImageFiles())
        tree = SegmentTree.grow(pixels, parameters, geo)
        return Segmentation(tree, tree.cut_by_strokes(*strokes), tree.used(), image)


def model_name(model: Any) -> Any:
    """Give the value of the parameter `model` for a path, or for a model in memory."""
    return "-" if hasattr(model, "save") else model


def with_model(parameters: P, given: Any = None) -> P:
    """Read the model of `--model`, if there is one, or take the one that was `given`."""
    if not parameters.model:
        return parameters
    from segtool.tasks.teach.loading import loaded

    return loaded(parameters, given)


def open_tree(
    source: Path, parameters: ImageParameters, files: ImageFiles
) -> tuple[SegmentTree, ImageParameters]:
    """Grow an image's tree or open a saved one, and give the parameters by which to cut it."""
    if is_saved_tree(source):
        from segtool.tasks.image.stored import reopen_tree

        return reopen_tree(source, parameters, files)
    pixels, geo = read_pixels(source, parameters, files)
    return SegmentTree.grow(pixels, parameters, geo), parameters


def is_saved_tree(source: Path) -> bool:
    return source.suffix.lower() == ".npz"


def each_cut(
    tree: SegmentTree, source: Path, parameters: ImageParameters, files: ImageFiles
) -> Iterator[RequestedCut]:
    """Make each cut that the parameters ask for, or the one that strokes give."""
    if files.scribbles:
        from segtool.tasks.image.scribbles import read_scribbles

        strokes = read_scribbles(files.scribbles, source, tree.samples.pixels, files)
        yield RequestedCut(tree, tree.cut_by_strokes(*strokes), {})
        return
    counts, taus = parameters.segments or (None,), parameters.tau or (None,)
    for tau in taus:
        fine = tree.at_tau(tau).with_leaves_for(counts)
        for count in counts:
            choice = {name: x for name, x in (("tau", tau), ("segments", count)) if x is not None}
            last = (tau, count) == (taus[-1], counts[-1])
            yield RequestedCut(fine, fine.cut(count, parameters.threshold), choice, last)
