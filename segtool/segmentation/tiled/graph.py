"""One tile's piece of the region graph."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from segtool.arrays import Array, Floats, Ints, Mask
from segtool.boxes import Box
from segtool.graph.hierarchy import unite
from segtool.graph.label_maps import borders
from segtool.native import _core

NOWHERE = np.iinfo(np.int64).max


class TileFrame(NamedTuple):
    tile: Box
    raster: Box

    @property
    def box(self) -> Box:
        return self.tile.grown(
            1, self.raster._replace(bottom=self.tile.bottom, right=self.tile.right)
        )

    def places(self, indices: Ints, box: Box | None = None) -> Ints:
        """The raster's flat indices for those of the frame, or of another box."""
        box = box or self.box
        rows, columns = np.divmod(indices.astype(np.int64), box.shape[1])
        return np.asarray((rows + box.top) * self.raster.right + columns + box.left)

    def rim(self) -> Ints:
        """The flat indices of the frame's outermost pixels."""
        height, width = self.box.shape
        across, down = np.arange(width), np.arange(height) * width
        return np.unique(np.concatenate([across, across + down[-1], down, down + width - 1]))


class Choices(NamedTuple):
    """Specks, the neighbour that each would join, and what ranks rival choices."""

    specks: Array
    neighbours: Array
    gaps: Array
    places: Array


@dataclass(frozen=True)
class TileGraph:
    """Regions count from 1. Row 0 of each array stands for no data."""

    region_of_label: Ints
    """Leads from the labels that the tile was stored with to the present regions."""
    sums: Floats
    """The area and the sum of each plane, over the tile's own pixels."""
    first: Ints
    """The raster's flat index of each region's first pixel in the tile."""
    pairs: Ints
    """Regions that touch, as often as they do, but only where that may still matter."""
    places: Ints
    """The order in which a scan of the whole raster would meet those places."""
    rim: Ints
    """The region at each pixel by which it is matched with other tiles."""

    @classmethod
    def of(
        cls, frame: TileFrame, labels: Ints, planes: Floats, rim: Ints, min_size: int, also: Mask
    ) -> TileGraph:
        """`labels` and `planes` cover the frame. Pairs stay that hold a speck, or two `also`."""
        own = np.zeros_like(labels)
        inner = frame.tile.within(frame.box)
        own[inner] = labels[inner]
        sums = np.zeros((len(also), len(planes) + 1))
        _core.add_region_sums(own, np.ascontiguousarray(planes), sums)

        flat, first = own.ravel(), np.full(len(sums), NOWHERE)
        starts = np.flatnonzero(np.r_[True, flat[1:] != flat[:-1]])
        np.minimum.at(first, flat[starts], starts)
        first[first < NOWHERE] = frame.places(first[first < NOWHERE])

        before, after = borders(labels)
        a, b = labels.take(before), labels.take(after)
        small = sums[:, 0] < min_size
        kept = small[a] | small[b] | (also[a] & also[b])
        before, after = before[kept], after[kept]
        places = 2 * frame.places(after) + (after - before == labels.shape[1])
        pairs = np.column_stack([a[kept], b[kept]])
        return cls(np.arange(len(sums), dtype=np.int32), sums, first, pairs, places, rim)

    def joined(self, pairs: Ints, min_size: int) -> TileGraph:
        """The graph once those regions have united."""
        region = unite(len(self.sums), pairs)[0]
        sums: Array = np.column_stack([np.bincount(region, column) for column in self.sums.T])
        first = least_by(region, self.first, len(sums), NOWHERE)
        pairs = region[self.pairs]
        small = (sums[:, 0] < min_size)[pairs]
        kept = (pairs[:, 0] != pairs[:, 1]) & (small[:, 0] | small[:, 1])
        labels, rim = region[self.region_of_label], region[self.rim]
        return TileGraph(labels, sums, first, pairs[kept], self.places[kept], rim)

    def choices(self, sums: Floats, groups: Ints, min_size: int) -> Choices:
        """The rule of `make_connected`, to the bit, given the sums over the whole raster."""
        a, b = np.concatenate([self.pairs, self.pairs[:, ::-1]]).T
        # A region that only one tile sees, and that in its frame alone, has no area.
        able = (sums[:, 0] < min_size)[a] & (groups[a] != groups[b]) & (sums[a, 0] * sums[b, 0] > 0)
        a, b, places = a[able], b[able], np.tile(self.places, 2)[able]
        own, other, scaled = sums[a, 0], sums[b, 0], np.zeros(len(a))
        for column in sums.T[1:]:
            scaled += (column[a] * other - column[b] * own) ** 2
        gaps = (scaled / (own * other * own * other)).astype(np.float32)
        best = winners(a, gaps, places, len(sums))
        return Choices(a[best], b[best], gaps[best], places[best])


def least_by(groups: Ints, values: Array, count: int, start: float) -> Array:
    least = np.full(count, start, values.dtype)
    np.minimum.at(least, groups, values)
    return least


def winners(groups: Ints, gaps: Floats, places: Ints, count: int) -> Mask:
    """Those with the least gap of their group and, among equals, the earliest place."""
    best = gaps == least_by(groups, gaps, count, np.inf)[groups]
    return np.asarray(
        best & (places == least_by(groups[best], places[best], count, NOWHERE)[groups])
    )
