"""The input of every `--merge`: a method's clusters, of pixels, voxels or table rows."""

from __future__ import annotations

from typing import Any, Protocol

from segtool.arrays import Floats, Ints
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.region_graph import RegionGraph
from segtool.registry import resolve
from segtool.registry.merges import MERGES


class FineClusters(Protocol):
    """Clusters count from 0. Pairs are K×2, and are the only clusters that may merge."""

    @property
    def count(self) -> int: ...

    @property
    def bandwidth(self) -> float: ...

    @property
    def wanted(self) -> int | None:
        """The number of clusters that was asked for."""

    @property
    def most_natural(self) -> int:
        """The most clusters that a merge should leave when no count is given."""

    def graph(self) -> RegionGraph:
        """Build the region graph, with the samples' coordinates summed in nodes["features"]."""

    def affinity(self) -> tuple[Any, Ints | None]:
        """Compute the clusters' sparse affinity, and list the pairs unless any two may merge."""

    def mode_distances(self) -> tuple[Ints, Floats]:
        """List the pairs, and the distance between their modes."""

    def saddles(self) -> tuple[Floats, Ints, Floats]:
        """Compute the log density at each mode; list the pairs, and that at their saddles."""


def merge_clusters(clusters: FineClusters, name: str) -> Hierarchy:
    """Build the hierarchy by the merge of that name in the registry."""
    if clusters.count <= 1:
        return Hierarchy.flat(clusters.count)
    hierarchy: Hierarchy = resolve(MERGES[name].function)(clusters)
    return hierarchy
