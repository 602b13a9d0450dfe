"""Splitting clusters where a random walk on the graph of neighbours seldom crosses.

A walk that mixes within K parts long before it mixes between them has K − 1 slow rates, then a
gap. Unlike a saddle's depth, that weighs how narrow a passage is, and uses all the samples in it.
"""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.kmeans import kmeans
from segtool.features.distances import Distances
from segtool.features.neighbours import Neighbours, without_zeros
from segtool.graph.spectrum import spectrum

# These two are chosen by benchmarks/tune_points.py.
MARGIN = 1.2
"""How much wider than that of any single shape a gap must be."""
LINKS = 1.5
"""The links of each sample, as a multiple of the density's neighbours."""

_MOST_SAMPLES = 1500
_DENSE_UP_TO = 200
_MOST_PARTS = 24
_FEWEST_IN_A_PART = 4
_MOST_DIMENSIONS = 8
# Parts average this many samples over the dimension; smaller ones are cut off by chance holes.
_PART_SIZE_BY_DIMENSION = 44
# Below this, eigenvalues are those of a random graph.
_LEAST_EIGENVALUE = np.exp(-1)
_LEAST_EXPONENT = -20


def split_at_bottlenecks(
    distances: Distances, clusters: Ints, neighbours: int
) -> tuple[Ints, Floats]:
    """Each sample's part of its cluster, and for each added part its gap over the least needed."""
    parts, strengths = clusters.copy(), list[float]()
    waiting = np.split(np.argsort(clusters, kind="stable"), np.bincount(clusters).cumsum()[:-1])
    count = len(waiting)
    while waiting:
        members = waiting.pop()
        labels, strength = _split(distances.subset(members), round(LINKS * neighbours))
        if strength <= 1:
            continue
        # Stray samples stay with the largest piece, but no longer hide its gaps.
        pieces = sorted((members[labels == x] for x in np.unique(labels)), key=len, reverse=True)
        pieces = [x for x in pieces if _FEWEST_IN_A_PART <= len(x) < len(members)]
        for piece in pieces[1:]:
            parts[piece] = count + len(strengths)
            strengths.append(strength)
        waiting += pieces
    return parts, np.array(strengths)


def link_weights(near: Neighbours) -> Floats:
    """exp(−n d² / 2σᵢσⱼ) in n dimensions, each σ² the mean square of a sample's own links."""
    squares = near.distances**2
    scales = np.sqrt(without_zeros(squares.mean(axis=1)))
    squares *= -_dimension(near) / 2 / scales[:, None]
    squares /= scales[near.indices]
    return np.asarray(np.exp(squares.clip(_LEAST_EXPONENT, out=squares), out=squares))


def _dimension(near: Neighbours) -> float:
    """From j log(rⱼ₊₁ / rⱼ), which is exponential. Its median ignores jumps between clusters."""
    logs = np.log(without_zeros(near.distances[:: -(-len(near.distances) // _MOST_SAMPLES)]))
    steps = np.diff(logs) * np.arange(1, logs.shape[1])
    inverse = np.median(steps) / np.log(2) if steps.size else 1
    return 1 / float(np.clip(inverse, 1 / _MOST_DIMENSIONS, 1 / 2))


def _split(distances: Distances, links: int) -> tuple[Ints, float]:
    """Spectral clustering into the count with the widest gap, and that gap over the least."""
    size = len(distances)
    if size <= links or size < 2 * _FEWEST_IN_A_PART:
        return np.zeros(size, int), 0
    probes = np.sort(np.random.default_rng(0).permutation(size)[:_MOST_SAMPLES])
    near = distances.subset(probes).neighbours(min(links, len(probes) - 1))
    most = min(_MOST_PARTS, int(size * _dimension(near) / _PART_SIZE_BY_DIMENSION))
    if most < 2:
        return np.zeros(size, int), 0
    rates, vectors = _slowest_rates(near, most + 1)
    # The widest gaps of a single shape are 4 on a line, and after K − 1 rates that of a sphere.
    counts = np.arange(2, most + 1)
    gaps = rates[counts] / rates[counts - 1] / (MARGIN * (2 + 2 / np.maximum(counts - 2, 1)))
    if gaps.max() <= 1:
        return np.zeros(size, int), 0
    count = int(counts[gaps.argmax()])
    places = vectors[:, :count]
    labels = kmeans(places / without_zeros(np.linalg.norm(places, axis=1))[:, None], count).labels
    if size > len(probes):
        labels = labels[distances.subset(probes).nearest(distances.items)]
    return labels, float(gaps.max())


def _slowest_rates(near: Neighbours, count: int) -> tuple[Floats, Floats]:
    """−log of the walk's largest eigenvalues, and the eigenvectors of its symmetric form."""
    from scipy import sparse

    size, links = near.indices.shape
    starts = np.arange(size + 1, dtype=np.int32) * links
    graph = sparse.csr_array(
        (link_weights(near).ravel(), near.indices.ravel(), starts), (size, size)
    )
    values, vectors = spectrum(graph + graph.T, count, dense_up_to=_DENSE_UP_TO)
    return -np.log(values.clip(_LEAST_EIGENVALUE, 1 - 1e-9)), vectors
