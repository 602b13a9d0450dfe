"""`--method auto`: average linkage, cut where the groups are clearest."""

from __future__ import annotations

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from segtool.arrays import Floats, Ints
from segtool.merge.hierarchy import Hierarchy
from segtool.parallel import track
from segtool.tasks.group.clarity import clarity, heights_to_try, mean_squares
from segtool.tasks.group.likeness import Likeness

_CUTS = 16


def link_groups(likeness: Likeness, count: int | None) -> Ints:
    """Each photo's group, from 0. O(N²) in time and memory."""
    tree = _average_linkage(likeness.squares)
    counts = {tree.count_at(height) for height in heights_to_try(likeness)}
    if count is None:
        cuts = [tree.cut(n) for n in sorted(counts)]
    else:  # a plain cut would spend the count on strays, and join real groups to make up for it
        finer = np.geomspace(count, max(count, *counts), _CUTS).round().astype(int)
        cuts = [_largest(likeness.squares, tree.cut(n), count) for n in np.unique(finer)]
    return max(track(cuts, len(cuts), "cuts"), key=lambda groups: clarity(likeness, groups))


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
