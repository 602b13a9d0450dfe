"""Matching the regions of neighbouring tiles along their seams."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from segtool.arrays import Ints, Mask
from segtool.graph.hierarchy import unite


class Shared(NamedTuple):
    """A tile's regions that reach its seams, and the group that each forms with others."""

    regions: Ints
    groups: Ints

    def lookup(self, count: int) -> Ints:
        """Map each of `count` regions to its group, or to a negative number of its own."""
        groups = -1 - np.arange(count)
        groups[self.regions] = self.groups
        return groups


class Seams:
    """The pixels that several tiles share, found by their places in the raster."""

    def __init__(self, places: Sequence[Ints]) -> None:
        every = np.concatenate(places)
        order = np.argsort(every, kind="stable")
        new = np.r_[True, np.diff(every[order]) != 0]
        first = np.flatnonzero(new)[new.cumsum() - 1]
        self._twins = np.column_stack([order[first[~new]], order[~new]]).astype(np.int32)

    def keep_agreed(self, labels: Sequence[Ints]) -> None:
        """Drop the matches on which two tiles, which may place a border differently, disagree.

        A match must cover most of what each of its two regions has on that seam, or most of the
        stretch that each has there: one tile may see as one region what the other sees in pieces.
        """
        tiles = np.repeat(np.arange(len(labels)), [len(each) for each in labels])[self._twins]
        seams = _counted(tiles[:, 0] << 32 | tiles[:, 1])[0]
        along = np.argsort(seams, kind="stable")
        twins, seams = self._twins[along], seams[along]
        regions = [seams << 32 | x + 1 for x in _nodes(labels)[1][twins].T.astype(np.int64)]
        stretches = [np.cumsum(np.diff(x, prepend=0) != 0) for x in regions]
        self._twins = twins[_is_majority(*regions) | _is_majority(*stretches)]

    def match(self, labels: Sequence[Ints]) -> tuple[list[Shared], int]:
        """Group the regions that share a pixel: each tile's Shared, and the number of groups."""
        regions, nodes = _nodes(labels)
        pairs, ends = nodes[self._twins], np.cumsum([len(own) for own in regions])
        groups = unite(int(ends[-1]), pairs[(pairs >= 0).all(axis=1)])[0]
        shared = map(Shared, regions, np.split(groups, ends[:-1]))
        return list(shared), int(groups.max(initial=-1)) + 1


def _nodes(labels: Sequence[Ints]) -> tuple[list[Ints], Ints]:
    """List each tile's distinct labels, and index every pixel into all of them; label 0 gets -1."""
    regions, nodes, count = [], [], 0
    for each in labels:
        regions.append(own := np.unique(each[each > 0]))
        nodes.append(np.where(each > 0, own.searchsorted(each) + count, -1).astype(np.int32))
        count += len(own)
    return regions, np.concatenate(nodes)


def _is_majority(first: Ints, second: Ints) -> Mask:
    """Test where a pair of keys accounts for most of the occurrences of both."""
    (a, of_a), (b, of_b) = _counted(first), _counted(second)
    return np.asarray(2 * _counted(a << 32 | b)[1] > np.maximum(of_a, of_b))


def _counted(keys: Ints) -> tuple[Ints, Ints]:
    """Rank the keys, and count how often each occurs."""
    _, ranks, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return ranks, counts[ranks]
