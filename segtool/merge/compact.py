"""The compact linkage: Ward's on colour and position, for superpixels of even size."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.graph.agglomeration import Linkage
from segtool.graph.hierarchy import unite
from segtool.graph.region_graph import RegionGraph
from segtool.merge.ward import Ward

_KEPT_IN_A_ROUND = 0.8


@dataclass(frozen=True)
class Compact(Linkage):
    """Ward's cost in SLIC's metric, of nodes["colour"] and nodes["place"], with sizes to a power.

    A distance of one mean region's side counts as `compactness` units of colour. The side grows as
    regions merge, so every cut is as compact as any other. The power makes small regions go first.
    """

    compactness: float
    size_power: float

    def costs(self, graph: RegionGraph, edges: Ints) -> Floats:
        return Ward().costs(self._for_ward(graph), edges)

    def merges(self, graph: RegionGraph) -> tuple[Ints, Floats]:
        """Merge in rounds, each in the metric of its own side. A cost is the mean size reached."""
        start, merges = graph, [np.empty((0, 2), np.int32)]
        while len(graph.pairs):
            pairs = Ward().merges(self._for_ward(graph))[0]
            pairs = pairs[: graph.count - int(_KEPT_IN_A_ROUND * graph.count)]
            regions = graph.region_of_leaf
            leaves = np.arange(graph.count) if regions is None else np.unique(regions, True)[1]
            merges.append(leaves[pairs].astype(np.int32))
            graph = graph.contract(unite(graph.count, pairs)[0])
        every = np.concatenate(merges)
        return every, start.sizes.sum() / (start.count - 1 - np.arange(len(every)))

    def _for_ward(self, graph: RegionGraph) -> RegionGraph:
        places = graph.means("place")
        side = graph.sizes.mean() ** (1 / places.shape[1])
        means = np.hstack([graph.means("colour"), places * (self.compactness / side)])
        weights = graph.sizes**self.size_power
        return replace(graph, sizes=weights, nodes={"features": means * weights[:, None]})
