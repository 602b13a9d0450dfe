"""The recipe of `segtool image --tile`: segment each tile, then join them on the region graph."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from segtool.boxes import Box
from segtool.errors import InputError
from segtool.io.classes import UserClass
from segtool.io.scratch import Scratch
from segtool.parallel import map_large, spreader, track
from segtool.parameters.image import ImageParameters
from segtool.parameters.image_files import ImageFiles
from segtool.registry import resolve
from segtool.registry.methods import METHODS
from segtool.segmentation.tiled.classes import ClassMosaic
from segtool.segmentation.tiled.graph import TileFrame
from segtool.segmentation.tiled.mosaic import Mosaic
from segtool.tasks.tiled.source import TileReader


@dataclass(frozen=True)
class TiledResult:
    source: TileReader
    mosaic: Mosaic
    side: int
    scratch: Scratch
    parameters: dict[str, Any]
    """Those really used."""
    warnings: list[str]
    specimen_area: int | None = None
    """When counting: the pixels that were searched."""
    classes: tuple[UserClass, ...] = ()


def segment_tiles(
    path: Path, parameters: ImageParameters, files: ImageFiles, side: int, scratch: Scratch
) -> TiledResult:
    source = TileReader(path, parameters, files)
    frames = [TileFrame(tile, source.raster) for tile in source.raster.tiles(side)]
    plan = resolve(METHODS[parameters.method].recipes["tiles"])(source, frames, parameters)
    tiles = track((spreader.get() or map_large)(plan.work, plan.items), len(frames), "tiles")
    mosaic: Mosaic
    if plan.classes:
        mosaic = ClassMosaic(frames, tiles, len(plan.classes), scratch)
    else:
        mosaic = Mosaic(frames, tiles, plan.min_size, scratch, exact=plan.exact)
    if mosaic.is_empty and not parameters.counts_objects:
        raise InputError("has no pixel with data; check its transparency, and any mask")

    area = mosaic.specimen_area if parameters.counts_objects else None
    levels = source.read(Box(0, 0, 1, 1)).levels_used()
    used = parameters.in_use() | plan.chosen | levels | {"tile": side}
    warnings = [*source.warnings, *plan.remarks(mosaic.count), *mosaic.notices]
    if not files.tile:
        warnings.append(f"is too large to hold whole, so it was done with --tile {side}")
    return TiledResult(source, mosaic, side, scratch, used, warnings, area, plan.classes)
