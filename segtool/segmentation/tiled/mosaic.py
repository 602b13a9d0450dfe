"""Tiles joined into one label map. Memory holds only their seams and a number for each segment."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.boxes import Box
from segtool.io.scratch import Scratch
from segtool.parallel import map_threads
from segtool.segmentation.tiled.graph import (
    NOWHERE,
    Choices,
    TileFrame,
    TileRegions,
    least_by,
    winners,
)
from segtool.segmentation.tiled.seams import Seams, Shared
from segtool.segmentation.tiled.tile import Tile


class _Rim(NamedTuple):
    """A tile's regions along its rim, with their sums and first pixels."""

    regions: Ints
    sums: Floats
    first: Ints


class Mosaic:
    """The label map of a tiled raster, equal to what `make_connected` gives on the whole."""

    count: int
    specimen_area = 0
    notices: tuple[str, ...] = ()
    crossing: Ints
    """The labels of the segments that may lie in more than one tile, rising."""

    def __init__(
        self,
        frames: Sequence[TileFrame],
        tiles: Iterable[Tile],
        min_size: int,
        scratch: Scratch,
        *,
        exact: bool,
    ) -> None:
        """Unless `exact`, two tiles may disagree about a few of the pixels that they share."""
        self.frames, self._scratch, self._min_size = frames, scratch, min_size
        self._indices = range(len(frames))
        self._rims: dict[int, _Rim] = {}
        self._join_clusters(tiles, exact)
        while self._absorb_specks():
            pass
        self._number()

    @property
    def is_empty(self) -> bool:
        return not self.count

    def tile(self, index: int) -> Ints:
        frame = self.frames[index]
        stored = self._scratch["labels", index][frame.tile.within(frame.box)]
        return np.asarray(self._scratch["numbers", index][stored])

    def window(self, box: Box) -> Ints:
        labels = np.empty(box.shape, np.int32)
        for index, (tile, _) in enumerate(self.frames):
            if min((part := tile.clipped(box)).shape) > 0:
                labels[part.within(box)] = self.tile(index)[part.within(tile)]
        return labels

    def _join_clusters(self, tiles: Iterable[Tile], exact: bool) -> None:
        """Store the tiles. Pieces that touch unite if other tiles show them to be one cluster."""
        rims, links, clusters = [], [], []
        for index, tile in enumerate(tiles):
            self._scratch.put_packed(("labels", index), tile.labels)
            self._scratch.put_packed(("graph", index), tile.graph)
            self.specimen_area += tile.specimen_area
            rims.append(tile.rim)
            links.append(tile.links)
            clusters.append(tile.link_clusters)
        among_clusters = Seams(links)
        self._seams = Seams(rims) if exact else among_clusters
        if not exact:  # then the links are just the rim
            among_clusters.keep_agreed(clusters)
        shared, _ = among_clusters.match(clusters)

        def join(index: int) -> None:
            regions, cluster_of = self._scratch["graph", index]
            pairs = regions.graph.pairs
            if cluster_of is not None:
                size = max(cluster_of.max(), shared[index].regions.max(initial=0)) + 1
                groups = shared[index].lookup(size)[cluster_of][pairs]
                pairs = pairs[groups[:, 0] == groups[:, 1]]
            self._keep(index, regions.joined(pairs, self._min_size))

        map_threads(join, self._indices, "seams")

    def _absorb_specks(self) -> bool:
        """Join every speck to a neighbour, once. Returns whether there was any."""
        shared, count = self._match()
        sums = np.concatenate([self._rims[index].sums for index in self._indices])
        groups = np.concatenate([each.groups for each in shared])
        totals = np.column_stack([np.bincount(groups, column, count) for column in sums.T])

        def choose(index: int) -> tuple[int, Choices]:
            """Choose neighbours in one tile, and return the choices that other tiles contest."""
            regions: TileRegions = self._scratch["graph", index]
            sums, group_of = regions.sums, shared[index].lookup(regions.graph.count)
            sums[shared[index].regions] = totals[shared[index].groups]
            choices = regions.choices(sums, group_of, self._min_size)
            on_seam = group_of[choices.specks] >= 0
            self._scratch["choices", index] = choices, on_seam
            disputed = choices._replace(specks=group_of[choices.specks])
            return len(on_seam), Choices(*(column[on_seam] for column in disputed))

        counts, disputed = zip(*map_threads(choose, self._indices, "specks"), strict=True)
        every = Choices(*map(np.concatenate, zip(*disputed, strict=True)))
        won = winners(every.specks, every.gaps, every.places, count)
        verdicts = np.split(won, np.cumsum([len(each.specks) for each in disputed])[:-1])

        def apply(index: int) -> None:
            choices, on_seam = self._scratch["choices", index]
            made = ~on_seam
            made[on_seam] = verdicts[index]
            pairs = np.column_stack([choices.specks, choices.neighbours])[made]
            self._keep(index, self._scratch["graph", index].joined(pairs, self._min_size))

        map_threads(apply, np.flatnonzero(counts).tolist(), "specks")
        return any(counts)

    def _number(self) -> None:
        """Number the segments from 1, in the order of their first pixels."""
        shared, count = self._match()
        first = np.concatenate([self._rims[index].first for index in self._indices])
        of_groups = least_by(np.concatenate([x.groups for x in shared]), first, count, NOWHERE)

        def inner_firsts(index: int) -> Ints:
            first = self._scratch["graph", index].first
            return np.delete(first, np.r_[0, shared[index].regions])

        real = of_groups[of_groups < NOWHERE]
        self.firsts: Ints = np.concatenate([real, *map_threads(inner_firsts, self._indices)])
        """The raster's flat index of each segment's first pixel."""
        self.firsts.sort()

        def number(index: int) -> None:
            regions: TileRegions = self._scratch["graph", index]
            regions.first[shared[index].regions] = of_groups[shared[index].groups]
            numbers = self.firsts.searchsorted(regions.first).astype(np.int32) + 1
            numbers[0] = 0
            self._scratch["numbers", index] = numbers[regions.graph.region_of_leaf]

        map_threads(number, self._indices)
        self.count, self.crossing = (
            len(self.firsts),
            np.sort(self.firsts.searchsorted(real)) + 1,
        )

    def _keep(self, index: int, regions: TileRegions) -> None:
        self._scratch["graph", index] = regions
        own = np.unique(regions.rim[regions.rim > 0])
        self._rims[index] = _Rim(regions.rim, regions.sums[own], regions.first[own])

    def _match(self) -> tuple[list[Shared], int]:
        return self._seams.match([self._rims[index].regions for index in self._indices])
