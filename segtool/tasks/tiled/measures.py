"""The measures of a mosaic's segments, a window at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from segtool.arrays import Array, Ints
from segtool.boxes import Box
from segtool.measure.region_table import RegionTable, region_table
from segtool.measure.scale import equivalent_diameters
from segtool.parallel import map_large, track
from segtool.tasks.tiled.run import TiledResult

# A segment is measured whole if it ends this near the tile in which it begins.
_MARGIN = 512


class Measures:
    """`large` holds the segments that no window does. They lack the measures of shape."""

    def __init__(self, result: TiledResult) -> None:
        self._result, mosaic = result, result.mosaic
        indices = range(len(mosaic.frames))
        crossing = _pooled(list(track(map_large(self._parts, indices), len(indices), "measures")))
        top, left = crossing["top"], crossing["left"]
        extents = np.column_stack([top, left, top + crossing["height"], left + crossing["width"]])
        self._windows = [frame.tile for frame in mosaic.frames]
        is_large = np.zeros(len(extents), bool)
        for row, (home, extent) in enumerate(
            zip(
                self._homes(crossing["label"]).tolist(),
                map(Box._make, extents.tolist()),
                strict=True,
            )
        ):
            if extent.clipped(mosaic.frames[home].tile.grown(_MARGIN, extent)) == extent:
                self._windows[home] = self._windows[home].joined(extent)
            else:
                is_large[row] = True
        self.large: RegionTable = {name: x[is_large] for name, x in crossing.items()}

    def labels(self, index: int) -> tuple[Box, Ints]:
        """A window with just the segments that begin in a tile, but for the large ones."""
        box = self._windows[index]
        labels = self._result.mosaic.window(box)
        present = np.union1d(labels[:, 1:][labels[:, 1:] != labels[:, :-1]], labels[:, 0])
        present = present[present > 0]
        own = present[(self._homes(present) == index) & ~np.isin(present, self.large["label"])]
        return box, labels * np.isin(labels, own)

    def table(self, index: int) -> RegionTable:
        box, labels = self.labels(index)
        source = self._result.source
        return region_table(labels, source.read(box), source.geo_for_measures, box[:2])

    def _homes(self, labels: Ints) -> Ints:
        """The tile in which each segment begins."""
        width, side = self._result.source.raster.right, self._result.side
        rows, columns = np.divmod(self._result.mosaic.firsts[labels - 1], width)
        return np.asarray(rows // side * math.ceil(width / side) + columns // side)

    def _parts(self, index: int) -> RegionTable:
        mosaic, source = self._result.mosaic, self._result.source
        labels, box = mosaic.tile(index), mosaic.frames[index].tile
        labels *= np.isin(labels, mosaic.crossing)
        return region_table(labels, source.read(box), source.geo_for_measures, box[:2], parts=True)


def _pooled(tables: Sequence[RegionTable]) -> RegionTable:
    """One row for each label, from the rows of its parts."""
    parts = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    labels, rows = np.unique(parts["label"], return_inverse=True)

    def total(values: Array) -> Array:
        return np.bincount(rows, values, len(labels))

    def mean(values: Array, weights: Array) -> Array:
        with np.errstate(invalid="ignore"):
            return np.asarray(total(np.where(weights > 0, values, 0) * weights) / total(weights))

    def extreme(choose: np.ufunc, values: Array) -> Array:
        result = np.empty(len(labels), values.dtype)
        result[rows] = values
        choose.at(result, rows, values)
        return result

    pooled: RegionTable = {"label": labels}
    for name, values in parts.items():
        kind, _, band = name.partition("_")
        weights = parts.get(f"count_{band}", parts["area"])
        if kind == "area":
            pooled[name] = total(values).astype(values.dtype)
            diameter = f"equivalent_diameter_{name.removesuffix('2')}"
            pooled[diameter] = equivalent_diameters(pooled[name], 2)
        elif kind in ("mean", "centroid"):
            pooled[name] = mean(values, weights)
        elif kind == "std":
            offsets = parts[f"mean_{band}"] - pooled[f"mean_{band}"][rows]
            pooled[name] = np.sqrt(mean(values**2 + offsets**2, weights))
        elif kind in ("min", "left", "top", "max"):
            pooled[name] = extreme(np.fmax if kind == "max" else np.fmin, values)
        elif start := {"width": "left", "height": "top"}.get(kind):
            pooled[name] = extreme(np.fmax, parts[start] + values) - pooled[start]
    return pooled
