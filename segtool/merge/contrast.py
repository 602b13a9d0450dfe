"""Merging neighbours by the contrast between them, the cheapest pair first."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.features.scale import bounding_box
from segtool.merge.cues import COLOUR_WORDS, find_cues
from segtool.merge.hierarchy import Hierarchy, unite
from segtool.merge.region_graph import RegionGraph, region_graph
from segtool.merge.regions import relabelled
from segtool.native import _core

# A merge costs the product of these terms, each to its power.
POWERS = {
    "edge": 1.09,
    "colour across 5": 0.2,
    "texture across 5": 0.0,
    "colour across 10": 0.3,
    "texture across 10": 0.2,
    "colour across 20": 0.45,
    "texture across 20": 0.0,
    "colour": 1.0,
    "texture": 0.35,
    "lightness": -0.46,
    "size": 0.9,
    "area": 0.0,
    "length": -0.23,
}
NATURAL_COST = 72.0


def contrast_hierarchy(leaves: Ints, planes: Floats) -> Hierarchy:
    """Merge the regions of a label map (from 1; 0 is no data). O(N + M log M).

    `planes` are unscaled and unblurred. Heights are relative to the natural level, which is 1.
    """
    if not leaves.any():
        return Hierarchy(0, np.empty((0, 2), np.int32), np.empty(0), 0)
    box = bounding_box(leaves > 0)
    return merge_graph(region_graph(leaves[box], find_cues(planes[:, *box])))


def merge_graph(graph: RegionGraph, powers: Sequence[float] = tuple(POWERS.values())) -> Hierarchy:
    crossed, log_costs = _core.merge_by_contrast(
        graph.regions, COLOUR_WORDS, graph.pairs, graph.borders, np.array(powers, np.float32)
    )
    heights = np.exp(np.maximum.accumulate(log_costs), dtype=np.float64) / NATURAL_COST
    return Hierarchy(len(graph.regions), graph.pairs[crossed], heights, 1).natural_at(1)


def without_small(leaves: Ints, hierarchy: Hierarchy, min_size: int) -> tuple[Ints, Hierarchy]:
    """Make at once every merge that takes in a region below `min_size`; keep the others."""
    sizes = np.bincount(leaves.ravel())[1:].tolist()
    above = list(range(hierarchy.leaves))
    small = np.zeros(len(hierarchy.pairs), bool)
    for step, (a, b) in enumerate(hierarchy.pairs.tolist()):
        while above[a] != a or above[b] != b:
            a, b = above[a], above[b]
        lesser, greater = (a, b) if sizes[a] < sizes[b] else (b, a)
        small[step] = sizes[lesser] < min_size
        above[lesser] = greater
        sizes[greater] += sizes[lesser]
    clusters, _ = unite(hierarchy.leaves, hierarchy.pairs[small])
    count = hierarchy.leaves - int(small.sum())
    rest = Hierarchy(count, clusters[hierarchy.pairs[~small]], hierarchy.heights[~small], 1)
    return relabelled(leaves, clusters), rest.natural_at(1)


def log_terms(graph: RegionGraph) -> Floats:
    """For each pair of neighbours, the logarithm of each term in POWERS."""
    terms = _core.contrast_terms(graph.regions, COLOUR_WORDS, graph.pairs, graph.borders)
    return terms.reshape(len(graph.pairs), len(POWERS))
