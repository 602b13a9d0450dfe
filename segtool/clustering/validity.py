"""Validity indices: how well a grouping fits a collection of photos."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array

from segtool.arrays import Floats, Ints
from segtool.features.photo_distances import PhotoDistances

_HEIGHTS = 16
# Any split of a few photos correlates well, so Γ counts from the one size, and fully at the other.
_GAMMA_SIZES, _GAMMA_WEIGHT = (8, 32), 0.5


def heights_to_try(distances: PhotoDistances) -> Floats:
    """The squared distances at which a cut may make sense, from coarse to fine."""
    return np.linspace(distances.scale.far, distances.scale.close, _HEIGHTS)


def validity(distances: PhotoDistances, groups: Ints) -> float:
    """The silhouette plus a share of Hubert's Γ. O(N²).

    The silhouette alone would make one group of photos that differ only a little in kind.
    """
    size, sizes = len(groups), np.bincount(groups)[groups]
    means = mean_squares(distances.squares, groups)
    total = (means[groups, np.arange(size)] * sizes).sum()
    weight = np.interp(size, _GAMMA_SIZES, (0, _GAMMA_WEIGHT))
    gamma = _gamma(distances, total, int(sizes.sum()) - size)
    return float(silhouette(distances, groups, means) + weight * gamma)


def silhouette(distances: PhotoDistances, groups: Ints, means: Floats | None = None) -> float:
    """The mean silhouette (Rousseeuw 1987), of squared distances. It overwrites `means`."""
    everyone, sizes = np.arange(len(groups)), np.bincount(groups)[groups]
    means = mean_squares(distances.squares, groups) if means is None else means
    others = np.maximum(sizes - 1, 1)
    inside = (
        means[groups, everyone] * sizes / others * (1 + distances.scale.chance / np.sqrt(others))
    )
    # No rival counts as further than an unrelated photo, so that one group has a score too.
    means[groups, everyone] = distances.scale.unrelated
    outside = means.min(axis=0)
    scores = (outside - inside) / np.maximum(inside, outside).clip(1e-6)
    return float(np.where(sizes > 1, scores, distances.scale.alone).mean())


def without_outliers(distances: PhotoDistances, groups: Ints) -> Ints:
    """Give a group of its own to each photo that is, on average, far from the rest of its group."""
    everyone, sizes = np.arange(len(groups)), np.bincount(groups)[groups]
    totals = mean_squares(distances.squares, groups)[groups, everyone] * sizes
    far = totals > distances.scale.far * (sizes - 1)
    return np.unique(np.where(far, len(groups) + everyone, groups), return_inverse=True)[1]


def mean_squares(squares: Floats, groups: Ints) -> Floats:
    """Groups × photos: the mean squared distance from a photo to a group's members."""
    shares = (1 / np.bincount(groups)[groups]).astype(squares.dtype)
    return np.asarray(csc_array((shares, groups, np.arange(len(groups) + 1))) @ squares)


def _gamma(distances: PhotoDistances, total: float, together: int) -> float:
    """The correlation of distance with being in different groups, from the pairs that are not."""
    mean, deviation = distances.moments
    apart = distances.squares.size - len(distances.squares) - together
    if not (together and apart and deviation):
        return 0
    return float((mean - total / together) / deviation * (together / apart) ** 0.5)
