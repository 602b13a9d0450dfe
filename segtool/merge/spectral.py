"""Spectral clustering of the clusters' affinity (Ng, Jordan and Weiss 2002)."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from segtool.arrays import Ints
from segtool.graph.agglomeration import agglomerate
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.region_graph import RegionGraph
from segtool.graph.spectrum import spectrum
from segtool.merge.clusters import FineClusters
from segtool.merge.mssc import normalised
from segtool.merge.ward import Ward

_USUAL_VECTORS = 32


def merge_by_spectrum(clusters: FineClusters) -> Hierarchy:
    affinity, pairs = clusters.affinity()
    return spectral_hierarchy(affinity, clusters.wanted, pairs)


def spectral_hierarchy(
    affinity: Any, count: int | None = None, pairs: Ints | None = None
) -> Hierarchy:
    """Apply Ward's linkage in the embedding by `count` eigenvectors, or those before the eigengap.

    `pairs`, if given, are the only clusters that may merge.
    """
    cosines = normalised(affinity)
    leaves = cosines.shape[0]
    found = spectrum(cosines, max(_USUAL_VECTORS, count or 0))
    # Past the last eigenvalue come zeros, so clusters that are all far apart can all be kept.
    gaps = -np.diff(found.values, append=0 if len(found.values) == leaves else found.values[-1])
    natural = count or int(gaps.argmax()) + 1
    points = found.embedding(max(natural, 2))  # one vector would put every cluster at one point
    if pairs is None:
        pairs = np.column_stack(cosines.nonzero())
        pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    graph = RegionGraph.of_links(np.ones(leaves), pairs).with_nodes(features=points)
    tree = agglomerate(graph, Ward())
    return replace(tree, natural=min(max(natural, tree.fewest), leaves))
