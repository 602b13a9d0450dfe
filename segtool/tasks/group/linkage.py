"""`--method auto`: average linkage, cut where the silhouette (Rousseeuw 1987) is best."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.sparse import csc_array
from scipy.spatial.distance import squareform

from segtool.arrays import Floats, Ints
from segtool.merge.hierarchy import Hierarchy
from segtool.parallel import track
from segtool.tasks.group.likeness import Likeness

_CUTS = 16
# Groups that are further apart than this share of the distance of unrelated photos stay apart.
_LOOSEST = 0.92
# Two unrelated photos may be this much nearer than usual; more of them seldom all are.
_CHANCE = 0.25


def link_groups(likeness: Likeness, count: int | None) -> Ints:
    """Each photo's group, from 0. O(N²) in time and memory."""
    tree = _average_linkage(likeness.squares)
    counts = {tree.count_at(height) for height in heights_to_try(likeness)}
    if count is None:
        return clearest(likeness, [tree.cut(n) for n in sorted(counts)])
    # A plain cut would spend the count on strays, and join real groups to make up for it.
    finer = np.geomspace(count, max(count, *counts), _CUTS).round().astype(int)
    cuts = [_largest(likeness.squares, tree.cut(n), count) for n in np.unique(finer)]
    return clearest(likeness, cuts)


def heights_to_try(likeness: Likeness) -> Floats:
    return np.linspace(_LOOSEST * likeness.scale.unrelated, likeness.scale.close, _CUTS)


def clearest(likeness: Likeness, cuts: Iterable[Ints]) -> Ints:
    """The first of the groupings with the highest mean silhouette."""
    return max(track(cuts, None, "cuts"), key=lambda groups: silhouette(likeness, groups))


def silhouette(likeness: Likeness, groups: Ints) -> float:
    """No rival group counts as further than an unrelated photo, so one group has a score too."""
    sizes, everyone = np.bincount(groups)[groups], np.arange(len(groups))
    means = mean_squares(likeness.squares, groups)
    others = np.maximum(sizes - 1, 1)
    inside = means[groups, everyone] * sizes / others * (1 + _CHANCE / np.sqrt(others))
    means[groups, everyone] = likeness.scale.unrelated
    outside = means.min(axis=0)
    scores = (outside - inside) / np.maximum(inside, outside).clip(1e-6)
    return float(np.where(sizes > 1, scores, likeness.scale.alone).mean())


def mean_squares(squares: Floats, groups: Ints) -> Floats:
    """Groups × photos: the mean squared distance from a photo to a group's members."""
    shares = (1 / np.bincount(groups)[groups]).astype(squares.dtype)
    return np.asarray(csc_array((shares, groups, np.arange(len(groups) + 1))) @ squares)


def _average_linkage(squares: Floats) -> Hierarchy:
    size = len(squares)
    merges = linkage(squareform(squares, checks=False), "average") if size > 1 else np.empty((0, 4))
    children = merges[:, :2].astype(np.int32)
    leaf = list(range(size))  # SciPy numbers each merge; a hierarchy names it by one of its leaves
    for first in children[:, 0].tolist():
        leaf.append(leaf[first])
    return Hierarchy(size, np.array(leaf, np.int32)[children], merges[:, 2], size)


def _largest(squares: Floats, groups: Ints, count: int) -> Ints:
    """The `count` largest groups, with every other photo in the nearest of them."""
    kept = np.sort(np.argsort(-np.bincount(groups), kind="stable")[:count])
    nearest = mean_squares(squares, groups)[kept].argmin(axis=0)
    return np.where(np.isin(groups, kept), kept.searchsorted(groups), nearest)
