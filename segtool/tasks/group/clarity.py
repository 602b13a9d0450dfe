"""How well a grouping fits a collection, which is what chooses the number of groups."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array

from segtool.arrays import Floats, Ints
from segtool.tasks.group.likeness import Likeness

_HEIGHTS = 16
# Two unrelated photos may be this much nearer than usual; more of them seldom all are.
_CHANCE = 0.25
# Any split of a few photos correlates well, so Γ counts from the one size, and fully at the other.
_GAMMA_SIZES, _GAMMA_WEIGHT = (8, 32), 0.5


def heights_to_try(likeness: Likeness) -> Floats:
    """The squared distances at which a cut may make sense, from coarse to fine."""
    return np.linspace(likeness.scale.far, likeness.scale.close, _HEIGHTS)


def clarity(likeness: Likeness, groups: Ints) -> float:
    """The mean silhouette (Rousseeuw 1987) plus a share of Hubert's Γ. O(N²).

    The silhouette alone would make one group of photos that differ only a little in kind.
    """
    size, everyone = len(groups), np.arange(len(groups))
    sizes = np.bincount(groups)[groups]
    means = mean_squares(likeness.squares, groups)
    totals, others = means[groups, everyone] * sizes, np.maximum(sizes - 1, 1)
    inside = totals / others * (1 + _CHANCE / np.sqrt(others))
    # No rival counts as further than an unrelated photo, so that one group has a score too.
    means[groups, everyone] = likeness.scale.unrelated
    outside = means.min(axis=0)
    scores = (outside - inside) / np.maximum(inside, outside).clip(1e-6)
    silhouette = np.where(sizes > 1, scores, likeness.scale.alone).mean()

    weight = np.interp(size, _GAMMA_SIZES, (0, _GAMMA_WEIGHT))
    return float(silhouette + weight * _gamma(likeness, totals.sum(), int(sizes.sum()) - size))


def mean_squares(squares: Floats, groups: Ints) -> Floats:
    """Groups × photos: the mean squared distance from a photo to a group's members."""
    shares = (1 / np.bincount(groups)[groups]).astype(squares.dtype)
    return np.asarray(csc_array((shares, groups, np.arange(len(groups) + 1))) @ squares)


def _gamma(likeness: Likeness, total: float, together: int) -> float:
    """The correlation of distance with being in different groups, from the pairs that are not."""
    mean, deviation = likeness.moments
    apart = likeness.squares.size - len(likeness.squares) - together
    if not (together and apart and deviation):
        return 0
    return float((mean - total / together) / deviation * (together / apart) ** 0.5)
