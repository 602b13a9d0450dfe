"""The motion linkage: regions that move differently merge later than their contrast alone says."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.graph.agglomeration import Linkage
from segtool.graph.region_graph import RegionGraph
from segtool.merge.ward import Ward
from segtool.native import _core


@dataclass(frozen=True)
class Motion(Linkage):
    """The geometric mean of the contrast along the border, raised by Ward's cost of the motion.

    nodes["features"] sums the motion, and edges["log_contrast"] the logarithm of the contrast.
    """

    doubling_cost: float
    """The Ward cost, in pixels⁴, that doubles the height of a merge."""

    def costs(self, graph: RegionGraph, edges: Ints) -> Floats:
        contrast = np.exp(graph.edges["log_contrast"][edges] / graph.lengths[edges])
        return np.asarray(contrast * (1 + Ward().costs(graph, edges) / self.doubling_cost))

    def merges(self, graph: RegionGraph) -> tuple[Ints, Floats]:
        nodes = np.column_stack([graph.sizes, graph.nodes["features"]])
        edges = np.column_stack([graph.lengths, graph.edges["log_contrast"]])
        pairs, costs = _core.motion_merges(nodes, edges, graph.pairs, self.doubling_cost)
        return pairs.reshape(-1, 2), costs
