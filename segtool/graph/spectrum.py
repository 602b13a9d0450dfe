"""The spectral embedding of a graph (Ng, Jordan and Weiss 2002)."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from segtool.arrays import Floats

_MOST_SPARSE_VECTORS = 64


class Spectrum(NamedTuple):
    """The leading eigenvalues of a normalised affinity matrix, from 1 down, and their vectors."""

    values: Floats
    vectors: Floats

    def count_above(self, value: float) -> int:
        """Count the eigenvalues above `value`: each loosely attached cluster gives one near 1."""
        return max(1, int(np.count_nonzero(self.values > value)))

    def embedding(self, count: int) -> Floats:
        """Embed the nodes on the unit sphere, where `count` clusters lie at right angles."""
        points = self.vectors[:, :count].astype(np.float64)
        return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True).clip(1e-12))


def spectrum(affinity: Any, count: int, *, dense_up_to: int = 600) -> Spectrum:
    """Compute the `count` leading eigenpairs of D^-½ A D^-½ for a symmetric affinity A.

    A dense A is overwritten. A sparse one of more than `dense_up_to` nodes is solved by Lanczos
    iteration, which gives 64 pairs at most.
    """
    from scipy import linalg, sparse
    from scipy.sparse.linalg import eigsh

    size, scales = affinity.shape[0], affinity.sum(axis=1) ** -0.5
    if not sparse.issparse(affinity):
        affinity *= scales
        affinity *= scales[:, None]
        wanted = (max(0, size - count), size - 1)
        values, vectors = linalg.eigh(affinity.T, subset_by_index=wanted, overwrite_a=True)
        return Spectrum(values[::-1], vectors[:, ::-1])
    matrix = sparse.diags_array(scales) @ affinity @ sparse.diags_array(scales)
    if size <= dense_up_to:
        values, vectors = np.linalg.eigh(matrix.toarray())
    else:
        start = np.random.default_rng(0).random(size)
        count = min(count, _MOST_SPARSE_VECTORS)
        values, vectors = eigsh(matrix.tocsc(), count, sigma=1 + 1e-6, v0=start, tol=1e-4)
    order = np.argsort(-values)[:count]
    return Spectrum(values[order], vectors[:, order])
