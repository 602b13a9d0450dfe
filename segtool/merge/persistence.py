"""Merging modes that a shallow saddle separates (ToMATo: Chazal, Guibas, Oudot and Skraba 2013)."""

from __future__ import annotations

import math

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.merge.hierarchy import Hierarchy

# Left to itself, the merge keeps a mode that is twice as dense as its saddle.
_NATURAL_DEPTH = math.log(2)


def persistence_hierarchy(peaks: Floats, pairs: Ints, saddles: Floats) -> Hierarchy:
    """Lower the level: where two hills meet, the lower one's height above the saddle is its cost.

    `peaks` is the log density of each cluster's mode, `saddles` that between each of `pairs`.
    """
    passes = Hierarchy.single_linkage(len(peaks), pairs, -saddles)
    heights, summit = peaks.tolist(), list(range(len(peaks)))

    def summit_of(cluster: int) -> int:
        while summit[cluster] != cluster:
            summit[cluster] = cluster = summit[summit[cluster]]
        return cluster

    depths = []
    for (a, b), level in zip(passes.pairs.tolist(), (-passes.heights).tolist(), strict=True):
        lower, higher = sorted([summit_of(a), summit_of(b)], key=heights.__getitem__)
        summit[lower] = higher
        depths.append(max(heights[lower] - level, 0))
    tree = Hierarchy.single_linkage(len(peaks), passes.pairs, np.array(depths))
    return tree.natural_at(_NATURAL_DEPTH)
