"""A frame segmented by itself, as `segtool image` would, with no regard to the others."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from segtool.arrays import Bytes, Floats, Ints
from segtool.features.lab import rgb_to_lab
from segtool.features.pixels import Pixels
from segtool.parameters.video import VideoParameters
from segtool.tasks.image.auto import Recipe, fine_segments
from segtool.tasks.image.tree import Tree

# The finer cut has this many times the segments.
_FINER = 5


class Cuts(NamedTuple):
    """For each leaf, from 0, its segment in the cut that was asked for, and in a finer one."""

    segments: Ints
    finer: Ints


@dataclass(frozen=True)
class View:
    """At the working size. It has `cuts` unless it was made with only its leaves."""

    planes: Floats
    parameters: VideoParameters
    """With `min_size` in this picture's pixels."""
    leaves: Ints
    cuts: Cuts | None
    used: dict[str, Any]
    """In a whole view, the parameters with the numbers that rules and tuning chose."""

    @classmethod
    def whole(cls, picture: Bytes, parameters: VideoParameters) -> View:
        tree = Tree.grow(Pixels(picture), parameters).with_leaves_for([parameters.count])
        segments = finer = np.arange(tree.leaves.max(), dtype=np.int32)
        if parameters.merge != "none":
            merges, threshold = tree.complete_hierarchy(), parameters.threshold
            count = merges.natural if threshold is None else merges.count_at(threshold)
            count = parameters.count or count
            segments, finer = merges.cut(count), merges.cut(_FINER * count)
        return cls(rgb_to_lab(picture), parameters, tree.leaves, Cuts(segments, finer), tree.used())

    @classmethod
    def quick(cls, picture: Bytes, parameters: VideoParameters) -> View:
        """Only the leaves, where that saves time: `auto` spends nearly all of it on the merge."""
        if parameters.method != "auto":
            return cls.whole(picture, parameters)
        recipe = Recipe.of(parameters, parameters.tau[0] if parameters.tau else None)
        planes = rgb_to_lab(picture)
        return cls(planes, parameters, fine_segments(planes, recipe), None, {})
