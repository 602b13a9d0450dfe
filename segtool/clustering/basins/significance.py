"""The persistence of density peaks in standard errors, so that one threshold suits any data."""

from __future__ import annotations

import math

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.clustering.basins.constants import POINTS
from segtool.clustering.basins.density import NeighbourDensity
from segtool.engine.space import Clusters
from segtool.graph.hierarchy import Hierarchy, unite
from segtool.sorting import stable_order


def chance_level(size: int, axes: float) -> float:
    """Compute the significance that noise seldom reaches. The highest of N grows as √ln N."""
    return (POINTS.chance_on_a_line if axes == 1 else POINTS.chance) * math.sqrt(math.log(size))


def significance_hierarchy(
    density: NeighbourDensity, basins: Clusters, weights: Floats, coarse: tuple[Ints, Floats]
) -> Hierarchy:
    """Merge basins at their saddles. A merge costs the significance of the weaker side's peak.

    `coarse` is the samples' `coarse_dimensions`. O(kN log N).
    """
    ends, saddles = density.saddles(basins.labels)
    order = stable_order(-saddles)
    pairs = basins.labels.take(ends)
    passes = order[unite(basins.count, pairs.take(order, axis=0))[1]]
    pairs, saddles = pairs[passes], saddles[passes]
    sums = _sums_above(density, basins, coarse, Hierarchy(basins.count, pairs, -saddles, 1))
    scores = _significance(sums, saddles[:, None], density.neighbours).min(axis=1)
    # Rows that repeat more than k times give the density at a saddle a smaller standard error.
    copies = weights[ends[passes]].min(axis=1) / max(weights.min(), 1)
    scores *= np.sqrt(np.maximum(copies / density.neighbours, 1))
    tree = Hierarchy.single_linkage(basins.count, pairs, scores)
    return tree.natural_at(chance_level(len(weights), density.axes))


def _sums_above(
    density: NeighbourDensity, basins: Clusters, coarse: tuple[Ints, Floats], tree: Hierarchy
) -> Floats:
    """Accumulate five sums for both sides of each of the K merges of level sets: 5×K×2.

    Over the samples above the saddle: 1, the dimension and the log density. Over the thinned
    samples: 1 and the inverse dimension.
    """
    children, size = tree.dendrogram(), tree.leaves + len(tree.pairs)
    parents = np.full(size + 1, size)
    parents[children] = np.arange(tree.leaves, size)[:, None]
    jumps = [parents]
    while (jumps[-1] < size).any():
        jumps.append(jumps[-1][jumps[-1]])
    # A sample first counts in the last ancestor of its basin that formed at or above its level.
    nodes, ends = basins.labels, tree.leaves + tree.heights.searchsorted(-density.levels, "right")
    for jump in reversed(jumps):
        nodes = np.where(jump[nodes] < ends, jump[nodes], nodes)
    dimensions, thinned = density.dimensions, basins.labels[coarse[0]]
    columns = [np.bincount(nodes, x, size) for x in (None, dimensions, dimensions * density.levels)]
    columns += [np.bincount(thinned, x, size) for x in (None, coarse[1])]
    sums = np.column_stack(columns).astype(float)
    for node, (a, b) in enumerate(children.tolist(), tree.leaves):
        sums[node] += sums[a] + sums[b]
    return sums.T[:, children]


def _significance(sums: Floats, saddles: Floats, neighbours: int) -> Floats:
    """Compute a basin's mean log density above its saddle, in standard errors.

    A density from k samples is good to 1/√k in its logarithm. A basin of m neighbourhoods has
    about ⅔√m along its border in the plane, and all must be low; on a line it has only one.
    """
    sizes, dimensions, log_densities, thinned, inverses = sums
    sizes = np.maximum(sizes, 1)
    rises = (log_densities - saddles * dimensions) / sizes
    parts = np.clip(sizes / neighbours, 1, POINTS.largest_basin)
    dimensions = dimensions / sizes
    np.divide(thinned, inverses, out=dimensions, where=(parts > POINTS.thinning) & (inverses != 0))
    parts = np.maximum(1, POINTS.basin_border * parts ** ((np.minimum(dimensions, 2) - 1) / 2))
    return np.asarray(rises * np.sqrt(neighbours * parts))
