"""Saved trees. docs/formats.md describes the format."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Array
from segtool.engine.forest import Forest
from segtool.errors import InputError, UsageError
from segtool.graph.hierarchy import Hierarchy, unite
from segtool.graph.partition import Partition
from segtool.io.archive import read_archive, write_archive
from segtool.io.classes import restored_classes
from segtool.io.georeference import Georeference
from segtool.parameters.base import flag
from segtool.parameters.image import CUTS, ImageParameters
from segtool.parameters.image_files import ImageFiles, check_files
from segtool.registry.methods import METHODS, TAUGHT_CLASSES, TAUGHT_OBJECTS
from segtool.segmentation.pixel_samples import PixelSamples
from segtool.tasks.image.methods import Links
from segtool.tasks.image.scale import with_given_scale
from segtool.tasks.image.stored_pixels import pack_pixels, unpack_pixels
from segtool.tasks.image.tree import SegmentTree

VERSION = 3
"""Version 3 adds volumes and the results of models. Other trees are saved as version 2."""


def write_tree(path: Path, tree: SegmentTree, cut: Mapping[str, Any]) -> None:
    """Save a tree. `cut` holds the segments, tau and threshold that it is to open with."""
    pixels, hierarchy = tree.samples.pixels, tree.hierarchy
    parameters = {k: x for k, x in tree.samples.parameters.in_use().items() if k not in CUTS}
    parameters |= {name: cut[name] for name in ("segments", "threshold", "merge") if name in cut}
    settings, arrays = pack_pixels(pixels)
    settings |= {
        "parameters": parameters | {"tau": tree.tau},
        "chosen": tree.chosen,
        "natural": hierarchy.natural,
        "specimen_area": tree.specimen_area,
        "reach": tree.links and tree.links.reach,
        "geo": tree.geo and tree.geo.settings(),
    }
    arrays |= {
        "leaves": tree.leaves,
        "pairs": hierarchy.pairs,
        "heights": hierarchy.heights,
    }
    if is_taught := bool(tree.samples.parameters.model):
        settings["classes"] = tree.classes
    if tree.links:
        arrays |= {"parent": tree.links.forest.parent, "length2": tree.links.forest.length2}
    write_archive(
        path, "tree", VERSION if tree.leaves.ndim > 2 or is_taught else 2, settings, arrays
    )


def read_tree(path: Path) -> SegmentTree:
    settings, arrays = read_archive(path, "tree", VERSION)
    try:
        geo = Georeference.from_settings(settings["geo"]) if settings["geo"] else None
        area = settings.get("specimen_area")
        return replace(_tree(settings, arrays), geo=geo, specimen_area=area and int(area))
    except MemoryError:
        raise
    except Exception as error:  # a member of the wrong type or size can raise any kind
        raise InputError("is a damaged tree; segment the image again") from error


def reopen_tree(
    path: Path, parameters: ImageParameters, files: ImageFiles
) -> tuple[SegmentTree, ImageParameters]:
    """Open a saved tree, with its own parameters but for the cuts that `parameters` ask for."""
    tree = read_tree(path)
    if parameters.spacing and not (parameters.volume or tree.samples.parameters.volume):
        scaled = replace(tree.samples.parameters, spacing=parameters.spacing, unit=parameters.unit)
        tree.samples = PixelSamples(with_given_scale(tree.samples.pixels, scaled), scaled)
    saved, given = tree.samples.parameters.in_use(), parameters.in_use()
    usual = ImageParameters.fill({}).in_use()
    asked = {name: x for name, x in given.items() if x not in (usual.get(name), saved.get(name))}
    fixed = [name for name in asked if name not in CUTS]
    fixed += [name for name in ("mask", "page") if getattr(files, name)]
    if fixed:
        raise InputError(
            f"is a saved tree, which {flag(fixed[0])} cannot change; "
            "give only --segments, --tau or --threshold, or segment the image again"
        )
    if "tau" in asked and "tau" not in METHODS[tree.samples.parameters.method].options:
        raise InputError(
            f"was made by {saved.get('method', 'a model')}, which has no τ; give --segments"
        )
    cuts = {name: getattr(parameters, name) for name in asked}
    if "threshold" in cuts:
        cuts["segments"] = None
    parameters = replace(tree.samples.parameters, **cuts)
    try:
        check_files(parameters, files)
    except UsageError as error:
        raise InputError(f"is a saved tree for which {error}") from None
    return tree, parameters


def _tree(settings: dict[str, Any], arrays: dict[str, Array]) -> SegmentTree:
    """Rebuild a tree, checking every index, since the native loops trust them."""
    parameters = ImageParameters.fill({}, settings["parameters"])
    leaves = _indices(arrays["leaves"], 3 if parameters.volume else 2, 2**31)
    count, heights = int(leaves.max()), arrays["heights"].astype(np.float64)
    classes = restored_classes(settings["classes"]) if parameters.model else ()
    if parameters.model:
        parameters = replace(parameters, method=TAUGHT_CLASSES if classes else TAUGHT_OBJECTS)
    if classes:
        _require(count <= (count := len(classes)))
    else:
        _require(count <= leaves.size and np.bincount(leaves.ravel())[1:].all())
    pairs = _indices(arrays["pairs"], 2, count)
    _require(heights.ndim == 1 and pairs.shape == (len(heights), 2))
    _require(unite(count, pairs)[1].all() and min(1, count) <= settings["natural"] <= count)

    samples = PixelSamples(unpack_pixels(settings, arrays, leaves), parameters)
    links = None
    if "parent" in arrays:
        size = leaves.size if samples.on_grid else len(samples.vectors[0].points)
        forest = Forest(_indices(arrays["parent"], 1, size), arrays["length2"].astype(np.float32))
        _require(forest.parent.shape == forest.length2.shape == (size,))
        links = Links(forest, float(settings["reach"]))
    hierarchy = Hierarchy(count, pairs, heights, int(settings["natural"]))
    tau = settings["parameters"]["tau"]
    partition, chosen = Partition(leaves, hierarchy), dict(settings["chosen"])
    return SegmentTree(samples, partition, tau, links, chosen, classes=classes)


def _indices(array: Array, dimensions: int, end: int) -> Array:
    _require(array.dtype.kind in "iu" and array.ndim == dimensions)
    _require(array.size == 0 or 0 <= array.min() <= array.max() < end)
    return np.ascontiguousarray(array, np.int32)


def _require(condition: object) -> None:
    if not condition:
        raise ValueError
