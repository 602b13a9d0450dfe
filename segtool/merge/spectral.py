"""Spectral clustering of the clusters' affinity (Ng, Jordan and Weiss 2002)."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.graph.hierarchy import Hierarchy
from segtool.merge.graph import RegionGraph
from segtool.merge.mssc import normalised
from segtool.merge.ward import ward_hierarchy

_USUAL_VECTORS = 32
_MOST_SPARSE_VECTORS = 64
_DENSE_UP_TO = 600


def merge_by_spectrum(graph: RegionGraph) -> Hierarchy:
    affinity, pairs = graph.affinity()
    return spectral_hierarchy(affinity, graph.wanted, pairs)


def spectral_hierarchy(
    affinity: Any, count: int | None = None, pairs: Ints | None = None
) -> Hierarchy:
    """Ward's merging in the embedding by `count` eigenvectors, or by those before the widest gap.

    `pairs`, if given, are the only clusters that may meet.
    """
    cosines = normalised(affinity)
    leaves = cosines.shape[0]
    values, vectors = _leading_eigenvectors(cosines, max(_USUAL_VECTORS, count or 0))
    # Past the last eigenvalue come zeros, so clusters that are all far apart can all be kept.
    gaps = -np.diff(values, append=0 if len(values) == leaves else values[-1])
    natural = count or int(gaps.argmax()) + 1
    rows = vectors[:, : max(natural, 2)]  # the first alone would put every cluster at one point
    rows = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-12)
    if pairs is None:
        pairs = np.column_stack(cosines.nonzero())
        pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    tree = ward_hierarchy(rows, np.ones(leaves), pairs)
    return replace(tree, natural=min(max(natural, tree.fewest), leaves))


def _leading_eigenvectors(cosines: Any, count: int) -> tuple[Floats, Floats]:
    """Those of D^-½ G D^-½, largest eigenvalue first."""
    from scipy import sparse
    from scipy.sparse.linalg import eigsh

    scale = sparse.diags_array(cosines.sum(axis=1) ** -0.5)
    matrix = scale @ cosines @ scale
    if matrix.shape[0] <= _DENSE_UP_TO:
        values, vectors = np.linalg.eigh(matrix.toarray())
    else:
        start = np.random.default_rng(0).random(matrix.shape[0])
        count = min(count, _MOST_SPARSE_VECTORS)
        values, vectors = eigsh(matrix.tocsc(), count, sigma=1 + 1e-6, v0=start, tol=1e-4)
    order = np.argsort(-values)[:count]
    return values[order], vectors[:, order]
