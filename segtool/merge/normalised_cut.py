"""The normalised cut (Shi and Malik 2000) as a linkage."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.graph.agglomeration import Linkage
from segtool.graph.region_graph import RegionGraph
from segtool.native import _core


class NormalisedCut(Linkage):
    """−cut · (1 / vol A + 1 / vol B), where the graph's lengths are cuts and its sizes volumes."""

    def costs(self, graph: RegionGraph, edges: Ints) -> Floats:
        first, second = 1 / graph.sizes[graph.pairs[edges].T]
        return np.asarray(-graph.lengths[edges] * (first + second))

    def merges(self, graph: RegionGraph) -> tuple[Ints, Floats]:
        sums = graph.sizes[:, None], graph.lengths[:, None]
        pairs, costs = _core.normalised_cut_merges(*sums, graph.pairs)
        return pairs.reshape(-1, 2), costs
