"""Normalising the windows of a raster with the levels of the whole image."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from segtool.arrays import Mask
from segtool.boxes import Box
from segtool.errors import InputError, blaming
from segtool.io.formats.stored import Request
from segtool.io.labels import mask_of
from segtool.io.picture import Picture, as_seen
from segtool.io.pixels import Pixels, is_grey, levels_of, scaled, stated_levels
from segtool.io.rasters import open_raster
from segtool.io.sampling import sample_grid
from segtool.io.soft_edges import HARDENED, snapped, soft_levels
from segtool.parameters.image import ImageParameters
from segtool.parameters.image_files import ImageFiles
from segtool.tasks.image.reading import mask_place_notes, request_for
from segtool.tasks.image.scale import with_given_scale


class Windows:
    """For a file whose header is `windowed`. It can be pickled, and shared among threads.

    The range, and whether three bands are grey, are decided once. Unless the raster is 8-bit
    colour, that takes a pass over it.
    """

    def __init__(self, path: Path, parameters: ImageParameters, files: ImageFiles) -> None:
        self._parameters = parameters
        self._raster, self._mask = open_raster(path, request_for(parameters, files)), None
        self.shape, self.geo = self._raster.shape, self._raster.geo
        notes = []
        if files.mask:
            with blaming(files.mask):
                self._mask = mask = _MaskWindows(Path(files.mask))
            if mask.raster.shape != self.shape:
                sizes = ("×".join(map(str, x[::-1])) for x in (self.shape, mask.raster.shape))
                raise InputError(
                    "has {} pixels but the mask has {}; give one of its size".format(*sizes)
                )
            notes = [HARDENED] * (mask.levels is not None)
            notes += mask_place_notes(self.geo, mask.raster.geo, self.shape)
        corner = self._picture(slice(1), slice(1))
        fixed = corner.array.dtype == np.uint8 and parameters.stretch != "log"
        self.levels = stated_levels(parameters.range, parameters.stretch) or levels_of(
            corner if fixed and not corner.measured else self._sample(corner),
            parameters.stretch,
            sampled=True,
        )
        self.grey = is_grey(corner, self.levels) and all(
            is_grey(x, self.levels) for _, x in self._blocks()
        )
        notes = [f"the mask {x}" for x in notes]
        self.warnings = (*self._scaled(corner).warnings, *notes)

    def read(self, rows: slice, columns: slice) -> Pixels:
        return replace(self._scaled(self._picture(rows, columns)), warnings=())

    def _scaled(self, picture: Picture) -> Pixels:
        return with_given_scale(scaled(picture, self.levels, self.grey), self._parameters)

    def _picture(self, rows: slice, columns: slice) -> Picture:
        request = Request(bands=self._parameters.bands, nodata=self._parameters.nodata)
        picture = as_seen(self._raster.read(rows, columns), request)
        return picture.masked(self._mask.read(rows, columns) if self._mask else None)

    def _blocks(self) -> Iterator[tuple[Box, Picture]]:
        return ((box, self._picture(*box.slices)) for box in self._raster.blocks())

    def _sample(self, corner: Picture) -> Picture:
        rows, columns = sample_grid(*self.shape)
        values = np.empty((len(rows), len(columns), corner.array.shape[2]), corner.array.dtype)
        valid = np.ones(values.shape[:2], bool)
        for box, picture in self._blocks():
            down = slice(*rows.searchsorted((box.top, box.bottom)))
            across = slice(*columns.searchsorted((box.left, box.right)))
            grid = np.ix_(rows[down] - box.top, columns[across] - box.left)
            values[down, across] = picture.array[grid]
            valid[down, across] = True if picture.valid is None else picture.valid[grid]
        return replace(corner, array=values, valid=valid)


class _MaskWindows:
    """A mask read by windows. The block with the most edges decides whether they are soft."""

    def __init__(self, path: Path) -> None:
        self.raster = open_raster(path, Request(indices=True))
        blocks = (self.raster.read(*box.slices) for box in self.raster.blocks())
        busiest = max(blocks, key=lambda x: np.count_nonzero(x.samples[1:] != x.samples[:-1]))
        self.levels = soft_levels(busiest.samples, lossy=busiest.lossy)

    def read(self, rows: slice, columns: slice) -> Mask:
        stored = self.raster.read(rows, columns)
        if self.levels is not None:
            stored.samples = snapped(stored.samples, self.levels)
        return mask_of(stored)
