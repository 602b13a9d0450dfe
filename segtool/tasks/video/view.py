"""A frame segmented by itself, as `segtool image` would, with no regard to the others."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Bytes
from segtool.features.lab import rgb_to_lab
from segtool.features.pixels import Pixels
from segtool.merge.leaves import Recipe, fine_segments
from segtool.parameters.video import VideoParameters
from segtool.tasks.image.tree import Tree
from segtool.temporal.view import Cuts, View

# The finer cut has this many times the segments.
_FINER = 5


def whole_view(picture: Bytes, parameters: VideoParameters) -> View:
    tree = Tree.grow(Pixels(picture), parameters).with_leaves_for([parameters.count])
    segments = finer = np.arange(tree.leaves.max(), dtype=np.int32)
    if parameters.merge != "none":
        merges, threshold = tree.complete_hierarchy(), parameters.threshold
        count = merges.natural if threshold is None else merges.count_at(threshold)
        count = parameters.count or count
        segments, finer = merges.cut(count), merges.cut(_FINER * count)
    return View(rgb_to_lab(picture), parameters, tree.leaves, Cuts(segments, finer), tree.used())


def quick_view(picture: Bytes, parameters: VideoParameters) -> View:
    """Only the leaves, where that saves time: `auto` spends nearly all of it on the merge."""
    if parameters.method != "auto":
        return whole_view(picture, parameters)
    recipe = Recipe.of(parameters, parameters.tau[0] if parameters.tau else None)
    planes = rgb_to_lab(picture)
    return View(planes, parameters, fine_segments(planes, recipe), None, {})
