"""A method's own clusters of samples: the leaves of the hierarchy."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.space import Clusters
from segtool.graph.hierarchy import Hierarchy


@dataclass(frozen=True)
class SampleLeaves:
    labels: Ints
    """Each sample's leaf."""
    anchors: Ints
    """The sample at or nearest to each leaf's mode."""
    priority: Floats
    """Of the leaves that unite, the one that ranks highest gives the cluster its mode."""
    modes: Floats | None = None
    hierarchy: Hierarchy | None = None
    """The method's own hierarchy, if it builds one."""


def coarsened(leaves: SampleLeaves, groups: Ints) -> SampleLeaves:
    """Merge each group of leaves into one, which keeps the mode of the highest priority."""
    tops = least_of_each(groups, -leaves.priority)
    modes = None if leaves.modes is None else leaves.modes[tops]
    return SampleLeaves(groups[leaves.labels], leaves.anchors[tops], leaves.priority[tops], modes)


def least_of_each(groups: Ints, values: Floats) -> Ints:
    """Find the index of the least value in each group."""
    order = np.lexsort([values, groups])
    return order[np.flatnonzero(np.diff(groups[order], prepend=-1))]


def around_modes(points: Floats, found: Clusters, priority: Floats) -> SampleLeaves:
    """Make leaves of clusters that have modes, each anchored at the sample nearest to its mode."""
    assert found.modes is not None
    anchors = least_of_each(found.labels, ((points - found.modes[found.labels]) ** 2).sum(axis=1))
    return SampleLeaves(found.labels, anchors, priority, found.modes)
