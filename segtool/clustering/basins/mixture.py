"""A mixture of Gaussians, fitted by expectation maximisation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.clustering.basins.constants import POINTS
from segtool.engine.kmeans import kmeans

_MOST_STEPS = 60
_LEAST_GAIN = 3e-4
_RIDGE = 1e-6


class Mixture(NamedTuple):
    labels: Ints
    """Each point's likeliest component, from 0."""
    score: float
    """The log likelihood less the penalty of the Bayesian information criterion."""
    entropy: float
    """The entropy of the memberships: large if the components overlap."""


def best_mixture(points: Floats) -> tuple[Ints, float]:
    """Select a mixture by BIC, with tied or full covariances, and label the points. O(d²N).

    Also returns its gain per sample over one Gaussian, in integrated completed likelihood (ICL).
    """
    points = (points - points.mean(axis=0)) / points.std()
    size, axes = points.shape
    single = fit_mixture(points, np.zeros(size, int), shared=True)
    best, best_count = single, 1
    white = points / points.std(axis=0)
    for count in range(2, min(POINTS.most_components, size // (2 * axes + 4)) + 1):
        if count > best_count + POINTS.mixture_patience:
            break
        starts = (kmeans(x, count, restarts=2, max_iterations=10).labels for x in (points, white))
        tied = max((fit_mixture(points, x, shared=True) for x in starts), key=lambda x: x.score)
        for found in (tied, fit_mixture(points, tied.labels, shared=False)):
            if found.score > best.score:
                best, best_count = found, count
    return best.labels, (best.score - best.entropy - single.score) / size


def fit_mixture(points: Floats, labels: Ints, *, shared: bool) -> Mixture:
    """Run EM from `labels`. Each step is one matrix product with the monomials 1, x and xxᵀ."""
    (size, axes), count = points.shape, int(labels.max()) + 1
    squares = np.einsum("ni,nj->ijn", points, points).reshape(-1, size)
    monomials = np.vstack([np.ones(size), points.T, squares])
    members, likelihood = np.eye(count)[:, labels], -np.inf
    for _ in range(_MOST_STEPS):
        sums = members @ monomials.T
        sizes = sums[:, 0] + 1e-9
        means = sums[:, 1 : axes + 1] / sizes[:, None]
        scatters = sums[:, axes + 1 :].reshape(-1, axes, axes)
        scatters = scatters - sizes[:, None, None] * means[:, :, None] * means[:, None]
        pooled = scatters.sum(axis=0) / size + _RIDGE * np.eye(axes)
        # Shrink towards the pooled covariance, so that no component collapses.
        own = 0 if shared else 1
        covariances = (own * scatters + axes * pooled) / (own * sizes + axes)[:, None, None]
        precisions = np.linalg.inv(covariances)
        pulls = np.einsum("kij,kj->ki", precisions, means)
        norms = np.linalg.slogdet(covariances)[1] + np.einsum("ki,ki->k", pulls, means)
        terms = np.log(sizes / size) - norms / 2, pulls, -precisions.reshape(count, -1) / 2
        logs = np.column_stack(terms) @ monomials
        tops = logs.max(axis=0)
        members = np.exp(np.maximum(logs - tops, -50))
        totals = members.sum(axis=0)
        members /= totals
        before, likelihood = likelihood, float((tops + np.log(totals)).sum())
        if likelihood - before < _LEAST_GAIN * size:
            break
    parameters = count * (axes + 1) + (1 if shared else count) * axes * (axes + 1) / 2
    return Mixture(
        np.unique(logs.argmax(axis=0), return_inverse=True)[1],
        likelihood - parameters * np.log(size) / 2,
        float(np.log(totals).sum()),
    )
