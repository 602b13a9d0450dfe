"""What every method and merge end in: fine clusters, and a hierarchy to cut."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from segtool.arrays import Ints
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.label_maps import relabelled


class Partition:
    """`leaves` has any shape, and gives each sample's leaf from 1, or 0 for none.

    Many runs never cut, so `merges` may be a function that is called when it is first needed.
    """

    def __init__(self, leaves: Ints, merges: Hierarchy | Callable[[], Hierarchy]) -> None:
        self.leaves, self._merges = leaves, merges

    @property
    def hierarchy(self) -> Hierarchy:
        if not isinstance(self._merges, Hierarchy):
            self._merges = self._merges()
        return self._merges

    def complete_hierarchy(self) -> Hierarchy:
        """Extend the hierarchy to unite the parts that no merge links."""
        if self.hierarchy.fewest <= 1:
            return self.hierarchy
        return self.hierarchy.completed(np.bincount(self.leaves.ravel())[1:])

    def count_at(self, threshold: float | None = None) -> int:
        """Count the clusters at a threshold, or at the natural cut."""
        return self.hierarchy.natural if threshold is None else self.hierarchy.count_at(threshold)

    def groups(self, count: int) -> Ints:
        """Cut into `count` clusters, and give each leaf's, from 0. Cuts are nested."""
        return self.complete_hierarchy().cut(count)

    def cut(self, count: int) -> Ints:
        """Cut into `count` clusters, and give each sample's, from 1, in the shape of `leaves`."""
        return relabelled(self.leaves, self.groups(count))
