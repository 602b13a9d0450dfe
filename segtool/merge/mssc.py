"""Mean shift spectral clustering's merge (Ozertem, Erdogmus and Jenssen 2008)."""

from __future__ import annotations

from typing import Any

import numpy as np

from segtool.arrays import Ints
from segtool.graph.hierarchy import Hierarchy
from segtool.merge.clusters import FineClusters


def merge_by_affinity(clusters: FineClusters) -> Hierarchy:
    """Build MSSC's hierarchy, with its natural cut at the widest gap in the heights."""
    tree = mssc_hierarchy(*clusters.affinity())
    last = tree.heights[-clusters.most_natural :]
    return tree.natural_at_widest_gap(last[0], last[-1]) if len(tree.pairs) > len(last) else tree


def normalised(affinity: Any) -> Any:
    """Normalise to cosines between the clusters' densities: G_ab = A_ab / √(A_aa A_bb), eq. 17."""
    from scipy import sparse

    scale = sparse.diags_array(affinity.diagonal() ** -0.5)
    return sparse.csr_array(scale @ affinity @ scale)


def mssc_hierarchy(affinity: Any, pairs: Ints | None = None) -> Hierarchy:
    """Apply single linkage to G, which is the paper's Table 1. Heights are 1 − G. O(E log E).

    `affinity` is that of a space; `pairs`, if given, are the only clusters that may merge.
    """
    cosines = normalised(affinity)
    if pairs is None:
        pairs = np.column_stack(cosines.nonzero())
    values = cosines[pairs[:, 0], pairs[:, 1]] if len(pairs) else np.empty(0)
    # Sorting by -G keeps the order of affinities too small to show in 1 - G.
    tree = Hierarchy.single_linkage(affinity.shape[0], pairs, -values)
    tree = Hierarchy(tree.leaves, tree.pairs, 1 + tree.heights, tree.natural)
    return tree.natural_at_widest_gap(0, 1)
