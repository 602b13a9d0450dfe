"""Spectral splitting of clusters, by the eigengap of a random walk on the k-NN graph.

A walk that mixes within K parts long before it mixes between them has K − 1 slow rates, then a
gap. Unlike a saddle's depth, that weighs how narrow a passage is, and uses all the samples in it.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.clustering.basins.constants import POINTS
from segtool.engine.kmeans import kmeans
from segtool.features.distances import Distances
from segtool.features.neighbours import Neighbours, by_rows, without_zeros
from segtool.graph.spectrum import spectrum

_DENSE_UP_TO = 200
_LEAST_EXPONENT = -20


def split_at_bottlenecks(
    distances: Distances, clusters: Ints, neighbours: int
) -> tuple[Ints, Floats]:
    """Split clusters recursively at eigengaps. Returns the labels and each split's strength.

    A strength is the gap as a multiple of the least that counts.
    """
    parts, strengths = clusters.copy(), list[float]()
    waiting = np.split(np.argsort(clusters, kind="stable"), np.bincount(clusters).cumsum()[:-1])
    count = len(waiting)
    while waiting:
        members = waiting.pop()
        labels, strength = _split(distances.subset(members), round(POINTS.walk_links * neighbours))
        if strength <= 1:
            continue
        # Outliers keep the largest piece's label, but are left out of its next eigenproblem.
        pieces = sorted((members[labels == x] for x in np.unique(labels)), key=len, reverse=True)
        pieces = [x for x in pieces if POINTS.fewest_in_walk_part <= len(x) < len(members)]
        for piece in pieces[1:]:
            parts[piece] = count + len(strengths)
            strengths.append(strength)
        waiting += pieces
    return parts, np.array(strengths)


def link_weights(near: Neighbours) -> Floats:
    """Weigh k-NN edges by a locally scaled Gaussian, exp(−n d² / 2σᵢσⱼ) in n dimensions.

    σᵢ is the RMS length of sample i's edges.
    """
    return link_weigher(near)(slice(None))


def link_weigher(near: Neighbours) -> Callable[[slice], Floats]:
    """Make the function that gives some rows of `link_weights`."""
    lengths = near.distances
    scales = np.sqrt(without_zeros(by_rows(lambda x: (lengths[x] ** 2).mean(axis=1), lengths)))
    factors = -_dimension(near) / 2 / scales

    def weigh(rows: slice) -> Floats:
        exponents = lengths[rows] ** 2 * factors[rows, None] / scales.take(near.indices[rows])
        return np.asarray(np.exp(exponents.clip(_LEAST_EXPONENT)))

    return weigh


def _dimension(near: Neighbours) -> float:
    """Estimate the intrinsic dimension n from j log(rⱼ₊₁ / rⱼ), exponential with mean 1 / n.

    The median ignores the jumps between clusters.
    """
    logs = np.log(
        without_zeros(near.distances[:: -(-len(near.distances) // POINTS.most_walk_samples)])
    )
    steps = np.diff(logs) * np.arange(1, logs.shape[1])
    inverse = np.median(steps) / np.log(2) if steps.size else 1
    return 1 / float(np.clip(inverse, 1 / POINTS.most_walk_dimensions, 1 / 2))


def _split(distances: Distances, links: int) -> tuple[Ints, float]:
    """Cluster spectrally at the widest eigengap. Returns the labels and the gap's strength."""
    size = len(distances)
    if size <= links or size < 2 * POINTS.fewest_in_walk_part:
        return np.zeros(size, int), 0
    probes = np.sort(np.random.default_rng(0).permutation(size)[: POINTS.most_walk_samples])
    near = distances.subset(probes).neighbours(min(links, len(probes) - 1))
    most = min(POINTS.most_walk_parts, int(size * _dimension(near) / POINTS.walk_part_size))
    if most < 2:
        return np.zeros(size, int), 0
    rates, vectors = slowest_rates(near, most + 1)
    # One shape's ratio of successive rates is at most 4 (a line), or that of a sphere for K > 3.
    counts = np.arange(2, most + 1)
    gaps = (
        rates[counts]
        / rates[counts - 1]
        / (POINTS.gap_margin * (2 + 2 / np.maximum(counts - 2, 1)))
    )
    if gaps.max() <= 1:
        return np.zeros(size, int), 0
    count = int(counts[gaps.argmax()])
    places = vectors[:, :count]
    labels = kmeans(places / without_zeros(np.linalg.norm(places, axis=1))[:, None], count).labels
    if size > len(probes):
        labels = labels[distances.subset(probes).nearest(distances.items)]
    return labels, float(gaps.max())


def slowest_rates(near: Neighbours, count: int) -> tuple[Floats, Floats]:
    """Compute the walk's slowest decay rates, −log λ, and its symmetric form's eigenvectors."""
    from scipy import sparse

    size, links = near.indices.shape
    starts = np.arange(size + 1, dtype=np.int32) * links
    graph = sparse.csr_array(
        (link_weights(near).ravel(), near.indices.ravel(), starts), (size, size)
    )
    values, vectors = spectrum(graph + graph.T, count, dense_up_to=_DENSE_UP_TO)
    return -np.log(values.clip(POINTS.least_eigenvalue, 1 - 1e-9)), vectors
