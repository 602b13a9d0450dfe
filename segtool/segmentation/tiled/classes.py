"""Tiles of classes as one label map. Their labels agree already, so no seam needs joining."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from segtool.arrays import Ints
from segtool.io.scratch import Scratch
from segtool.segmentation.teaching.novelty import novelty_notice
from segtool.segmentation.tiled.graph import TileFrame
from segtool.segmentation.tiled.mosaic import Mosaic


class ClassMosaic(Mosaic):
    def __init__(
        self,
        frames: Sequence[TileFrame],
        tiles: Iterable[tuple[Ints, list[float]]],
        count: int,
        scratch: Scratch,
    ) -> None:
        """Each tile comes with the strangeness of its blocks."""
        self.frames, self._scratch, self.count = frames, scratch, count
        every: list[float] = []
        nowhere, width = np.iinfo(np.int64).max, frames[0].raster.right
        self.firsts = np.full(count, nowhere)
        for index, (labels, strangeness) in enumerate(tiles):
            scratch["labels", index], tile = labels, frames[index].tile
            every += strangeness
            for label in np.flatnonzero(np.bincount(labels.ravel())[1:]).tolist():
                row, column = divmod(int(np.argmax(labels == label + 1)), tile.shape[1])
                first = (tile.top + row) * width + tile.left + column
                self.firsts[label] = min(self.firsts[label], first)
        self.crossing = np.flatnonzero(self.firsts < nowhere) + 1
        self.notices = novelty_notice(every)

    @property
    def is_empty(self) -> bool:
        return not len(self.crossing)

    def tile(self, index: int) -> Ints:
        return np.asarray(self._scratch["labels", index], np.int32)
