"""The region graph of the intersection of a frame's leaves with the propagated labels."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Array, Floats, Ints
from segtool.graph.hierarchy import crossed, unite
from segtool.graph.label_maps import make_connected
from segtool.graph.region_graph import RegionGraph
from segtool.sorting import stable_order
from segtool.temporal.tracking.constants import TRACKING
from segtool.temporal.tracking.frame_segmentation import FrameSegmentation


class Fragments:
    """Connected regions, each within one leaf and one propagated label. Arrays have a row each."""

    def __init__(self, frame: FrameSegmentation, propagated: Ints) -> None:
        self.frame = frame
        labels = _intersection(frame.leaves, propagated, frame.planes)
        graph = RegionGraph.of_label_map(labels, colour=frame.planes)
        pixel = np.empty(graph.count + 1, np.intp)
        pixel[labels.ravel()] = np.arange(labels.size)
        self.propagated: Ints = propagated.take(pixel[1:])
        self.leaf: Ints = frame.leaves.take(pixel[1:]) - 1
        self.segment, self.finer = (
            (cut[self.leaf] for cut in frame.cuts) if frame.cuts else (self.leaf * 0, self.leaf * 0)
        )
        """In a frame without cuts, every fragment is in segment 0."""

        contrasts = np.linalg.norm(graph.differences(graph.means("colour")), axis=1)
        borders = sum(~graph.is_inner(level) for level in (self.leaf, self.finer, self.segment))
        order = stable_order((contrasts + 1) * TRACKING.border_penalty**borders)
        self.graph = graph.select(order)
        """Its edges are sorted by rising cost."""
        self.contrasts: Floats = contrasts[order]
        """The distance in Lab across each edge."""

    def components(self, labels: Ints) -> Ints:
        """Number the connected components of a labelling. A raw label counts as connected."""
        if self.frame.raw:
            return labels
        return unite(self.graph.count, self.graph.pairs[self.graph.is_inner(labels)])[0]

    def group_sum(self, groups: Ints, values: Array | float = 1) -> Floats:
        """Give each fragment the sum of `values` over the pixels of its group."""
        return np.asarray(np.bincount(groups, self.graph.sizes * values)[groups], np.float64)

    def group_mean(self, groups: Ints, values: Array) -> Floats:
        return self.group_sum(groups, values) / self.group_sum(groups)

    def majority(self, labels: Ints, groups: Ints, votes: Array | float = 1) -> Ints:
        """Give each fragment the label with the most votes among the pixels of its group."""
        order = np.lexsort([labels, self.group_sum(crossed(groups, labels), votes)])
        winners = np.empty(groups.max() + 1, labels.dtype)
        winners[groups[order]] = labels[order]
        return winners[groups]

    def fill_unlabelled(self, labels: Ints) -> Ints:
        """Replace label 0 by a seeded watershed: a minimum spanning forest with one seed a tree."""
        if self.frame.raw:  # the fragments of a raw leaf need not touch
            labels = np.where(labels, labels, self.majority(labels, self.leaf, labels > 0))
        count, pairs = self.graph.count, self.graph.pairs
        seeds = np.flatnonzero(labels)
        to_root = np.column_stack([seeds, np.full(len(seeds), count)])
        _, joined = unite(count + 1, np.concatenate([to_root, pairs]))
        trees, _ = unite(count, pairs[joined[len(seeds) :]])
        of_tree = np.zeros(count, labels.dtype)
        of_tree[trees[seeds]] = labels[seeds]
        return of_tree[trees]


def _intersection(first: Ints, second: Ints, planes: Floats) -> Ints:
    """Label the connected components of the intersection of two label maps."""
    if (int(first.max()) + 1) * (int(second.max()) + 1) < 2**31:  # which saves a sort
        both = first * (second.max() + 1) + second
    else:
        both = crossed(first.ravel(), second.ravel()).reshape(first.shape) + 1
    both = both.astype(np.int32, copy=False)
    make_connected(both, planes, 0)
    return np.asarray(both)
