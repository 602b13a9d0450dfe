"""How each method is applied to tiles. A recipe decides what must hold for the whole raster."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from segtool.arrays import Ints
from segtool.boxes import Box
from segtool.engine.space import Window
from segtool.features.lab import lab_planes
from segtool.io.classes import UserClass
from segtool.io.pixels import Pixels
from segtool.parallel import map_large, track
from segtool.parameters.image import ImageParameters
from segtool.segmentation.tiled.graph import TileFrame
from segtool.segmentation.tiled.refine import GROUND_CELL, GROUND_REACH, refined
from segtool.segmentation.tiled.tile import Tile, quick_shift_halo, quick_shift_tile, tile_of
from segtool.tasks.tiled.source import TileReader

if TYPE_CHECKING:
    from segtool.segmentation.counting.counter import Counter

# How far, in its own pixels, a reduced copy's labels bear on the enlarged ones.
_ENLARGING_REACH = 8
_LEAST_REDUCED_SIDE = 512


class TilePlan(NamedTuple):
    work: Callable[[Any], Any]
    """Gives a Tile, or what ClassMosaic takes. It can be pickled, as can each of `items`."""
    items: list[Any]
    min_size: int
    exact: bool = True
    """Whether two tiles always agree about the pixels that they share."""
    chosen: dict[str, Any] = {}  # noqa: RUF012
    remarks: Callable[[int], tuple[str, ...]] = lambda count: ()
    """What there is to say once the number of segments is known."""
    classes: tuple[UserClass, ...] = ()
    """A model's, if the labels stand for them."""


def run_quick_shift(
    source: TileReader, frames: list[TileFrame], parameters: ImageParameters
) -> TilePlan:
    return TilePlan(partial(_quick_shift, source, parameters), frames, parameters.least_area)


def _quick_shift(source: TileReader, parameters: ImageParameters, frame: TileFrame) -> Tile:
    assert parameters.tau and parameters.ratio is not None and parameters.smooth is not None
    window = Window(float(parameters.bandwidth or 0), parameters.window == "flat")
    tau, blur = parameters.tau[0], int(4 * parameters.smooth + 0.5)
    box = frame.tile.grown(quick_shift_halo(window, tau) + blur, frame.raster)
    planes = lab_planes(source.read(box), parameters.ratio, parameters.smooth)
    min_size = None if parameters.raw else parameters.least_area
    return quick_shift_tile(frame, planes, box, window, tau, min_size)


def count_objects(
    source: TileReader, frames: list[TileFrame], parameters: ImageParameters
) -> TilePlan:
    """Estimate from the raster's busiest windows, and count each tile with its halo."""
    from segtool.segmentation.counting.counter import Counter

    return counting_plan(source, frames, Counter.of_windows(source.read, source.raster, parameters))


def counting_plan(source: TileReader, frames: list[TileFrame], counter: Counter) -> TilePlan:
    from segtool.tasks.image.counting import notices

    work = partial(_count, source, counter)
    return TilePlan(work, frames, 0, False, counter.chosen, partial(notices, counter))


def _count(source: TileReader, counter: Counter, frame: TileFrame) -> Tile:
    box = counter.with_halo(frame.tile)
    pixels = counter.specimen.within(source.read(box), box)
    labels = counter.count(pixels, box)[frame.box.within(box)]
    tile = tile_of(frame, labels, np.empty((0, *labels.shape), np.float32), None)
    if pixels.valid is None:
        return tile._replace(specimen_area=math.prod(frame.tile.shape))
    return tile._replace(specimen_area=int(np.count_nonzero(pixels.valid[frame.tile.within(box)])))


def find_regions(
    source: TileReader, frames: list[TileFrame], parameters: ImageParameters
) -> TilePlan:
    """Segment a copy as large as a tile, and refine its borders in each tile."""
    from segtool.tasks.image.segmentation import first_cut
    from segtool.tasks.image.tree import SegmentTree

    raster, side = source.raster, max(*frames[0].tile.shape, _LEAST_REDUCED_SIDE)
    factor = 2 ** max(0, math.ceil(math.log2(math.sqrt(math.prod(raster.shape)) / side)))
    reduced = replace(parameters, min_size=max(parameters.least_area // factor**2, 1))
    found = first_cut(SegmentTree.grow(_reduced(source, factor, side), reduced), None)

    # A cut that was asked for keeps its count. Otherwise small objects are sought at full size.
    salient = factor > 1 and parameters.segments in (None, ("auto",)) and not parameters.threshold
    least_object = parameters.least_area if salient else None
    margin = max(_ENLARGING_REACH * factor, GROUND_REACH * salient)
    unit = max(factor, GROUND_CELL)

    def item(frame: TileFrame) -> tuple[TileFrame, Box, Ints]:
        box = frame.tile.grown(margin, raster).reduced(unit).enlarged(unit)
        small = box.reduced(factor)
        return frame, box, _padded(found.labels[small.slices], small.shape)

    def remarks(count: int) -> tuple[str, ...]:
        asked = (parameters.segments or [None])[0]
        changed = f"has {count:,} segments, not {asked}, as tiles refine the cut of a reduced copy"
        return (*found.warnings, *[changed] * (isinstance(asked, int) and asked != count))

    speck = max(parameters.least_area, factor**2 * (factor > 1) * parameters.least_area // 2)
    chosen = found.parameters | {"min_size": parameters.min_size}
    work = partial(_refine, source, speck, least_object)
    min_size = parameters.least_area if salient else speck
    return TilePlan(work, list(map(item, frames)), min_size, False, chosen, remarks)


def _reduced(source: TileReader, factor: int, side: int) -> Pixels:
    """Average the data in each square of `factor` pixels."""
    corner, small = source.read(Box(0, 0, 1, 1)), source.raster.reduced(factor)
    values = np.zeros((*small.shape, corner.values.shape[2]), corner.values.dtype)
    valid = np.zeros(small.shape, bool)

    def reduce(box: Box) -> None:
        pixels = source.read(box)
        present = np.ones(box.shape, bool) if pixels.valid is None else pixels.valid
        sums, counts = (_block_sums(x, factor) for x in (pixels.values, present))
        values[box.reduced(factor).slices] = np.rint(sums / counts.clip(1)[..., None])
        valid[box.reduced(factor).slices] = counts > 0

    boxes = source.raster.tiles(factor * math.ceil(side / factor))
    list(track(map_large(reduce, boxes), len(boxes), "reducing"))
    return Pixels(values, None if valid.all() else valid)


def _block_sums(array: Any, factor: int) -> Any:
    for axis in (0, 1):
        array = np.add.reduceat(array, np.arange(0, array.shape[axis], factor), axis, np.int64)
    return array


def _padded(array: Any, shape: tuple[int, int]) -> Any:
    beyond = np.subtract(shape, array.shape[-2:])
    return np.pad(array, [(0, 0)] * (array.ndim - 2) + [(0, n) for n in beyond], "edge")


def _refine(
    source: TileReader, speck: int, least_object: int | None, item: tuple[TileFrame, Box, Ints]
) -> Tile:
    frame, box, small = item
    planes = _padded(lab_planes(source.read(box.clipped(frame.raster))), box.shape)
    labels, framed = refined(small, planes, speck, least_object), frame.box.within(box)
    min_size = speck if least_object is None else least_object
    return tile_of(frame, labels[framed], planes[:, *framed], min_size)
