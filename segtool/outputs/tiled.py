"""The files of `segtool image --tile`. A writer takes a path and a Subject, and streams."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from segtool.boxes import Box
from segtool.io.classes import to_codes
from segtool.io.images import write_image
from segtool.io.pyramid import write_pyramid
from segtool.parallel import map_large, track
from segtool.parameters.image_files import ImageFiles
from segtool.registry import resolve
from segtool.registry.outputs import OUTPUTS, output_paths
from segtool.render.backdrop import fit_backdrop, visible
from segtool.render.colours import legend_of
from segtool.render.overlay import overlay
from segtool.tasks.tiled.run import TiledResult

if TYPE_CHECKING:
    from segtool.io.georeference import Georeference
    from segtool.io.outlines import Outlines
    from segtool.tasks.tiled.measures import Measures

Row = dict[str, Any]

_OVERLAY_SIDE = 4096
# Where lines would cover more of the reduced picture than this, they are made translucent.
_MOST_COVERED = 0.2
_FIT_TILES = 12


class TiledOutput:
    def __init__(self, result: TiledResult, style: str) -> None:
        self.result, self.indices = result, range(len(result.mosaic.frames))
        self.style, self.legend = style, legend_of(result.classes) or None
        self.names: list[str] = []
        self.large: list[Row] = []

    @cached_property
    def windows(self) -> Measures:
        """The window in which each segment lies whole."""
        from segtool.tasks.tiled.measures import Measures

        return Measures(self.result)

    @cached_property
    def large_outlines(self) -> list[Outlines]:
        """The outlines of the segments that no window holds, if there are any."""
        from segtool.io.long_outlines import long_outlines

        result, large = self.result, self.windows.large["label"]

        def read(box: Box) -> Any:
            labels = result.mosaic.window(box)
            return labels * np.isin(labels, large)

        return [long_outlines(read, result.source.raster, result.side)] if len(large) else []

    def outlines(self, index: int) -> list[Outlines]:
        """The outlines of the other segments that begin in a tile, if there are any."""
        from segtool.io.outlines import outlines

        box, labels = self.windows.labels(index)
        return [outlines(labels, box[:2])] if labels.any() else []

    @cached_property
    def measures(self) -> Measures:
        """Each tile's rows then lie in the scratch file, for the table and the polygons alike."""
        from segtool.outputs.measures import rows_of

        measures = self.windows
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


def write(result: TiledResult, stem: Path, files: ImageFiles, style: str = "fill") -> list[Path]:
    """Write the files. `style` is the overlay's, unless `files` has one."""
    subject = TiledOutput(result, files.overlay or style)
    paths = output_paths("image", stem, files.write)
    writers = ((resolve(str(OUTPUTS["image"][kind].tiled)), path) for kind, path in paths.items())
    return [writer(path, subject) or path for writer, path in writers]


def write_label_map(stem: Path, subject: TiledOutput) -> Path:
    result, path = subject.result, Path(f"{stem}.tif")
    source, classes, corner = result.source, result.classes, result.source.corner()
    dtype = (
        np.uint32 if (classes[-1].code if classes else result.mosaic.count) >= 2**16 else np.uint16
    )

    def read(box: Box) -> Any:
        return (
            to_codes(result.mosaic.window(box), classes) if classes else result.mosaic.window(box)
        )

    scale = corner.spacing, corner.unit
    write_pyramid(path, read, source.raster, result.side, dtype, source.geo, result.scratch, *scale)
    return path


def write_overlay(path: Path, subject: TiledOutput) -> None:
    import cv2

    source, mosaic = subject.result.source, subject.result.mosaic
    factor = math.ceil(max(source.raster.shape) / _OVERLAY_SIDE)
    labels = np.zeros(source.raster.reduced(factor).shape, np.int32)
    picture = np.zeros((*labels.shape, 3), np.uint8)
    some = mosaic.frames[:: math.ceil(len(mosaic.frames) / _FIT_TILES)]
    to_rgb = fit_backdrop(source.read(frame.tile) for frame in some)

    def reduce(index: int) -> None:
        box = mosaic.frames[index].tile
        small = Box(*(math.ceil(edge / factor) for edge in box))
        if min(small.shape):
            top, left = -box.top % factor, -box.left % factor
            labels[small.slices] = mosaic.tile(index)[top::factor, left::factor]
            picture[small.slices] = cv2.resize(
                to_rgb(source.read(box)), small.shape[::-1], interpolation=cv2.INTER_AREA
            )

    list(track(map_large(reduce, subject.indices), len(subject.indices), "overlay"))
    backdrop = visible(picture, labels)
    drawn = overlay(backdrop, labels, subject.style, subject.legend)
    if subject.style == "borders" and not subject.legend:
        covered = np.mean((drawn[::7] != backdrop[::7]).any(axis=2))
        opacity = _MOST_COVERED / max(float(covered), _MOST_COVERED)
        cv2.addWeighted(drawn, opacity, backdrop, 1 - opacity, 0, drawn)
    write_image(path, drawn)
    if factor > 1:
        subject.result.warnings.append(f"the overlay is {factor} times smaller than the image")


def write_table(path: Path, subject: TiledOutput) -> None:
    """Labels rise with the segments' first pixels, so each row of tiles holds a run of them."""
    from segtool.outputs.measures import write_rows

    result, _ = subject.result, subject.measures
    across, by_label = math.ceil(result.source.raster.right / result.side), itemgetter("label")

    def band(first: int) -> list[list[Any]]:
        tiles = (result.scratch["rows", index] for index in range(first, first + across))
        return sorted([*row.values()] for row in chain.from_iterable(tiles))

    small = chain.from_iterable(map(band, subject.indices[::across]))
    large = ([*row.values()] for row in sorted(subject.large, key=by_label))
    rows = sorted([*small, *large]) if result.classes else heapq.merge(small, large)
    write_rows(path, subject.names, rows, result.classes)


def write_polygons(path: Path, subject: TiledOutput) -> None:
    from segtool.outputs.measures import with_class

    describe = partial(with_class, classes=subject.result.classes)
    _write_features(path, subject, subject.result.source.geo, describe)


def write_detections(path: Path, subject: TiledOutput) -> None:
    from segtool.outputs.measures import as_detection

    _write_features(path, subject, None, partial(as_detection, classes=subject.result.classes))
    _note_turning(subject)


def write_roi_set(path: Path, subject: TiledOutput) -> None:
    """In the order of the labels, which is found as for the table."""
    from segtool.io.imagej_rois import encoded_rois, write_rois

    def encoded(found: list[Outlines]) -> list[tuple[int, bytes]]:
        return [roi for each in found for roi in encoded_rois(each, subject.result.classes)]

    result, large = subject.result, encoded(subject.large_outlines)
    across = math.ceil(result.source.raster.right / result.side)
    each_tile = map_large(lambda index: encoded(subject.outlines(index)), subject.indices)
    tiles = iter(track(each_tile, len(subject.indices), "ROIs"))
    bands = iter(lambda: list(islice(tiles, across)), [])
    small = chain.from_iterable(heapq.merge(*band) for band in bands)
    write_rois(path, heapq.merge(small, large))
    _note_turning(subject)


def _note_turning(subject: TiledOutput) -> None:
    from segtool.outputs.measures import turning_notice

    warnings = subject.result.warnings
    warnings += [x for x in turning_notice(subject.result.source.corner()) if x not in warnings]


def _write_features(
    path: Path, subject: TiledOutput, geo: Georeference | None, describe: Callable[[Row], Row]
) -> None:
    """`describe` makes a feature's properties from its row of the table."""
    from segtool.io.geojson import features, write_features

    result, _ = subject.result, subject.measures

    def pieces(found: list[Outlines], rows: list[Row]) -> Iterator[str]:
        properties = {row["label"]: describe(row) for row in rows}
        return chain.from_iterable(features(each, geo, properties) for each in found)

    def of_tile(index: int) -> str:
        return "".join(pieces(subject.outlines(index), result.scratch["rows", index]))

    tiles = track(map_large(of_tile, subject.indices), len(subject.indices), "polygons")
    lines = chain(filter(None, tiles), pieces(subject.large_outlines, subject.large))
    result.warnings.extend(write_features(path, lines, geo))
