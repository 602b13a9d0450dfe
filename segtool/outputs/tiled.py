"""The files of `segtool image --tile`. A writer takes a path and a Subject, and streams."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from segtool.boxes import Box
from segtool.io.csv_output import write_csv
from segtool.io.images import write_image
from segtool.io.pixels import preview
from segtool.io.pyramid import write_pyramid
from segtool.parallel import map_large, track
from segtool.parameters.image_files import ImageFiles
from segtool.registry import resolve
from segtool.registry.outputs import OUTPUTS, output_paths
from segtool.render.overlay import overlay, visible
from segtool.tasks.tiled.run import TiledResult

if TYPE_CHECKING:
    from segtool.tasks.tiled.measures import Measures

Row = dict[str, Any]

_OVERLAY_SIDE = 4096
# Where lines would cover more of the reduced picture than this, they are made translucent.
_MOST_COVERED = 0.2


class TiledOutput:
    def __init__(self, result: TiledResult) -> None:
        self.result, self.indices = result, range(len(result.mosaic.frames))
        self.names: list[str] = []
        self.large: list[Row] = []

    @cached_property
    def measures(self) -> Measures:
        """Each tile's rows then lie in the scratch file, for the table and the polygons alike."""
        from segtool.outputs.measures import rows_of
        from segtool.tasks.tiled.measures import Measures

        measures = Measures(self.result)
        tables = track(map_large(measures.table, self.indices), len(self.indices), "measures")
        for index, table in enumerate(tables):
            self.result.scratch["rows", index], self.names = rows_of(table), list(table)
        self.large = [dict.fromkeys(self.names) | row for row in rows_of(measures.large)]
        if self.large:
            self.result.warnings.append(
                f"segments that reach far beyond a tile have no measures of shape: "
                f"{len(self.large):,}; a larger --tile holds more"
            )
        return measures


def write(result: TiledResult, stem: Path, files: ImageFiles) -> list[Path]:
    subject, paths = TiledOutput(result), output_paths("image", stem, files.write)
    writers = ((resolve(str(OUTPUTS["image"][kind].tiled)), path) for kind, path in paths.items())
    return [writer(path, subject) or path for writer, path in writers]


def write_label_map(stem: Path, subject: TiledOutput) -> Path:
    result, path = subject.result, Path(f"{stem}.tif")
    source, dtype = result.source, np.uint32 if result.mosaic.count >= 2**16 else np.uint16
    read = result.mosaic.window
    write_pyramid(path, read, source.raster, result.side, dtype, source.geo, result.scratch)
    return path


def write_overlay(path: Path, subject: TiledOutput) -> None:
    import cv2

    source, mosaic = subject.result.source, subject.result.mosaic
    factor = math.ceil(max(source.raster.shape) / _OVERLAY_SIDE)
    labels = np.zeros(source.raster.reduced(factor).shape, np.int32)
    picture = np.zeros((*labels.shape, 3), np.uint8)

    def reduce(index: int) -> None:
        box = mosaic.frames[index].tile
        small = Box(*(math.ceil(edge / factor) for edge in box))
        if min(small.shape):
            top, left = -box.top % factor, -box.left % factor
            labels[small.slices] = mosaic.tile(index)[top::factor, left::factor]
            picture[small.slices] = cv2.resize(
                preview(source.read(box)), small.shape[::-1], interpolation=cv2.INTER_AREA
            )

    list(track(map_large(reduce, subject.indices), len(subject.indices), "overlay"))
    backdrop = visible(picture, labels)
    drawn = overlay(backdrop, labels)
    covered = np.mean((drawn[::7] != backdrop[::7]).any(axis=2))
    opacity = _MOST_COVERED / max(float(covered), _MOST_COVERED)
    write_image(path, cv2.addWeighted(drawn, opacity, backdrop, 1 - opacity, 0, drawn))
    if factor > 1:
        subject.result.warnings.append(f"the overlay is {factor} times smaller than the image")


def write_table(path: Path, subject: TiledOutput) -> None:
    """Labels rise with the segments' first pixels, so each row of tiles holds a run of them."""
    result, _ = subject.result, subject.measures
    across, by_label = math.ceil(result.source.raster.right / result.side), itemgetter("label")

    def band(first: int) -> list[list[Any]]:
        tiles = (result.scratch["rows", index] for index in range(first, first + across))
        return sorted([*row.values()] for row in chain.from_iterable(tiles))

    small = chain.from_iterable(map(band, subject.indices[::across]))
    large = ([*row.values()] for row in sorted(subject.large, key=by_label))
    write_csv(path, subject.names, heapq.merge(small, large))


def write_polygons(path: Path, subject: TiledOutput) -> None:
    from segtool.io.geojson import features, write_features
    from segtool.io.outlines import outlines

    result, measures = subject.result, subject.measures

    def of_tile(index: int) -> str:
        box, labels = measures.labels(index)
        rows = {row["label"]: row for row in result.scratch["rows", index]}
        return "".join(features(outlines(labels, box[:2]), result.source.geo, rows)) if rows else ""

    tiles = track(map_large(of_tile, subject.indices), len(subject.indices), "polygons")
    lines = chain(filter(None, tiles), _large_features(subject))
    result.warnings.extend(write_features(path, lines, result.source.geo))


def _large_features(subject: TiledOutput) -> Iterator[str]:
    from segtool.io.geojson import features
    from segtool.io.long_outlines import long_outlines

    result, rows = subject.result, {row["label"]: row for row in subject.large}

    def read(box: Box) -> Any:
        labels = result.mosaic.window(box)
        return labels * np.isin(labels, list(rows))

    if rows:
        outlines = long_outlines(read, result.source.raster, result.side)
        yield from features(outlines, result.source.geo, rows)
