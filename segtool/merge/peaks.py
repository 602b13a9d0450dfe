"""Merging by the distance between modes (Comaniciu and Meer 2002, §4.2)."""

from __future__ import annotations

from segtool.graph.hierarchy import Hierarchy
from segtool.merge.graph import RegionGraph


def merge_by_peaks(graph: RegionGraph) -> Hierarchy:
    """Single linkage. Left to itself, it joins modes within a bandwidth."""
    tree = Hierarchy.single_linkage(graph.count, *graph.mode_distances())
    return tree.natural_at(graph.bandwidth)
