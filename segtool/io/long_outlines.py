"""The outlines of segments that no window holds, traced by GDAL a line at a time."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable

import numpy as np
import rasterio
from rasterio.features import shapes

from segtool.arrays import Ints
from segtool.boxes import Box
from segtool.io.formats.offline import offline
from segtool.io.outlines import Outlines

_BLOCK = 256


def long_outlines(read: Callable[[Box], Ints], raster: Box, side: int) -> Outlines:
    """Trace a compressed copy of the labels, so that memory grows with the outlines' length."""
    height, width = raster.shape
    layout = {"width": width, "height": height, "count": 1, "dtype": "int32", "bigtiff": "yes"}
    # Flat blocks, so that the tracing's lines do not outgrow GDAL's cache.
    storage = {"tiled": True, "blockxsize": _BLOCK, "blockysize": 16, "compress": "zstd"}
    corners, rings = array("i"), array("q")
    with offline(), rasterio.MemoryFile() as file:
        with file.open(driver="GTiff", **layout, **storage) as copy:
            for box in raster.tiles(_BLOCK * math.ceil(side / _BLOCK)):
                copy.write(read(box), 1, window=((box.top, box.bottom), (box.left, box.right)))
        with file.open() as copy:
            for piece, (shape, label) in enumerate(shapes(rasterio.band(copy, 1))):
                for number, points in enumerate(shape["coordinates"] if label else ()):
                    ring = _wound(np.array(points[:-1], np.int64), shell=not number)
                    corners.extend(ring.ravel().tolist())
                    rings.extend((len(ring), piece, int(label)))
    return Outlines.of(np.reshape(corners, (-1, 2)), *np.reshape(rings, (-1, 3)).T)


def _wound(ring: Ints, *, shell: bool) -> Ints:
    """A shell has a positive signed area, and a hole a negative one."""
    x, y = ring.T
    return ring if (x @ np.roll(y, -1) > y @ np.roll(x, -1)) == shell else ring[::-1]
