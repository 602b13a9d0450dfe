"""The tree that every merge produces."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.frozen import Frozen
from segtool.native import _core
from segtool.parallel import map_strips
from segtool.sorting import ranks, stable_order

_ROWS_AT_ONCE = 1 << 15


class Hierarchy(Frozen):
    """Leaves, from 0, and the order in which they unite. Its cuts are nested."""

    leaves: int
    pairs: Ints
    """K×2 int32. Merge k unites the clusters that hold the two leaves pairs[k]."""
    heights: Floats
    """What each merge costs, never decreasing."""
    natural: int
    """The number of clusters to take when none is asked for."""

    @classmethod
    def flat(cls, leaves: int) -> Hierarchy:
        """Make a hierarchy without merges."""
        return cls(leaves, np.empty((0, 2), np.int32), np.empty(0), leaves)

    @classmethod
    def single_linkage(cls, leaves: int, pairs: Ints, lengths: Floats) -> Hierarchy:
        """Unite along the shortest edges first (Kruskal). Its natural cut keeps every leaf."""
        order = stable_order(lengths)
        pairs = np.ascontiguousarray(pairs.take(order, axis=0), np.int32).reshape(-1, 2)
        _, joined = unite(leaves, pairs)
        return cls(leaves, pairs[joined], lengths[order[joined]].astype(np.float64), leaves)

    @property
    def fewest(self) -> int:
        """The clusters left after the last merge: more than one if the graph was in pieces."""
        return self.leaves - len(self.pairs)

    def cut(self, count: int | None = None) -> Ints:
        """Cut at the nearest possible count: each leaf's cluster, from 0 by first leaf."""
        count = self.natural if count is None else count
        return unite(self.leaves, self.pairs[: max(0, self.leaves - count)])[0]

    def count_at(self, threshold: float) -> int:
        """Count the clusters left by the merges that cost at most `threshold`."""
        return self.leaves - int(self.heights.searchsorted(threshold, side="right"))

    def natural_at(self, threshold: float) -> Hierarchy:
        return replace(self, natural=self.count_at(threshold))

    def natural_at_widest_gap(self, low: float, high: float) -> Hierarchy:
        """Put the natural cut in the widest gap between the heights from `low` to `high`."""
        steps = np.concatenate([[low], self.heights.clip(low, high), [high]])
        return replace(self, natural=self.leaves - int(np.diff(steps).argmax()))

    def regrown(self, count: int, pairs: Ints, heights: Floats) -> Hierarchy:
        """Keep the merges down to `count` clusters, and continue with these."""
        done = self.leaves - count
        rising = np.maximum.accumulate(np.concatenate([self.heights[:done], heights]))
        return replace(self, pairs=np.concatenate([self.pairs[:done], pairs]), heights=rising)

    def dendrogram(self) -> Ints:
        """List the two nodes that each merge unites. Merge k makes node `leaves` + k."""
        pairs = np.ascontiguousarray(self.pairs, np.int32)
        return _core.dendrogram(self.leaves, pairs).reshape(-1, 2)

    def node_sums(self, leaves: Floats, merges: Floats | None = None) -> Floats:
        """Sum a row for each leaf, and any for each merge, over every node of the dendrogram."""
        own = np.zeros((len(self.pairs), *leaves.shape[1:])) if merges is None else merges
        sums = np.concatenate([leaves, own])
        for node, (a, b) in enumerate(self.dendrogram().tolist(), self.leaves):
            sums[node] += sums[a] + sums[b]
        return sums

    def meeting_steps(self, pairs: Ints) -> Ints:
        """Find each pair's lowest common ancestor: the merge that unites them, or K if none."""
        return self.meeting_steps_of_rows(pairs[:, 1:], pairs[:, 0])[:, 0]

    def meeting_steps_of_rows(self, others: Ints, own: Ints | None = None) -> Ints:
        """The same for each row of `others` with its leaf in `own`, or else for row i with i."""
        tree = _core.MergeTree(self.leaves, np.ascontiguousarray(self.pairs, np.int32))
        leaves, steps = (
            np.arange(self.leaves) if own is None else own,
            np.empty(others.shape, np.int32),
        )

        def find(start: int, stop: int) -> None:
            a, b = (np.ascontiguousarray(x[start:stop], np.int32) for x in (leaves, others))
            tree.meeting_steps(a, b, steps[start:stop])

        map_strips(find, len(others), _ROWS_AT_ONCE)
        return steps

    def completed(self, sizes: Ints | Floats) -> Hierarchy:
        """Join the remaining clusters to the largest at infinite cost, the smallest first."""
        if self.fewest <= 1:
            return self
        pieces = self.cut(1)
        members = np.unique(pieces, return_index=True)[1]
        members = members[np.argsort(np.bincount(pieces, sizes), kind="stable")]
        last = np.column_stack([members[:-1], np.full(len(members) - 1, members[-1])])
        return replace(
            self,
            pairs=np.concatenate([self.pairs, last], dtype=np.int32),
            heights=np.concatenate([self.heights, np.full(len(last), np.inf)]),
        )


def unite(count: int, pairs: Ints) -> tuple[Ints, Mask]:
    """Join the pairs in order (union-find): each item's set, and which pairs united two sets."""
    joined = np.empty(len(pairs), bool)
    return _core.join_pairs(count, np.ascontiguousarray(pairs, np.int32), joined), joined


def crossed(first: Ints, second: Ints) -> Ints:
    """Intersect two labellings: number each combination that occurs, from 0."""
    return ranks(first.astype(np.int64) * (int(second.max(initial=0)) + 1) + second)[1]
