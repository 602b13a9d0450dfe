"""Opening an image to read it by windows."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from segtool.boxes import Box
from segtool.io.formats.stored import Request, Stored, Window
from segtool.io.images import read_header, read_spacing, read_stored
from segtool.io.reading import opened
from segtool.io.sampling import sample_grid

if TYPE_CHECKING:
    from segtool.io.formats.gdal import Raster

_BLOCK_SIDE = 2048


def open_raster(path: Path, request: Request) -> Raster | DecoderRaster:
    """Open with the library that reads the whole image, so that windows hold the same pixels."""
    request = replace(request, max_megapixels=math.inf, on_header=Request().on_header)
    header = read_header(path, request)
    if header and header.windowed is True:
        return DecoderRaster(path, request, (header.height, header.width))
    from segtool.io.formats.gdal import Raster

    with opened(path) as file:
        raster = Raster(file, request)
    spacing, unit = read_spacing(path)
    raster.describe(spacing=spacing, unit=unit)
    return raster


class DecoderRaster:
    """Reads by `Request.window`. It holds no open file, so it can be pickled and shared."""

    geo = None

    def __init__(self, path: Path, request: Request, shape: tuple[int, int]) -> None:
        self._path, self.shape = path, shape
        self._choices = {x: getattr(request, x) for x in ("page", "series", "z", "time")}
        found = self._decoded((np.arange(1), np.arange(1)))
        # Whether an extra band is alpha depends on its values over the whole image.
        if found.has_alpha or (found.colours == "plain" and found.samples.shape[2] == 4):
            found = self._decoded(sample_grid(*shape))
        self._described = replace(found, samples=np.empty(0))

    def read(self, rows: slice, columns: slice) -> Stored:
        height, width = self.shape
        samples = self._decoded((np.arange(height)[rows], np.arange(width)[columns])).samples
        return replace(self._described, samples=samples, warnings=list(self._described.warnings))

    def blocks(self) -> list[Box]:
        """Cover the raster with boxes that are each small enough to read."""
        return Box(0, 0, *self.shape).tiles(_BLOCK_SIDE)

    def _decoded(self, window: Window) -> Stored:
        request = Request(max_megapixels=math.inf, window=window, **self._choices)
        stored = read_stored(self._path, request)
        assert stored is not None
        return stored
