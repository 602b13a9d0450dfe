"""Small point sets, and the papers' equations written as plainly as possible."""

import numpy as np
from scipy.spatial.distance import cdist


def blobs(centres, sizes=50, spread=1.0, seed=0):
    centres = np.array(centres, float).reshape(len(centres), -1)
    truth = np.repeat(np.arange(len(centres)), sizes)
    noise = np.random.default_rng(seed).normal(size=(len(truth), centres.shape[1]))
    return centres[truth] + noise * spread, truth


def same_partition(first, second):
    pairs = set(zip(np.asarray(first).tolist(), np.asarray(second).tolist(), strict=True))
    return len(pairs) == len({a for a, _ in pairs}) == len({b for _, b in pairs})


def covariances(window, count, dimensions):
    shapes = np.ones(count) if window.shapes is None else window.shapes
    shapes = shapes[:, None, None] * np.eye(dimensions) if shapes.ndim == 1 else shapes
    return window.bandwidth**2 * shapes


def kernel_values(queries, points, window):
    """Kernel j at query i. One of the window's own bandwidth has height 1."""
    sigmas = covariances(window, *points.shape)
    steps = queries[:, None] - points
    squares = np.einsum("ijk,jkl,ijl->ij", steps, np.linalg.inv(sigmas), steps)
    heights = np.linalg.det(sigmas / window.bandwidth**2) ** -0.5
    return heights * (squares <= 1 if window.flat else np.exp(-squares / 2))


def mean_shift_step(queries, points, window, weights):
    """Ozertem eq. 7, solved for x."""
    pulls = kernel_values(queries, points, window) * weights
    inverses = np.linalg.inv(covariances(window, *points.shape))
    targets = np.einsum("ij,jkl,jl->ik", pulls, inverses, points)
    return np.linalg.solve(np.einsum("ij,jkl->ikl", pulls, inverses), targets[..., None])[..., 0]


def medoid_parents(distances, bandwidth, weights):
    """Sheikh Fig. 4 and eq. 14."""
    squares = distances**2
    return (squares @ np.diag(weights) @ np.exp(-squares / (2 * bandwidth**2))).argmin(axis=0)


def roots(parent):
    for _ in parent:
        parent = parent[parent]
    return parent


def medoid_shift(distances, bandwidth, single_pass=False):
    """Sheikh Fig. 3: every sample is replaced by its mode, until nothing changes."""
    places = np.arange(len(distances))
    while True:
        parents = medoid_parents(distances[np.ix_(places, places)], bandwidth, np.ones(len(places)))
        first_at_place = (places[parents, None] == places).argmax(axis=1)
        moved = places[roots(first_at_place)]
        if single_pass or (moved == places).all():
            return moved
        places = moved


def quick_shift(distances, bandwidth, tau):
    """Vedaldi eq. 8."""
    density = np.exp(-(distances**2) / (2 * bandwidth**2)).sum(axis=1)
    upward = np.where(density > density[:, None], distances, np.inf)
    linked = np.isfinite(upward.min(axis=1)) & (upward.min(axis=1) <= tau)
    return np.where(linked, upward.argmin(axis=1), np.arange(len(distances)))


def partition_affinity(points, labels, bandwidth):
    """Ozertem eq. 17, with the convolution of two kernels."""
    members = np.eye(labels.max() + 1)[labels]
    sums = members.T @ np.exp(-cdist(points, points, "sqeuclidean") / (4 * bandwidth**2)) @ members
    return sums / np.sqrt(np.outer(sums.diagonal(), sums.diagonal()))
