"""Merging neighbours by the contrast between them, the cheapest pair first."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.features.scale import bounding_box
from segtool.graph.hierarchy import Hierarchy, unite
from segtool.graph.label_maps import relabelled
from segtool.native import _core
from segtool.parallel import map_threads
from segtool.segmentation.cue_graph import CueGraph, cue_graph
from segtool.segmentation.cues import COLOUR_WORDS, Cues, find_cues

# The log cost of a merge is a weighted sum of the logs of these terms; docs/algorithms.md defines
# them. benchmarks/tune_contrast.py fits the weights, the natural cost and the grey factor.
WEIGHTS = {
    "edge": 1.41,
    "colour across 5": 0.41,
    "colour across 10": 0.53,
    "colour across 20": 0.47,
    "texture across 10": 0.11,
    "colour": 0.98,
    "texture": 0.31,
    "lightness": -0.44,
    "size": 0.64,
    "length": -0.26,
    "sharpness": 1.0,
}
NATURAL_COST = 17.0
GREY_FACTOR = 3.0
"""Without colour, the same objects differ this many times less."""

# Superpixels come first. Size weighs more, since the statistics of small regions mean little.
SUPERPIXEL_WEIGHTS = {
    "edge": 0.8,
    "colour across 20": 0.3,
    "texture across 10": 0.15,
    "colour": 0.4,
    "texture": 0.3,
    "lightness": -0.1,
    "size": 1.0,
    "length": -0.3,
    "sharpness": 0.5,
}
_SUPERPIXEL_COST = 17.0  # where that stage ends: at about 250 regions in a photo
_SUPERPIXEL_HEIGHT = 0.01  # and the height that this cost is given

# How far the weights of the ensemble's members lie above or below WEIGHTS.
_PERTURBATIONS = {
    "edge": 0.4,
    "colour across 10": 0.4,
    "colour across 20": 0.4,
    "texture across 10": 0.2,
    "colour": 0.4,
    "texture": 0.25,
    "size": 0.15,
}
_ENSEMBLE_SHARE = 0.6


def contrast_hierarchy(leaves: Ints, planes: Floats, cues: Cues | None = None) -> Hierarchy:
    """Merge the regions of a label map (from 1; 0 is no data). O(N + M log M).

    `planes` are unscaled and unblurred. Heights are relative to the natural level, which is 1.
    Each merge names two leaves that touch. `cues` spare finding them in `planes`.
    """
    if not leaves.any():
        return Hierarchy(0, np.empty((0, 2), np.int32), np.empty(0), 0)
    if cues is None:
        box = bounding_box(leaves > 0)
        leaves, cues = leaves[box], find_cues(planes[:, *box])
    tree = merge_graph(cue_graph(leaves, cues))
    return replace(tree, heights=tree.heights * GREY_FACTOR**cues.greyness).natural_at(1)


def merge_graph(graph: CueGraph, weights: Mapping[str, float] = WEIGHTS) -> Hierarchy:
    """Merge greedily into superpixels; then merge those with the help of an ensemble.

    One early choice can change all of a greedy result. Averaging over hierarchies with
    perturbed weights makes that rarer.
    """
    vector = weight_vector(weights)
    early = greedy(graph, weight_vector(SUPERPIXEL_WEIGHTS))
    count = early.count_at(math.log(_SUPERPIXEL_COST))
    clusters = early.cut(count)
    coarse, touching = graph.united(clusters)

    # The ensemble's height is one more border cue: a square root, so that no stretch dominates.
    vote = coarse.borders[:, 0] * np.exp(_mean_meeting_height(coarse, vector) / 2)
    voted = replace(coarse, borders=np.column_stack([coarse.borders, vote]))
    cue_count = coarse.borders.shape[1] - 1
    crossed, costs = _crossings(
        voted, np.insert(vector * (1 - _ENSEMBLE_SHARE), cue_count, 2 * _ENSEMBLE_SHARE)
    )
    done = early.leaves - count
    pairs = np.concatenate([early.pairs[:done], touching[crossed]])
    heights = np.concatenate(
        [
            np.exp(early.heights[:done]) * (_SUPERPIXEL_HEIGHT / _SUPERPIXEL_COST),
            np.exp(costs) / NATURAL_COST,
        ]
    )
    return Hierarchy(early.leaves, pairs, np.maximum.accumulate(heights), 1).natural_at(1)


def weight_vector(weights: Mapping[str, float]) -> Floats:
    return np.array([weights.get(name, 0) for name in WEIGHTS])


def _mean_meeting_height(graph: CueGraph, weights: Floats) -> Floats:
    """The log cost at which each border goes, averaged over the ensemble."""
    two = np.array([[1, 1], [1, -1]])
    signs = np.kron(two, np.kron(two, two))[:, 1:]  # balanced, and orthogonal to each other
    members = np.tile(weights, (len(signs), 1))
    members[:, [list(WEIGHTS).index(name) for name in _PERTURBATIONS]] += signs * list(
        _PERTURBATIONS.values()
    )

    def heights(member: Floats) -> Floats:
        tree = greedy(graph, member)
        return tree.heights[tree.meeting_steps(graph.pairs)]

    return np.asarray(np.mean(map_threads(heights, list(members)), 0))


def greedy(graph: CueGraph, weights: Floats) -> Hierarchy:
    """Heights are the logarithms of costs."""
    crossed, costs = _crossings(graph, weights)
    return Hierarchy(len(graph.regions), graph.pairs[crossed], np.maximum.accumulate(costs), 1)


def _crossings(graph: CueGraph, weights: Floats) -> tuple[Ints, Floats]:
    """The border that each merge crosses, cheapest first, and the logarithm of its cost."""
    crossed, costs = _core.merge_by_contrast(
        graph.regions, COLOUR_WORDS, graph.pairs, graph.borders, weights.astype(np.float32)
    )
    return crossed, costs.astype(np.float64)


def without_small(leaves: Ints, hierarchy: Hierarchy, min_size: int) -> tuple[Ints, Hierarchy]:
    """Make at once every merge that takes in a region below `min_size`; keep the others."""
    sizes, children = np.bincount(leaves.ravel())[1:].tolist(), hierarchy.dendrogram()
    for a, b in children.tolist():
        sizes.append(sizes[a] + sizes[b])
    small = np.array(sizes)[children].min(axis=1) < min_size
    clusters, _ = unite(hierarchy.leaves, hierarchy.pairs[small])
    count = hierarchy.leaves - int(small.sum())
    rest = Hierarchy(count, clusters[hierarchy.pairs[~small]], hierarchy.heights[~small], 1)
    return relabelled(leaves, clusters), rest.natural_at(1)


def log_terms(graph: CueGraph) -> Floats:
    """For each pair of neighbours, the logarithm of each term in WEIGHTS."""
    terms = _core.contrast_terms(graph.regions, COLOUR_WORDS, graph.pairs, graph.borders)
    return terms.reshape(len(graph.pairs), len(WEIGHTS))
