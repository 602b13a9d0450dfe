"""A frame segmented by itself, as `segtool image` would, with no regard to the others."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from segtool.arrays import Bytes, Floats, Ints
from segtool.features.lab import rgb_to_lab
from segtool.features.pixels import Pixels
from segtool.parameters.video import VideoParameters
from segtool.tasks.image.tree import Tree

# The finer cut has this many times the segments.
_FINER = 5


@dataclass(frozen=True)
class View:
    """At the working size. Each leaf lies in one of `finer`, and that in one of `segments`."""

    planes: Floats
    leaves: Ints
    segments: Ints
    """For each leaf, from 0, its segment in the cut that was asked for."""
    finer: Ints
    min_size: int
    raw: bool
    used: dict[str, Any]
    """The parameters, with the numbers that rules and tuning chose."""

    @classmethod
    def of(cls, working_copy: Bytes, full_size: int, parameters: VideoParameters) -> View:
        min_size = 0 if parameters.raw else parameters.min_size or 0
        min_size = -(-min_size * working_copy[..., 0].size // full_size)
        tree = Tree.grow(Pixels(working_copy), replace(parameters, min_size=min_size))
        tree = tree.with_leaves_for([parameters.count])
        segments = finer = np.arange(tree.leaves.max(), dtype=np.int32)
        if parameters.merge != "none":
            merges, threshold = tree.complete_hierarchy(), parameters.threshold
            count = merges.natural if threshold is None else merges.count_at(threshold)
            count = parameters.count or count
            segments, finer = merges.cut(count), merges.cut(_FINER * count)
        used = tree.used() | ({} if parameters.raw else {"min_size": parameters.min_size})
        planes = rgb_to_lab(working_copy)
        return cls(planes, tree.leaves, segments, finer, min_size, parameters.raw, used)
