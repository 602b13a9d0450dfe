"""Saved trees. docs/images.md describes the format."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Array
from segtool.engine.forest import Forest
from segtool.errors import InputError, UsageError
from segtool.features.pixels import Pixels
from segtool.io.archive import read_archive, write_archive
from segtool.io.georeference import Georeference
from segtool.merge.hierarchy import Hierarchy, unite
from segtool.parameters.image import CUTS, ImageParameters
from segtool.tasks.image.methods import Links
from segtool.tasks.image.samples import Samples
from segtool.tasks.image.tree import Tree

VERSION = 1


def write_tree(
    path: Path, tree: Tree, cut: Mapping[str, Any], geo: Georeference | None = None
) -> None:
    """`cut` holds the values of segments, tau and threshold that the tree is to open with."""
    pixels, hierarchy = tree.samples.pixels, tree.hierarchy
    parameters = {k: x for k, x in tree.samples.parameters.in_use().items() if k not in CUTS}
    parameters |= {name: cut[name] for name in ("segments", "threshold", "merge") if name in cut}
    settings = {
        "parameters": parameters | {"tau": tree.tau},
        "chosen": tree.chosen,
        "natural": hierarchy.natural,
        "range": pixels.range,
        "reach": tree.links and tree.links.reach,
        "geo": geo and dict(geo.tags),
    }
    arrays = {
        "pixels": pixels.values,
        "leaves": tree.leaves,
        "pairs": hierarchy.pairs,
        "heights": hierarchy.heights,
    }
    if tree.links:
        arrays |= {"parent": tree.links.forest.parent, "length2": tree.links.forest.length2}
    write_archive(path, "tree", VERSION, settings, arrays)


def read_tree(path: Path) -> tuple[Tree, Georeference | None]:
    settings, arrays = read_archive(path, "tree", VERSION)
    try:
        tags = settings["geo"] and {int(tag): value for tag, value in settings["geo"].items()}
        return _tree(settings, arrays), Georeference(tags) if tags else None
    except (KeyError, TypeError, AttributeError, UsageError, ValueError) as error:
        raise InputError("is a damaged tree; segment the image again") from error


def _tree(settings: dict[str, Any], arrays: dict[str, Array]) -> Tree:
    """The native loops trust their indices, so each is checked here."""
    values, leaves = np.ascontiguousarray(arrays["pixels"]), _indices(arrays["leaves"], 2, 2**31)
    count, heights = int(leaves.max()), arrays["heights"].astype(np.float64)
    _require(values.dtype.name in ("uint8", "uint16") and values.shape[:-1] == leaves.shape)
    _require(0 < count <= leaves.size and np.bincount(leaves.ravel())[1:].all() and values.size)
    pairs = _indices(arrays["pairs"], 2, count)
    _require(heights.ndim == 1 and pairs.shape == (len(heights), 2))
    _require(unite(count, pairs)[1].all() and 1 <= settings["natural"] <= count)

    low, high = settings["range"]
    pixels = Pixels(values, None if leaves.all() else leaves > 0, range=(low, high))
    samples = Samples(pixels, ImageParameters.fill({}, settings["parameters"]))
    links = None
    if "parent" in arrays:
        size = leaves.size if samples.on_grid else len(samples.vectors[0].points)
        forest = Forest(_indices(arrays["parent"], 1, size), arrays["length2"].astype(np.float32))
        _require(forest.parent.shape == forest.length2.shape == (size,))
        links = Links(forest, float(settings["reach"]))
    hierarchy = Hierarchy(count, pairs, heights, int(settings["natural"]))
    tau = settings["parameters"]["tau"]
    return Tree(samples, leaves, tau, links, hierarchy, chosen=dict(settings["chosen"]))


def _indices(array: Array, dimensions: int, end: int) -> Array:
    _require(array.dtype.kind in "iu" and array.ndim == dimensions)
    _require(array.size == 0 or 0 <= array.min() <= array.max() < end)
    return np.ascontiguousarray(array, np.int32)


def _require(condition: object) -> None:
    if not condition:
        raise ValueError
