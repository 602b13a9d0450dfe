"""Random walks on the region graph (Grady 2006)."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from segtool.arrays import Floats
from segtool.graph.region_graph import RegionGraph


def random_walk(graph: RegionGraph, weights: Floats, stopping: Floats, values: Floats) -> Floats:
    """Compute, for each region, the expected row of `values` where a walker from there stops.

    At each step the walker crosses an edge or stops, in proportion to `weights` and `stopping`.
    """
    from scipy.sparse.linalg import splu

    links = graph.adjacency(weights)
    system = sparse.diags_array(links.sum(axis=1) + stopping) - links
    return np.asarray(splu(system.tocsc()).solve(stopping[:, None] * values))


def short_walk(
    graph: RegionGraph, weights: Floats, stopping: Floats, values: Floats, steps: int
) -> Floats:
    """Compute `random_walk` for a walker who stops after `steps` at the latest. O(E · steps)."""
    links = graph.adjacency(weights)
    total = (links.sum(axis=1) + stopping)[:, None]
    expected, stopped = values, stopping[:, None] * values
    for _ in range(steps):
        expected = (links @ expected + stopped) / total
    return expected
