"""The contrast-to-noise linkage, for volumes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.graph.agglomeration import Linkage
from segtool.graph.hierarchy import unite
from segtool.graph.region_graph import RegionGraph

_LEVEL_STEP, _FIRST_LEVEL = 2**0.5, 0.25


@dataclass(frozen=True)
class ContrastToNoise(Linkage):
    """The geometric mean of the difference of means and the step along the border, over the noise.

    nodes["flatness"] sums 1 / (gradient² + noise²), and nodes["colour"] the colour times that.
    edges["step"] sums the change in colour from the first region to the second.
    """

    significance: float
    size_power: float
    least_contrast: float

    def costs(self, graph: RegionGraph, edges: Ints) -> Floats:
        roughness = (graph.sizes / 100) ** -self.size_power / np.sqrt(graph.means("flatness")[:, 0])
        limits = np.hypot(self.significance * roughness, self.least_contrast)
        gaps = np.linalg.norm(colour_gaps(graph), axis=1)
        steps = np.linalg.norm(graph.edges["step"], axis=1) / graph.lengths
        return np.asarray(np.sqrt(gaps * steps) / np.maximum(*limits[graph.pairs.T]))[edges]

    def merges(self, graph: RegionGraph) -> tuple[Ints, Floats]:
        """Merge in rounds (Borůvka) at a rising level, since a volume has too many regions.

        In each round, every region joins its cheapest larger neighbour below the level.
        """
        graph, level = replace(graph, leaf_pairs=graph.pairs), _FIRST_LEVEL
        merges, heights = [np.empty((0, 2), np.int32)], [np.empty(0)]
        while len(graph.pairs):
            costs, (a, b) = self.costs(graph, np.arange(len(graph.pairs))), graph.pairs.T
            while costs.min() > level:
                level = round(level * _LEVEL_STEP, 12)
            smaller = np.where(graph.sizes[a] < graph.sizes[b], a, b)
            least, choice = np.full(graph.count, np.inf), np.full(graph.count, -1)
            np.minimum.at(least, smaller, costs)
            cheap = np.flatnonzero((costs <= level) & (costs == least[smaller]))
            choice[smaller[cheap]] = cheap
            chosen = choice[choice >= 0]
            chosen = chosen[np.argsort(costs[chosen], kind="stable")]
            merges.append(np.asarray(graph.leaf_pairs)[chosen])
            heights.append(np.maximum(costs[chosen], level / _LEVEL_STEP * 1.001))

            clusters = unite(graph.count, graph.pairs[chosen])[0]
            # A contracted edge leads from the lower region to the higher.
            signs = np.sign(graph.differences(clusters))[:, None]
            graph = graph.with_edges(step=graph.edges["step"] * signs).contract(clusters)
        return np.concatenate(merges), np.concatenate(heights)


def colour_gaps(graph: RegionGraph) -> Floats:
    """Compute the difference of the flatness-weighted mean colours across each edge."""
    return graph.differences(graph.nodes["colour"] / graph.nodes["flatness"])
