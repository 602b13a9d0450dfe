"""The outlines of segments that no window holds, traced by GDAL a line at a time."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import rasterio
from rasterio.features import shapes

from segtool.arrays import Ints
from segtool.boxes import Box
from segtool.io.formats.offline import offline

_BLOCK = 256


def long_outlines(
    read: Callable[[Box], Ints], raster: Box, side: int
) -> tuple[Ints, dict[int, list[list[Ints]]]]:
    """As `outlines` gives them. Memory grows with their length, since the copy is compressed."""
    height, width = raster.shape
    layout = {"width": width, "height": height, "count": 1, "dtype": "int32", "bigtiff": "yes"}
    # Flat blocks, so that the tracing's lines do not outgrow GDAL's cache.
    storage = {"tiled": True, "blockxsize": _BLOCK, "blockysize": 16, "compress": "zstd"}
    rings: list[Ints] = []
    segments: dict[int, list[list[Ints]]] = {}
    corners = 0
    with offline(), rasterio.MemoryFile() as file:
        with file.open(driver="GTiff", **layout, **storage) as copy:
            for box in raster.tiles(_BLOCK * math.ceil(side / _BLOCK)):
                copy.write(read(box), 1, window=((box.top, box.bottom), (box.left, box.right)))
        with file.open() as copy:
            for shape, label in shapes(rasterio.band(copy, 1)):
                if label:
                    segments.setdefault(int(label), []).append(polygon := [])
                    for number, points in enumerate(shape["coordinates"]):
                        rings.append(_wound(np.array(points[:-1], np.int64), shell=not number))
                        polygon.append(np.arange(corners, corners := corners + len(rings[-1])))
    return np.concatenate(rings), dict(sorted(segments.items()))


def _wound(ring: Ints, *, shell: bool) -> Ints:
    """A shell has a positive signed area, and a hole a negative one."""
    x, y = ring.T
    return ring if (x @ np.roll(y, -1) > y @ np.roll(x, -1)) == shell else ring[::-1]
