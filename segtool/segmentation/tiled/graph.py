"""One tile's piece of the region graph."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from segtool.arrays import Array, Floats, Ints, Mask
from segtool.boxes import Box
from segtool.graph.hierarchy import unite
from segtool.graph.label_maps import borders
from segtool.graph.region_graph import RegionGraph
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
        """Convert flat indices of the frame, or of another box, to those of the raster."""
        box = box or self.box
        rows, columns = np.divmod(indices.astype(np.int64), box.shape[1])
        return np.asarray((rows + box.top) * self.raster.right + columns + box.left)

    def rim(self) -> Ints:
        """List the flat indices of the frame's outermost pixels."""
        height, width = self.box.shape
        across, down = np.arange(width), np.arange(height) * width
        return np.unique(np.concatenate([across, across + down[-1], down, down + width - 1]))


class Choices(NamedTuple):
    """Specks, the neighbour that each would join, and the colour gap and place that rank them."""

    specks: Array
    neighbours: Array
    gaps: Array
    places: Array


@dataclass(frozen=True)
class TileRegions:
    """A tile's regions, from 1. Node 0 of the graph stands for no data."""

    graph: RegionGraph
    """Its sizes and nodes["colour"] cover the tile's own pixels. It has an edge for each pair of
    pixels that may still matter, and edges["place"] gives the order of a scan of the raster."""
    first: Ints
    """The raster's flat index of each region's first pixel in the tile."""
    rim: Ints
    """The region at each pixel by which it is matched with other tiles."""

    @classmethod
    def of(
        cls, frame: TileFrame, labels: Ints, planes: Floats, rim: Ints, min_size: int, flagged: Mask
    ) -> TileRegions:
        """Build the graph of a frame, with the edges that touch a speck or join two `flagged`."""
        own = np.zeros_like(labels)
        inner = frame.tile.within(frame.box)
        own[inner] = labels[inner]
        sums = np.zeros((len(flagged), len(planes) + 1))
        _core.add_region_sums(own, np.ascontiguousarray(planes), sums)

        flat, first = own.ravel(), np.full(len(sums), NOWHERE)
        starts = np.flatnonzero(np.r_[True, flat[1:] != flat[:-1]])
        np.minimum.at(first, flat[starts], starts)
        first[first < NOWHERE] = frame.places(first[first < NOWHERE])

        before, after = borders(labels)
        a, b = labels.take(before), labels.take(after)
        small = sums[:, 0] < min_size
        kept = small[a] | small[b] | (flagged[a] & flagged[b])
        before, after = before[kept], after[kept]
        edges = {"place": 2 * frame.places(after) + (after - before == labels.shape[1])}
        pairs, lengths = np.column_stack([a[kept], b[kept]]), np.ones(len(after), np.float32)
        leaves = np.arange(len(sums), dtype=np.int32)
        graph = RegionGraph(
            sums[:, 0], pairs, lengths, {"colour": sums[:, 1:]}, edges, None, leaves
        )
        return cls(graph, first, rim)

    @property
    def sums(self) -> Floats:
        """Each region's area, then its sum of each plane."""
        return np.column_stack([self.graph.sizes, self.graph.nodes["colour"]])

    def joined(self, pairs: Ints, min_size: int) -> TileRegions:
        """Unite these regions, and keep the edges that still touch a speck."""
        region = unite(self.graph.count, pairs)[0]
        graph = replace(self.graph.contract(region, keep_parallel=True), leaf_pairs=None)
        small = (graph.sizes < min_size)[graph.pairs]
        first = least_by(region, self.first, graph.count, NOWHERE)
        return TileRegions(graph.select(small[:, 0] | small[:, 1]), first, region[self.rim])

    def choices(self, sums: Floats, groups: Ints, min_size: int) -> Choices:
        """Choose each speck's neighbour exactly as `make_connected` does, from these `sums`."""
        a, b = np.concatenate([self.graph.pairs, self.graph.pairs[:, ::-1]]).T
        # A region that lies only in the frame's shared row or column has no area.
        able = (sums[:, 0] < min_size)[a] & (groups[a] != groups[b]) & (sums[a, 0] * sums[b, 0] > 0)
        a, b, places = a[able], b[able], np.tile(self.graph.edges["place"], 2)[able]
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
    """Mark each group's least gap. Ties go to the earliest place."""
    best = gaps == least_by(groups, gaps, count, np.inf)[groups]
    return np.asarray(
        best & (places == least_by(groups[best], places[best], count, NOWHERE)[groups])
    )
