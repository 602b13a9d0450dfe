"""A raster read by windows, each with the pixels that the whole image has there."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from segtool.errors import InputError, blaming
from segtool.io.formats.gdal import Raster
from segtool.io.formats.stored import Request
from segtool.io.images import read_spacing
from segtool.io.labels import mask_of
from segtool.io.picture import Picture, as_seen
from segtool.io.pixels import Pixels, is_grey, levels_of, scaled, stated_levels
from segtool.io.reading import opened
from segtool.io.sampling import sample_grid
from segtool.parameters.image import ImageParameters
from segtool.parameters.image_files import ImageFiles
from segtool.tasks.image.reading import mask_place_notes


class Windows:
    """For a file whose header is `windowed`. It can be pickled, and shared among threads.

    The range, and whether three bands are grey, are decided once. Unless the raster is 8-bit
    colour, that takes a pass over it.
    """

    def __init__(self, path: Path, parameters: ImageParameters, files: ImageFiles) -> None:
        self._bands, self._nodata = parameters.bands, parameters.nodata
        self._raster, self._mask = _raster(path), None
        self.shape, self.geo = self._raster.shape, self._raster.geo
        self.spacing, self.unit = read_spacing(path)
        notes = []
        if files.mask:
            with blaming(files.mask):
                self._mask = _raster(Path(files.mask))
            if self._mask.shape != self.shape:
                sizes = ("×".join(map(str, x[::-1])) for x in (self.shape, self._mask.shape))
                raise InputError(
                    "has {} pixels but the mask has {}; give one of its size".format(*sizes)
                )
            notes = [
                f"the mask {x}" for x in mask_place_notes(self.geo, self._mask.geo, self.shape)
            ]
        corner = self._picture(slice(1), slice(1))
        self.levels = stated_levels(parameters.range, parameters.stretch) or levels_of(
            corner
            if corner.array.dtype == np.uint8 and parameters.stretch != "log"
            else self._sample(corner),
            parameters.stretch,
            sampled=True,
        )
        self.grey = is_grey(corner, self.levels) and all(
            is_grey(x, self.levels) for _, x in self._strips()
        )
        self.warnings = (*scaled(corner, self.levels, self.grey).warnings, *notes)

    def read(self, rows: slice, columns: slice) -> Pixels:
        pixels = scaled(self._picture(rows, columns), self.levels, self.grey)
        return replace(pixels, warnings=(), spacing=self.spacing, unit=self.unit)

    def _picture(self, rows: slice, columns: slice) -> Picture:
        request = Request(bands=self._bands, nodata=self._nodata)
        picture = as_seen(self._raster.read(rows, columns), request)
        return picture.masked(mask_of(self._mask.read(rows, columns)) if self._mask else None)

    def _strips(self) -> Iterator[tuple[slice, Picture]]:
        return ((rows, self._picture(rows, slice(None))) for rows in self._raster.strips())

    def _sample(self, corner: Picture) -> Picture:
        (rows, columns), values, valid = sample_grid(*self.shape), [], []
        for strip, picture in self._strips():
            grid = np.ix_(rows[(rows >= strip.start) & (rows < strip.stop)] - strip.start, columns)
            values.append(part := picture.array[grid])
            valid.append(
                np.ones(part.shape[:2], bool) if picture.valid is None else picture.valid[grid]
            )
        return replace(corner, array=np.concatenate(values), valid=np.concatenate(valid))


def _raster(path: Path) -> Raster:
    with opened(path) as file:
        return Raster(file, Request(max_megapixels=math.inf))
