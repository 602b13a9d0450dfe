"""Removing clusters with too few samples (Ozertem §3, step 4 of the peak merge)."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats
from segtool.clustering.leaves import SampleLeaves
from segtool.errors import InputError
from segtool.features.distances import Distances
from segtool.graph.hierarchy import Hierarchy


def without_small(
    leaves: SampleLeaves, modes: Distances, weights: Floats, least: int
) -> SampleLeaves:
    """Merge each leaf that weighs less than `least` into the large one with the nearest mode."""
    kept = np.flatnonzero(np.bincount(leaves.labels, weights) >= least)
    if not len(kept):
        raise InputError(f"has no cluster of {least:,} rows; lower --min-size")
    groups = modes.subset(kept).nearest(modes.items)
    groups[kept] = np.arange(len(kept))
    centres = None if leaves.modes is None else leaves.modes[kept]
    return SampleLeaves(groups[leaves.labels], leaves.anchors[kept], leaves.priority[kept], centres)


def count_with_large(tree: Hierarchy, sizes: Floats, least: int, wanted: int) -> int:
    """Find the coarsest cut in which `wanted` clusters weigh `least` or more. Returns its count."""
    totals = sizes.tolist()
    large = [int(np.count_nonzero(sizes >= least))]
    for a, b in tree.dendrogram().tolist():
        totals.append(totals[a] + totals[b])
        large.append(
            large[-1] + (totals[-1] >= least) - (totals[a] >= least) - (totals[b] >= least)
        )
    if wanted not in large:
        raise InputError(
            f"has no cut with {wanted:,} clusters of {least:,} rows; lower --min-size or --clusters"
        )
    return tree.leaves - int(np.flatnonzero(np.equal(large, wanted))[-1])
