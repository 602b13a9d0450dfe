"""The tree that every merge produces."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.native import _core


@dataclass(frozen=True)
class Hierarchy:
    """Leaves, from 0, and the order in which they unite. Its cuts are nested."""

    leaves: int
    pairs: Ints
    """K×2 int32. Merge k unites the clusters that hold the two leaves pairs[k]."""
    heights: Floats
    """What each merge costs, never decreasing."""
    natural: int
    """The number of clusters to take when none is asked for."""

    @classmethod
    def single_linkage(cls, leaves: int, pairs: Ints, lengths: Floats) -> Hierarchy:
        """Unite along the shortest edges first (Kruskal). Its natural cut keeps every leaf."""
        order = np.argsort(lengths, kind="stable")
        pairs = np.ascontiguousarray(pairs[order], np.int32).reshape(-1, 2)
        _, joined = unite(leaves, pairs)
        return cls(leaves, pairs[joined], lengths[order[joined]].astype(np.float64), leaves)

    @property
    def fewest(self) -> int:
        """The clusters left after the last merge: more than one if the graph was in pieces."""
        return self.leaves - len(self.pairs)

    def cut(self, count: int | None = None) -> Ints:
        """Each leaf's cluster, from 0 in order of first leaf, for the nearest possible count."""
        count = self.natural if count is None else count
        return unite(self.leaves, self.pairs[: max(0, self.leaves - count)])[0]

    def count_at(self, threshold: float) -> int:
        """The clusters left by the merges that cost at most `threshold`."""
        return self.leaves - int(self.heights.searchsorted(threshold, side="right"))

    def natural_at(self, threshold: float) -> Hierarchy:
        return replace(self, natural=self.count_at(threshold))

    def natural_at_widest_gap(self, low: float, high: float) -> Hierarchy:
        """Prefer the count that survives the widest range of thresholds from `low` to `high`."""
        steps = np.concatenate([[low], self.heights.clip(low, high), [high]])
        return replace(self, natural=self.leaves - int(np.diff(steps).argmax()))

    def meeting_steps(self, pairs: Ints) -> Ints:
        """The merge that first puts each pair of leaves in one cluster, or K if none does."""
        # Smaller clusters go under larger ones, so no leaf lies more than log M links deep.
        never = len(self.pairs)
        above, sizes, steps = list(range(self.leaves)), [1] * self.leaves, [never] * self.leaves
        for step, (a, b) in enumerate(self.pairs.tolist()):
            while above[a] != a or above[b] != b:
                a, b = above[a], above[b]
            small, large = (a, b) if sizes[a] < sizes[b] else (b, a)
            above[small], steps[small] = large, step
            sizes[large] += sizes[small]
        parent, linked = np.array(above), np.array(steps)
        ends, met = pairs.T.copy(), np.zeros(len(pairs), np.int64)
        while len(open_ := np.flatnonzero((ends[0] != ends[1]) & (met < never))):
            earlier = linked[ends[:, open_]].argmin(axis=0)
            met[open_] = linked[ends[earlier, open_]]
            ends[earlier, open_] = parent[ends[earlier, open_]]
        return met

    def completed(self, sizes: Ints | Floats) -> Hierarchy:
        """Go on to one cluster at infinite cost, the smallest pieces joining the largest first."""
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
    """Each item's set once the pairs are joined in order, and which pairs united two sets."""
    joined = np.empty(len(pairs), bool)
    return _core.join_pairs(count, np.ascontiguousarray(pairs, np.int32), joined), joined
