"""An image's rows in the table of `--summary`: one for each cut."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from segtool.arrays import Ints
from segtool.boxes import Box
from segtool.errors import InputError
from segtool.io.georeference import Georeference
from segtool.io.pixels import Pixels, preview
from segtool.measure.scale import PixelScale
from segtool.measure.shapes import mean_values
from segtool.measure.summary import RegionSizes
from segtool.parameters.image import ImageParameters
from segtool.parameters.image_files import ImageFiles
from segtool.tasks.image.scale import map_to_measure_on
from segtool.tasks.image.tree import Cut, SegmentTree

if TYPE_CHECKING:
    from segtool.tasks.tiled.run import TiledResult
    from segtool.tasks.tiled.source import TileReader

Row = dict[str, Any]


def class_names(cut: Cut, parameters: ImageParameters) -> Sequence[str]:
    """Name each label, if the labels stand for classes."""
    numbered = range(1, cut.segments + 1) if parameters.colour_classes else ()
    return cut.classes or list(map(str, numbered))


def summarise_cut(tree: SegmentTree, cut: Cut, parameters: ImageParameters) -> Row:
    specimen = tree.specimen_area
    return _summarise(cut, tree.samples.pixels, tree.geo, parameters, specimen)


def summarise_tiles(result: TiledResult, parameters: ImageParameters) -> Row:
    mosaic, specimen = result.mosaic, result.specimen_area
    tiles = {frame.tile: index for index, frame in enumerate(mosaic.frames)}
    return _summarise_windows(
        list(tiles),
        lambda box: mosaic.tile(tiles[box]),
        mosaic.count,
        result.source,
        parameters,
        specimen,
        [x.name for x in result.classes],
    )


def summarise_saved(
    source: Path, label_maps: Sequence[Path], parameters: ImageParameters, files: ImageFiles
) -> list[Row]:
    """Measure the label maps that an earlier run wrote, with the image's own scale and no data."""
    from segtool.tasks.evaluate.scores import label_maps as read_maps
    from segtool.tasks.image.reading import read_pixels
    from segtool.tasks.image.run import is_saved_tree, open_tree
    from segtool.tasks.tiled.source import tile_side

    if tile_side(source, parameters, files):
        return [_summarise_saved_tiles(source, label_maps[0], parameters, files)]
    if is_saved_tree(source):
        tree, parameters = open_tree(source, parameters, files)
        pixels, geo = tree.samples.pixels, tree.geo
    else:
        pixels, geo = read_pixels(source, parameters, files)
    classes: Sequence[str] = ()
    if files.scribbles:
        from segtool.tasks.image.scribbles import read_scribbles

        classes = read_scribbles(files.scribbles, source, pixels, files).classes
    rows = []
    for path in label_maps:
        labels = read_maps(path, str(path), parameters.volume, math.inf)[0].filled()
        cut = Cut(labels, len(classes) or int(labels.max()), classes=tuple(classes))
        if labels.shape != pixels.values.shape[:-1] or not 0 <= labels.min() <= labels.max() <= min(
            cut.segments, labels.size
        ):
            raise _misfit(path)
        rows.append(_summarise(cut, pixels, geo, parameters, None))
    return rows


def _summarise_saved_tiles(
    source: Path, path: Path, parameters: ImageParameters, files: ImageFiles
) -> Row:
    from segtool.io.formats.stored import Request
    from segtool.io.rasters import open_raster
    from segtool.tasks.tiled.source import TileReader

    reader, raster = TileReader(source, parameters, files), open_raster(path, Request(indices=True))
    if raster.shape != reader.raster.shape:
        raise _misfit(path)

    def read(box: Box) -> Ints:
        return np.asarray(raster.read(*box.slices).samples[..., 0])

    count = max(int(read(box).max()) for box in raster.blocks())
    return _summarise_windows(raster.blocks(), read, count, reader, parameters, None)


def _misfit(path: Path) -> InputError:
    return InputError(f"{path} is not its label map; leave out --skip-existing to make it anew")


def _summarise(
    cut: Cut,
    pixels: Pixels,
    geo: Georeference | None,
    parameters: ImageParameters,
    specimen: int | None,
) -> Row:
    scale = PixelScale.of(pixels, map_to_measure_on(geo, parameters))
    sizes = RegionSizes(cut.segments, cut.labels.ndim, scale)
    sizes.add(cut.labels)
    classes = class_names(cut, parameters)
    row = sizes.row(_data_area(pixels) if specimen is None else specimen, classes)
    if classes and not cut.classes:  # their numbers do not match from one picture to the next
        means = mean_values(cut.labels, preview(pixels))[1:].round().astype(np.uint8)
        row |= {
            f"colour_{name}": f"#{bytes(x).hex()}" for name, x in zip(classes, means, strict=False)
        }
    return row


def _summarise_windows(
    boxes: Sequence[Box],
    read: Callable[[Box], Ints],
    count: int,
    source: TileReader,
    parameters: ImageParameters,
    specimen: int | None,
    classes: Sequence[str] = (),
) -> Row:
    scale = PixelScale.of(source.corner(), source.geo_for_measures)
    sizes = RegionSizes(count, 2, scale)
    for box in boxes:
        sizes.add(read(box), box[:2])
    if specimen is None and parameters.counts_objects:  # label 0 hides which pixels have data
        specimen = sum(_data_area(source.read(box)) for box in boxes)
    return sizes.row(specimen, classes)


def _data_area(pixels: Pixels) -> int:
    if pixels.valid is None:
        return math.prod(pixels.values.shape[:-1])
    return int(np.count_nonzero(pixels.valid))
