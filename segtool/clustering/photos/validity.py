"""Validity indices: how well a grouping fits a collection of photos."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array

from segtool.arrays import Floats, Ints
from segtool.clustering.photos.constants import GROUPS
from segtool.clustering.photos.distances import PhotoDistances


def heights_to_try(distances: PhotoDistances) -> Floats:
    """List the squared distances at which to cut a tree of photos, from coarse to fine."""
    return np.linspace(distances.scale.far, distances.scale.close, GROUPS.heights)


def validity(distances: PhotoDistances, groups: Ints) -> float:
    """Score a grouping by its silhouette plus a share of Hubert's Γ. O(N²).

    The silhouette alone would make one group of photos that differ only a little in kind.
    """
    size, sizes = len(groups), np.bincount(groups)[groups]
    means = mean_squares(distances.squares, groups)
    total = (means[groups, np.arange(size)] * sizes).sum()
    weight = np.interp(size, GROUPS.gamma_sizes, (0, GROUPS.gamma_weight))
    gamma = _gamma(distances, total, int(sizes.sum()) - size)
    return float(silhouettes(distances, groups, means).mean() + weight * gamma)


def silhouettes(distances: PhotoDistances, groups: Ints, means: Floats | None = None) -> Floats:
    """Compute each silhouette (Rousseeuw 1987) on squared distances. It overwrites `means`."""
    everyone, sizes = np.arange(len(groups)), np.bincount(groups)[groups]
    means = mean_squares(distances.squares, groups) if means is None else means
    others = np.maximum(sizes - 1, 1)
    inside = (
        means[groups, everyone] * sizes / others * (1 + distances.scale.chance / np.sqrt(others))
    )
    # Cap the distance to the next group at that of unrelated photos, so one group has a score.
    means[groups, everyone] = distances.scale.unrelated
    outside = means.min(axis=0)
    scores = (outside - inside) / np.maximum(inside, outside).clip(1e-6)
    return np.where(sizes > 1, scores, distances.scale.alone)


def without_outliers(distances: PhotoDistances, groups: Ints) -> Ints:
    """Give a group of its own to each photo that is, on average, far from the rest of its group."""
    everyone, sizes = np.arange(len(groups)), np.bincount(groups)[groups]
    totals = mean_squares(distances.squares, groups)[groups, everyone] * sizes
    far = totals > distances.scale.far * (sizes - 1)
    return np.unique(np.where(far, len(groups) + everyone, groups), return_inverse=True)[1]


def mean_squares(squares: Floats, groups: Ints) -> Floats:
    """Average the squared distances from each photo to each group's members: groups × photos."""
    shares = (1 / np.bincount(groups)[groups]).astype(squares.dtype)
    return np.asarray(csc_array((shares, groups, np.arange(len(groups) + 1))) @ squares)


def _gamma(distances: PhotoDistances, total: float, together: int) -> float:
    """Compute Hubert's Γ: the correlation of squared distance with being in different groups.

    `together` pairs share a group, and their squared distances sum to `total`.
    """
    mean, deviation = distances.moments
    apart = distances.squares.size - len(distances.squares) - together
    if not (together and apart and deviation):
        return 0
    return float((mean - total / together) / deviation * (together / apart) ** 0.5)
