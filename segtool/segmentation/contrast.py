"""The contrast hierarchy of a picture's regions."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.features.scale import bounding_box
from segtool.graph.agglomeration import agglomerate
from segtool.graph.hierarchy import Hierarchy, unite
from segtool.graph.label_maps import relabelled
from segtool.graph.region_graph import RegionGraph
from segtool.merge.contrast import BORDER_TERMS, TERMS, Contrast
from segtool.parallel import map_threads
from segtool.segmentation.cue_graph import cue_graph
from segtool.segmentation.cues import Cues, find_cues
from segtool.segmentation.photo_constants import PHOTOS, PhotoConstants

_SUPERPIXEL_HEIGHT = 0.01  # that of the last merge into superpixels


def contrast_hierarchy(leaves: Ints, planes: Floats, cues: Cues | None = None) -> Hierarchy:
    """Merge the regions of a label map by contrast. O(N + M log M).

    `planes` are unscaled and unblurred. Heights are relative to the natural level, which is 1.
    Each merge names two leaves that touch. `cues` spare finding them in `planes`.
    """
    if not leaves.any():
        return Hierarchy.flat(0)
    if cues is None:
        box = bounding_box(leaves > 0)
        leaves, cues = leaves[box], find_cues(planes[:, *box])
    tree = merge_cue_graph(cue_graph(leaves, cues))
    return replace(tree, heights=tree.heights * PHOTOS.grey_factor**cues.greyness).natural_at(1)


def merge_cue_graph(graph: RegionGraph, constants: PhotoConstants = PHOTOS) -> Hierarchy:
    """Merge greedily into superpixels, then merge those with the help of an ensemble.

    One early choice can change all of a greedy result. Averaging over hierarchies with
    perturbed weights makes that rarer.
    """
    early = agglomerate(graph, Contrast.of(constants.superpixel_weights))
    count = early.count_at(math.log(constants.superpixel_cost))
    coarse = graph.contract(early.cut(count))

    # The ensemble's height is one more border cue: a square root, so that no stretch dominates.
    weights, share = Contrast.of(constants.weights).weights, constants.ensemble_share
    votes = coarse.lengths * np.exp(_ensemble_heights(coarse, weights, constants) / 2)
    coarse = coarse.with_edges(cues=np.column_stack([coarse.edges["cues"], votes]))
    weights = np.insert(weights * (1 - share), len(BORDER_TERMS), 2 * share)
    late = agglomerate(coarse, Contrast(weights))

    scale = _SUPERPIXEL_HEIGHT / constants.superpixel_cost
    early = replace(early, heights=np.exp(early.heights) * scale)
    heights = np.exp(late.heights) / constants.natural_cost
    return early.regrown(count, coarse.leaves_across(late.pairs), heights).natural_at(1)


def _ensemble_heights(graph: RegionGraph, weights: Floats, constants: PhotoConstants) -> Floats:
    """Average, over the ensemble, the log cost at which each edge's regions merge."""
    two = np.array([[1, 1], [1, -1]])
    signs = np.kron(two, np.kron(two, two))[:, 1:]  # a Hadamard design: balanced and orthogonal
    names, steps = zip(*constants.perturbations, strict=True)
    members = np.tile(weights, (len(signs), 1))
    members[:, list(map(TERMS.index, names))] += signs * steps

    def heights(member: Floats) -> Floats:
        tree = agglomerate(graph, Contrast(member))
        return tree.heights[tree.meeting_steps(graph.pairs)]

    return np.asarray(np.mean(map_threads(heights, list(members)), 0))


def without_small(leaves: Ints, hierarchy: Hierarchy, min_size: int) -> tuple[Ints, Hierarchy]:
    """Apply every merge that absorbs a region below `min_size`, and keep the other merges."""
    sizes, children = np.bincount(leaves.ravel())[1:].tolist(), hierarchy.dendrogram()
    for a, b in children.tolist():
        sizes.append(sizes[a] + sizes[b])
    small = np.array(sizes)[children].min(axis=1) < min_size
    clusters, _ = unite(hierarchy.leaves, hierarchy.pairs[small])
    count = hierarchy.leaves - int(small.sum())
    rest = Hierarchy(count, clusters[hierarchy.pairs[~small]], hierarchy.heights[~small], 1)
    return relabelled(leaves, clusters), rest.natural_at(1)
