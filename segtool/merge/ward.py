"""Ward's minimum-variance linkage (Ward 1963), between neighbours only."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.graph.agglomeration import Linkage, agglomerate
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.region_graph import RegionGraph
from segtool.merge.clusters import FineClusters
from segtool.native import _core

_NATURAL_SHARE = 0.01


class Ward(Linkage):
    """The added sum of squares, n_a n_b / (n_a + n_b) · ‖μ_a − μ_b‖², of nodes["features"]."""

    def costs(self, graph: RegionGraph, edges: Ints) -> Floats:
        ends = graph.pairs[edges].T
        sizes = graph.sizes[ends]
        first, second = graph.nodes["features"][ends] / sizes[..., None]
        return np.asarray(np.square(first - second).sum(axis=1) / (1 / sizes).sum(axis=0))

    def merges(self, graph: RegionGraph) -> tuple[Ints, Floats]:
        pairs, costs = _core.ward_merges(graph.means("features"), graph.sizes, graph.pairs)
        return pairs.reshape(-1, 2), costs


def merge_by_ward(clusters: FineClusters) -> Hierarchy:
    """Build Ward's hierarchy. Heights are shares of the variance between the clusters.

    The natural cut has the best Calinski–Harabasz index if the graph holds the sums of squares
    that this needs, in nodes["squares"]. Otherwise it makes the merges that cost up to 1%.
    """
    graph = clusters.graph()
    tree, means = agglomerate(graph, Ward()), graph.means("features")
    between = graph.sizes @ np.square(means - np.average(means, 0, graph.sizes)).sum(axis=1)
    shares = replace(tree, heights=tree.heights / max(between, 1e-6))
    if "squares" not in graph.nodes:
        return shares.natural_at(_NATURAL_SHARE)
    within = graph.nodes["squares"].sum() - graph.sizes @ np.square(means).sum(axis=1)
    added = np.cumsum(np.append(0, tree.heights))
    counts = tree.leaves - np.arange(len(added))
    index = (between - added) / (counts - 1).clip(1) * (graph.sizes.sum() - counts)
    index /= np.maximum(within + added, 1e-12)
    index[counts > clusters.most_natural] = -np.inf
    return replace(shares, natural=int(counts[index.argmax()]))
