"""Which regions of different tiles are one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from segtool.arrays import Ints
from segtool.merge.hierarchy import unite


class Shared(NamedTuple):
    """A tile's regions that reach its seams, and the group that each forms with others."""

    regions: Ints
    groups: Ints

    def lookup(self, count: int) -> Ints:
        """For each of `count` regions its group, or a negative number of its own."""
        groups = -1 - np.arange(count)
        groups[self.regions] = self.groups
        return groups


class Seams:
    """Each tile names some pixels by their place in the raster. Most are named by several."""

    def __init__(self, places: Sequence[Ints]) -> None:
        every = np.concatenate(places)
        order = np.argsort(every, kind="stable")
        same = np.flatnonzero(np.diff(every[order]) == 0)
        self._twins = np.column_stack([order[same], order[same + 1]]).astype(np.int32)

    def match(self, labels: Sequence[Ints], *, vote: bool = False) -> tuple[list[Shared], int]:
        """From each tile's labels of those pixels, its shared regions; and the number of groups.

        With `vote`, for tiles that may disagree about a border, a match must cover most of one of
        the two regions' pixels. 0 matches nothing.
        """
        regions, nodes, count = [], [], 0
        for each in labels:
            own = np.unique(each[each > 0])
            regions.append(own)
            nodes.append(np.where(each > 0, own.searchsorted(each) + count, -1).astype(np.int32))
            count += len(own)
        pairs = np.concatenate(nodes)[self._twins]
        pairs = pairs[(pairs >= 0).all(axis=1)]
        if vote:
            sizes = np.bincount(pairs.ravel(), minlength=count)
            pairs, votes = np.unique(pairs, axis=0, return_counts=True)
            pairs = pairs[2 * votes > sizes[pairs].min(axis=1)]
        groups = unite(count, pairs)[0]
        parts = np.split(groups, np.cumsum([len(own) for own in regions])[:-1])
        return list(map(Shared, regions, parts)), int(groups.max(initial=-1)) + 1
