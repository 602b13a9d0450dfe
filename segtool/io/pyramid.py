"""Label maps of any size, as tiled TIFF with overviews. Memory holds a few windows at a time."""

from __future__ import annotations

import io
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile

from segtool.arrays import Array
from segtool.boxes import Box
from segtool.io.atomic import atomic_path
from segtool.io.formats.pixel_size import pyramid_scale_tags
from segtool.io.georeference import Georeference
from segtool.io.scratch import Scratch
from segtool.parallel import map_large, map_threads, track

_BLOCK = 256
_MOST_IN_PLAIN_TIFF = 4e9
# GeoTIFF's, GDAL's no-data value, and RPCs.
_MAP_TAGS = {33550, 33922, 34264, 34735, 34736, 34737, 42113, 50844}


def write_pyramid(
    path: Path,
    read: Callable[[Box], Array],
    raster: Box,
    side: int,
    dtype: type[np.unsignedinteger[Any]],
    geo: Georeference | None,
    scratch: Scratch,
    spacing: tuple[float, ...] | None = None,
    unit: str | None = None,
) -> None:
    """Write a tiled TIFF from windows of about `side`. An overview takes every second pixel."""
    sizes: list[int] = []

    def store(level: int, window: Box, labels: Array) -> None:
        for box in window.tiles(_BLOCK):
            block = np.zeros((_BLOCK, _BLOCK), dtype)
            block[box.within(box)] = labels[box.within(window)]
            scratch[level, box.top, box.left] = data = imagecodecs.deflate_encode(block, level=1)
            sizes.append(len(data))

    def halve(box: Box) -> None:
        """Subsample up to four blocks of the last level into one of the next."""
        source = Box(*(2 * edge for edge in box)).clipped(levels[-1])
        labels = np.empty(source.shape, dtype)
        for part in source.tiles(_BLOCK):
            data = imagecodecs.deflate_decode(scratch[len(levels) - 1, part.top, part.left])
            block = np.frombuffer(data, dtype).reshape(_BLOCK, _BLOCK)
            labels[part.within(source)] = block[part.within(part)]
        store(len(levels), box, labels[::2, ::2])

    windows, levels = raster.tiles(_BLOCK * math.ceil(side / _BLOCK)), [raster]
    list(track(map_large(lambda x: store(0, x, read(x)), windows), len(windows), "labels"))
    while max(levels[-1].shape) > _BLOCK:
        smaller = Box(*(math.ceil(edge / 2) for edge in levels[-1]))
        map_threads(halve, smaller.tiles(_BLOCK), "overviews")
        levels.append(smaller)

    large = sum(sizes) > _MOST_IN_PLAIN_TIFF
    with atomic_path(path) as draft, tifffile.TiffWriter(draft, bigtiff=large) as tiff:
        for number, level in enumerate(levels):
            tiff.write(
                (scratch[number, box.top, box.left] for box in level.tiles(_BLOCK)),
                shape=level.shape,
                dtype=dtype,
                tile=(_BLOCK, _BLOCK),
                compression="zlib",
                photometric="minisblack",
                subfiletype=int(number > 0),
                metadata=None,
                extratags=_map_tags(geo) if geo and not number else (),
                **({} if geo or number else pyramid_scale_tags(spacing, unit)),
            )
    if geo:
        from segtool.io.crs import write_side_file

        write_side_file(path, geo.crs)


def _map_tags(geo: Georeference) -> list[Any]:
    """Get GeoTIFF tags from GDAL, which cannot write the file itself: it ignores a full disk."""
    import rasterio

    from segtool.io.formats.offline import offline

    size = {"width": 1, "height": 1, "count": 1, "dtype": "uint8", "nodata": 0}
    with offline(), rasterio.MemoryFile() as file:
        file.open(driver="GTiff", **size, **geo.profile()).close()
        with tifffile.TiffFile(io.BytesIO(file.read())) as tiff:
            return [tag.astuple() for tag in tiff.pages.first.tags if tag.code in _MAP_TAGS]
