"""Merging modes that a shallow saddle separates (ToMATo: Chazal, Guibas, Oudot and Skraba 2013)."""

from __future__ import annotations

import math

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.graph.hierarchy import Hierarchy
from segtool.merge.clusters import FineClusters

# The natural cut keeps a mode that is twice as dense as its saddle.
_NATURAL_DEPTH = math.log(2)


def merge_by_persistence(clusters: FineClusters) -> Hierarchy:
    return persistence_hierarchy(*clusters.saddles())


def persistence_hierarchy(peaks: Floats, pairs: Ints, saddles: Floats) -> Hierarchy:
    """Merge basins by topological persistence: the lower mode's height above their saddle.

    `peaks` is the log density of each cluster's mode, `saddles` that between each of `pairs`.
    """
    passes = Hierarchy.single_linkage(len(peaks), pairs, -saddles)
    heights, depths = peaks.tolist(), []
    for (a, b), level in zip(passes.dendrogram().tolist(), (-passes.heights).tolist(), strict=True):
        depths.append(max(min(heights[a], heights[b]) - level, 0))
        heights.append(max(heights[a], heights[b]))
    tree = Hierarchy.single_linkage(len(peaks), passes.pairs, np.array(depths))
    return tree.natural_at(_NATURAL_DEPTH)
