"""The intersection of a frame's leaves with the labels carried into it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from segtool.arrays import Array, Floats, Ints, Mask
from segtool.graph.hierarchy import crossed, unite
from segtool.graph.label_maps import make_connected, neighbours, region_means
from segtool.temporal.tracking.view import View

# Differences of Lab: one that the eye just sees, and one that means another surface.
NOTICEABLE, OTHER_SURFACE = 2.5, 8
# The weight in a vote of a pixel that has just come into view.
LEAST_WEIGHT = 0.01
# A gap in colour counts this much more for each of the frame's own borders that runs along it.
_APART = 2.0


class Pieces:
    """Connected, and each within one leaf and one carried label. Arrays have a row for each."""

    def __init__(self, view: View, carried: Ints) -> None:
        self.map = _overlay(view.leaves, carried, view.planes)
        self.planes = view.planes
        self.areas, self.colours = region_means(self.map, view.planes)
        self.count, self._raw = len(self.areas), view.parameters.raw
        pixel = np.empty(self.count + 1, np.intp)
        pixel[self.map.ravel()] = np.arange(self.map.size)
        self.carried: Ints = carried.take(pixel[1:])
        self.leaf: Ints = view.leaves.take(pixel[1:]) - 1
        self.segment, self.finer = (
            (cut[self.leaf] for cut in view.cuts) if view.cuts else (self.leaf * 0, self.leaf * 0)
        )
        """In a view without cuts, all pieces are in one."""

        pairs = neighbours(self.map)
        gaps = np.linalg.norm(self.colours[pairs[:, 0]] - self.colours[pairs[:, 1]], axis=1)
        apart = sum(x[pairs[:, 0]] != x[pairs[:, 1]] for x in (self.leaf, self.finer, self.segment))
        order = np.argsort((gaps + 1) * _APART**apart, kind="stable")
        self.pairs: Ints = pairs[order]
        """Neighbours, the most closely tied first."""
        self.gaps: Floats = gaps[order]

    def means_of(self, planes: Sequence[Array]) -> Floats:
        return region_means(self.map, np.array(planes, np.float32))[1]

    def painted(self, values: Array) -> Array:
        """The map in which each piece has its value."""
        return np.concatenate([values[:1], values]).take(self.map)

    def alike(self, labels: Array) -> Mask:
        """For each of `pairs`, whether both have one label."""
        return np.asarray(labels[self.pairs[:, 0]] == labels[self.pairs[:, 1]])

    def parts(self, labels: Ints) -> Ints:
        """For each piece, the connected part of its label that it lies in."""
        if self._raw:
            return labels
        return unite(self.count, self.pairs[self.alike(labels)])[0]

    def total(self, groups: Ints, values: Array | float = 1) -> Floats:
        """For each piece, the sum of `values` over the pixels of its group."""
        return np.asarray(np.bincount(groups, self.areas * values)[groups], np.float64)

    def mean(self, groups: Ints, values: Array) -> Floats:
        return self.total(groups, values) / self.total(groups)

    def commonest(self, labels: Ints, groups: Ints, votes: Array | float = 1) -> Ints:
        """For each piece, the label with the most votes among the pixels of its group."""
        order = np.lexsort([labels, self.total(crossed(groups, labels), votes)])
        winners = np.empty(groups.max() + 1, labels.dtype)
        winners[groups[order]] = labels[order]
        return winners[groups]

    def spread(self, labels: Ints) -> Ints:
        """Give each piece with label 0 that of the piece it is most closely tied to.

        The ties are a minimum spanning forest with one labelled piece in each tree.
        """
        if self._raw:  # a raw leaf is strewn about, so its pieces need not touch
            labels = np.where(labels, labels, self.commonest(labels, self.leaf, labels > 0))
        seeds = np.flatnonzero(labels)
        to_root = np.column_stack([seeds, np.full(len(seeds), self.count)])
        _, joined = unite(self.count + 1, np.concatenate([to_root, self.pairs]))
        trees, _ = unite(self.count, self.pairs[joined[len(seeds) :]])
        of_tree = np.zeros(self.count, labels.dtype)
        of_tree[trees[seeds]] = labels[seeds]
        return of_tree[trees]


def _overlay(leaves: Ints, carried: Ints, planes: Floats) -> Ints:
    if (int(leaves.max()) + 1) * (int(carried.max()) + 1) < 2**31:
        both = leaves * (carried.max() + 1) + carried
    else:
        both = crossed(leaves.ravel(), carried.ravel()).reshape(leaves.shape) + 1
    both = both.astype(np.int32, copy=False)
    make_connected(both, planes, 0)
    return np.asarray(both)
