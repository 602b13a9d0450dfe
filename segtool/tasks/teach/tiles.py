"""`--model` with `--tile`."""

from __future__ import annotations

from functools import partial

import numpy as np

from segtool.arrays import Ints
from segtool.boxes import Box
from segtool.io.pixels import Pixels
from segtool.parameters.image import ImageParameters
from segtool.segmentation.counting.counter import Counter
from segtool.segmentation.teaching.classifier import Classifier
from segtool.segmentation.teaching.descriptors import Statistics
from segtool.segmentation.teaching.examples import WindowReader
from segtool.segmentation.teaching.finder import ObjectFinder
from segtool.segmentation.tiled.graph import TileFrame
from segtool.tasks.teach.applying import (
    chosen_by,
    network_for,
    object_notices,
    reading_notices,
    with_diameter,
)
from segtool.tasks.tiled.methods import TilePlan, counting_plan
from segtool.tasks.tiled.source import TileReader


def classify_tiles(
    source: TileReader, frames: list[TileFrame], parameters: ImageParameters
) -> TilePlan:
    model, raster = parameters.loaded, _raster(source)
    whole = model._fitted.view.statistics(raster.probes(), raster.spacing)
    work, said = (
        partial(_classify_tile, source, parameters, whole),
        reading_notices(source.corner(), model),
    )
    return TilePlan(work, frames, 0, remarks=lambda _: said, classes=model._classes)


def find_objects_in_tiles(
    source: TileReader, frames: list[TileFrame], parameters: ImageParameters
) -> TilePlan:
    finder: ObjectFinder = parameters.loaded._fitted
    finder.view.values.check(source.corner())
    sized = with_diameter(parameters, 1)
    counter = Counter.of_windows(source.read, source.raster, sized, finder.detector, finder.signal)
    remarks = partial(object_notices, counter, _raster(source), source.corner())
    return counting_plan(source, frames, counter)._replace(
        chosen=chosen_by(counter), remarks=remarks
    )


def _raster(source: TileReader) -> WindowReader:
    def read(window: tuple[slice, ...]) -> Pixels:
        rows, columns = window
        return source.read(Box(rows.start, columns.start, rows.stop, columns.stop))

    return WindowReader(read, source.raster.shape, (1.0, 1.0))


def _classify_tile(
    source: TileReader, parameters: ImageParameters, whole: Statistics, frame: TileFrame
) -> tuple[Ints, list[float]]:
    classifier: Classifier = parameters.loaded._fitted
    found = classifier.classify(_raster(source), frame.tile.slices, whole, network_for(parameters))
    return found.labels.astype(np.uint8), found.strangeness
