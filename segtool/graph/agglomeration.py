"""Agglomerative clustering on the region graph, under any linkage."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from heapq import heappop, heappush

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.region_graph import RegionGraph


class Linkage(ABC):
    """The cost of merging two neighbouring regions, as a function of the graph's sums."""

    @abstractmethod
    def costs(self, graph: RegionGraph, edges: Ints) -> Floats:
        """Compute the cost of merging across each of these edges."""

    def merges(self, graph: RegionGraph) -> tuple[Ints, Floats]:
        """List the merges in order, as K×2 regions, and their costs.

        A linkage that must handle very many regions overrides this with a quicker loop.
        """
        return greedy_merges(graph, self)


def agglomerate(graph: RegionGraph, linkage: Linkage) -> Hierarchy:
    """Merge neighbours, the cheapest first, until no edge is left. The natural cut merges none.

    A merge's height is the greatest cost so far.
    """
    pairs, costs = linkage.merges(graph)
    return Hierarchy(graph.count, pairs, np.maximum.accumulate(costs), graph.count)


def greedy_merges(start: RegionGraph, linkage: Linkage) -> tuple[Ints, Floats]:
    """Contract the cheapest edge, and reprice those around it. Ties go to the earlier edge.

    Each merge is named by the two regions of `start` at that edge.
    """
    graph = replace(
        start,
        sizes=start.sizes.copy(),
        pairs=start.pairs.copy(),
        lengths=start.lengths.copy(),
        nodes={name: sums.copy() for name, sums in start.nodes.items()},
        edges={name: sums.copy() for name, sums in start.edges.items()},
    )
    edge_to: list[dict[int, int]] = [{} for _ in range(graph.count)]
    for edge, (a, b) in enumerate(graph.pairs.tolist()):
        edge_to[a][b] = edge_to[b][a] = edge
    costs = linkage.costs(graph, np.arange(len(graph.pairs))).tolist()
    queue = sorted(zip(costs, range(len(costs)), strict=True))
    crossed, paid = [], []
    while queue:
        cost, edge = heappop(queue)
        if cost != costs[edge]:
            continue
        crossed.append(edge)
        paid.append(cost)
        kept, removed = _contract_edge(graph, edge_to, edge)
        for gone in removed:
            costs[gone] = math.nan
        around = list(edge_to[kept].values())
        repriced = linkage.costs(graph, np.array(around, np.intp)).tolist()
        for edge, cost in zip(around, repriced, strict=True):
            costs[edge] = cost
            heappush(queue, (cost, edge))
    return start.pairs[crossed], np.array(paid, np.float64)


def _contract_edge(
    graph: RegionGraph, edge_to: list[dict[int, int]], edge: int
) -> tuple[int, list[int]]:
    """Unite an edge's regions in place. Returns the region that stays, and the edges that go."""
    a, b = graph.pairs[edge].tolist()
    if len(edge_to[a]) < len(edge_to[b]):
        a, b = b, a
    del edge_to[a][b], edge_to[b][a]
    for sums in (graph.sizes, *graph.nodes.values()):
        sums[a] += sums[b]
    removed, edge_sums = [edge], (graph.lengths, *graph.edges.values())
    while edge_to[b]:
        other, moved = edge_to[b].popitem()
        del edge_to[other][b]
        if (parallel := edge_to[a].get(other)) is not None:
            moved, gone = sorted((moved, parallel))
            removed.append(gone)
            for sums in edge_sums:
                sums[moved] += sums[gone]
        edge_to[a][other] = edge_to[other][a] = moved
        graph.pairs[moved, 0], graph.pairs[moved, 1] = a, other
    return a, removed
