"""Random walks on the region graph (Grady 2006)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from segtool.arrays import Floats
from segtool.graph.region_graph import RegionGraph


def random_walk(graph: RegionGraph, weights: Floats, stopping: Floats, values: Floats) -> Floats:
    """Compute, for each region, the expected row of `values` where a walker from there stops.

    At each step the walker crosses an edge or stops, in proportion to `weights` and `stopping`.
    """
    return random_walker(graph, weights, stopping)(values)


def random_walker(
    graph: RegionGraph, weights: Floats, stopping: Floats
) -> Callable[[Floats], Floats]:
    """Factorise `random_walk` once, for several sets of values."""
    from scipy.sparse.linalg import splu

    links = graph.adjacency(weights)
    factors = splu((sparse.diags_array(links.sum(axis=1) + stopping) - links).tocsc())
    return lambda values: np.asarray(factors.solve(stopping[:, None] * values))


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
