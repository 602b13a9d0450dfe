"""Merging by the distance between modes (Comaniciu and Meer 2002, §4.2)."""

from __future__ import annotations

from segtool.graph.hierarchy import Hierarchy
from segtool.merge.clusters import FineClusters


def merge_by_peaks(clusters: FineClusters) -> Hierarchy:
    """Apply single linkage to the modes. The natural cut joins those within a bandwidth."""
    tree = Hierarchy.single_linkage(clusters.count, *clusters.mode_distances())
    return tree.natural_at(clusters.bandwidth)
