"""Random walks on the region graph (Grady 2006)."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from segtool.arrays import Floats
from segtool.graph.region_graph import RegionGraph


def random_walk(graph: RegionGraph, weights: Floats, stopping: Floats, values: Floats) -> Floats:
    """Compute, for each region, the expected row of `values` where a walker from there stops.

    At each step the walker crosses an edge or stops, in proportion to `weights` and `stopping`.
    """
    links = graph.adjacency(weights)
    system = sparse.diags_array(links.sum(axis=1) + stopping) - links
    return np.asarray(splu(system.tocsc()).solve(stopping[:, None] * values))
