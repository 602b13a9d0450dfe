"""Samples linked to parents. Cutting the long links leaves the clusters."""

from __future__ import annotations

import math

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.frozen import Frozen
from segtool.native import _core


class Clusters(Frozen):
    labels: Ints
    """Each sample's cluster, from 0."""
    roots: Ints | None = None
    """The sample at each cluster's mode, for methods that move from sample to sample."""
    modes: Floats | None = None
    """The coordinates of each cluster's mode, for methods that move between samples."""

    @property
    def count(self) -> int:
        return int(self.labels.max(initial=-1)) + 1


class Forest(Frozen):
    parent: Ints
    """int32. A root is its own parent."""
    length2: Floats
    """float32: the squared length of each link, infinite at roots."""

    @classmethod
    def of_parents(cls, parent: Ints) -> Forest:
        """A forest whose links have no length."""
        return cls(parent.astype(np.int32), np.zeros(len(parent), np.float32))

    def cut(self, tau: float = math.inf) -> Clusters:
        """The trees that links of at most `tau` hold together, in order of first sample. O(N)."""
        labels = np.empty(len(self.parent), np.int32)
        roots = _core.label_trees(self.parent, self.length2, squared(tau), labels)
        return Clusters(labels, roots=roots)


def squared(length: float) -> float:
    """A limit for float32 squared lengths, below the infinity that marks a root."""
    return min(length * length, 1e38)
