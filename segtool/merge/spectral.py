"""Spectral clustering of the clusters' affinity (Ng, Jordan and Weiss 2002)."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.merge.hierarchy import Hierarchy
from segtool.merge.mssc import normalised
from segtool.merge.ward import ward_hierarchy

_MOST_VECTORS = 32
_DENSE_UP_TO = 600


def spectral_hierarchy(
    affinity: Any, count: int | None = None, pairs: Ints | None = None
) -> Hierarchy:
    """Ward's merging in the embedding by `count` eigenvectors, or by those before the widest gap.

    `pairs`, if given, are the only clusters that may meet.
    """
    cosines = normalised(affinity)
    leaves = cosines.shape[0]
    values, vectors = _leading_eigenvectors(cosines)
    natural = count or int(np.diff(values, append=values[-1]).argmin()) + 1
    rows = vectors[:, :natural]
    rows = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-12)
    if pairs is None:
        pairs = np.column_stack(cosines.nonzero())
        pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    return replace(ward_hierarchy(rows, np.ones(leaves), pairs), natural=min(natural, leaves))


def _leading_eigenvectors(cosines: Any) -> tuple[Floats, Floats]:
    """Those of D^-½ G D^-½, largest eigenvalue first."""
    from scipy import sparse
    from scipy.sparse.linalg import eigsh

    scale = sparse.diags_array(cosines.sum(axis=1) ** -0.5)
    matrix = scale @ cosines @ scale
    if matrix.shape[0] <= _DENSE_UP_TO:
        values, vectors = np.linalg.eigh(matrix.toarray())
    else:
        start = np.random.default_rng(0).random(matrix.shape[0])
        values, vectors = eigsh(matrix.tocsc(), _MOST_VECTORS, sigma=1 + 1e-6, v0=start, tol=1e-4)
    order = np.argsort(-values)[:_MOST_VECTORS]
    return values[order], vectors[:, order]
