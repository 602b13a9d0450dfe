"""Rasters as GDAL reads them: with their place, masks, no-data values and side files."""

from __future__ import annotations

import base64
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import RasterioError

from segtool.arrays import Array, Bytes, Mask
from segtool.boxes import Box
from segtool.errors import InputError
from segtool.io.atomic import write_bytes
from segtool.io.crs import write_side_file
from segtool.io.formats.alpha import is_tiff_alpha, kept_as_band
from segtool.io.formats.offline import check_local, offline
from segtool.io.formats.signatures import FORMATS, format_of, path_of
from segtool.io.formats.stored import Request, Stored
from segtool.io.georeference import Georeference
from segtool.io.reading import damaged, peek
from segtool.io.sampling import sample_grid

_ALL = slice(None)
_STRIP_PIXELS = 1 << 22


def decode(file: BinaryIO, request: Request, driver: str | None = None) -> Stored:
    request.page_index(1)
    return Raster(file, request, driver=driver).read()


def add_map_data(stored: Stored, file: BinaryIO, request: Request) -> None:
    """Add GDAL's georeferencing and no-data mask to samples from another decoder."""
    found = Raster(file, Request(max_megapixels=request.max_megapixels)).read()
    stored.by_gdal = True
    if found.samples.shape[:2] != stored.samples.shape[:2] or stored.samples.ndim > 3:
        return
    stored.geo, stored.valid = found.geo, found.valid
    if found.geo:  # map coordinates refer to the rows as stored
        stored.orientation = 1
    if found.gaps is None:
        return
    stored.nodata = found.nodata
    if found.palette is not None:  # whose no-data value is an index
        stored.gaps = np.broadcast_to(found.gaps, stored.samples.shape)
    else:
        with offline():
            stored.gaps = _gaps(stored.samples, [found.nodata] * stored.samples.shape[2])


def write(path: Path, labels: Array, geo: Georeference) -> None:
    """Write a compressed label map with 0 as no data. Made in memory, to be written atomically."""
    height, width = labels.shape
    options = {"compress": "deflate", "zlevel": 1, "bigtiff": "if_safer", **geo.profile()}
    with offline(), rasterio.MemoryFile() as memory:
        with memory.open("GTiff", width, height, 1, dtype=labels.dtype, nodata=0, **options) as out:
            out.write(labels, 1)
        write_bytes(path, memory.read())
    write_side_file(path, geo.crs)


class Raster:
    """Reads windows. It holds no open file, so it can be pickled, and shared among threads.

    `directory` is a TIFF's, counted from 0.
    """

    def __init__(
        self,
        file: BinaryIO,
        request: Request,
        *,
        driver: str | None = None,
        directory: int = 0,
        windowed: bool = True,
    ) -> None:
        self._driver, self._directory = driver or FORMATS[format_of(file)].driver, directory
        if not self._driver:
            raise InputError("cannot be read by windows; save it as a TIFF")
        path = path_of(file)
        # GDAL takes only names that are UTF-8.
        self._file = path if path and path.isprintable() else peek(file, -1)
        if isinstance(self._file, str):
            with _explained():
                check_local(self._file, self._driver)
        elif self._driver == "VRT":
            raise InputError("is a VRT, which needs a name to find its files by; give its path")
        with self._opened() as dataset:
            self.shape: tuple[int, int] = dataset.shape
            windowed &= self._file == path
            request.check_size(
                dataset.height, dataset.width, dataset.count, "gdal" if windowed else False
            )
            self._described = _described(dataset)
            self._block_height = min(dataset.block_shapes[0][0], 512)
            self._find_alpha(dataset)

    @property
    def geo(self) -> Georeference | None:
        return self._described.geo

    def describe(self, **facts: Any) -> None:
        """Set fields of `Stored` that GDAL does not know."""
        self._described = replace(self._described, **facts)

    def read(self, rows: slice = _ALL, columns: slice = _ALL) -> Stored:
        window = (rows.indices(self.shape[0])[:2], columns.indices(self.shape[1])[:2])
        with self._opened() as dataset:
            samples, valid = _samples(dataset, window), _mask(dataset, window)
            gaps = _gaps(samples, _no_data_values(dataset))
        if samples.dtype.kind == "c":
            samples = np.abs(samples)
        notes = list(self._described.warnings)
        return replace(self._described, samples=samples, valid=valid, gaps=gaps, warnings=notes)

    def blocks(self) -> list[Box]:
        """Cover the raster with runs of rows, each small enough to read."""
        step = max(1, _STRIP_PIXELS // self.shape[1])
        step = max(1, step // self._block_height) * self._block_height  # each decoded once
        whole = Box(0, 0, *self.shape)
        tops = range(0, whole.bottom, step)
        return [Box(top, 0, top + step, whole.right).clipped(whole) for top in tops]

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        prefix = f"GTIFF_DIR:{self._directory + 1}:" if self._directory else ""
        with (
            _explained(),
            rasterio.MemoryFile(b"" if isinstance(self._file, str) else self._file) as memory,
        ):
            name = self._file if isinstance(self._file, str) else memory.name
            with rasterio.open(prefix + name, driver=self._driver) as dataset:
                yield dataset

    def _find_alpha(self, dataset: Any) -> None:
        stored, roles = self._described, dataset.colorinterp
        marked = ColorInterp.alpha in roles[1:]
        band = roles.index(ColorInterp.alpha, 1) if marked else dataset.count - 1
        stored.has_alpha, stored.alpha_band = marked, band
        fourth = band == 3 and roles[0] == ColorInterp.red
        if self._driver != "GTiff" or stored.premultiplied or not (marked or fourth):
            return
        rows, columns = sample_grid(*self.shape)
        lines = [
            dataset.read(band + 1, window=((y, y + 1), (0, dataset.width)))[0, columns]
            for y in rows
        ]
        stored.has_alpha = is_tiff_alpha(np.array(lines), marked=marked, on_map=bool(stored.geo))
        if marked and not stored.has_alpha:
            stored.warnings.append(kept_as_band(band + 1))


@contextmanager
def _explained() -> Iterator[None]:
    try:
        with offline():
            yield
    except RasterioError as error:
        detail = " ".join(str(error.__cause__ or error).split())
        if "missing codec" in detail or "is not configured" in detail:
            message = "has a compression that cannot be read; save it with LZW or Deflate"
            raise InputError(message) from error
        raise damaged(detail.rpartition(": ")[2][:100]) from error


def _described(dataset: Any) -> Stored:
    """Read a dataset's metadata, without its samples."""
    structure = dataset.tags(ns="IMAGE_STRUCTURE") | dataset.tags(1, ns="IMAGE_STRUCTURE")
    first, depth = dataset.colorinterp[0], int(structure.get("NBITS", 0))
    stored = Stored(np.empty(0), nodata=dataset.nodata, geo=Georeference.of(dataset), by_gdal=True)
    stored.premultiplied = structure.get("ALPHA") == "PREMULTIPLIED"
    if depth and dataset.dtypes[0].startswith("uint"):
        stored.white = 2**depth - 1
    if structure.get("MINISWHITE") == "YES":
        stored.colours = "inverted"
    elif first == ColorInterp.palette and dataset.dtypes[0] == "uint8":
        stored.palette = _palette(dataset.colormap(1))
    elif first != ColorInterp.red and dataset.count > 1:
        stored.colours = "bands"
    if profile := dataset.tags(ns="COLOR_PROFILE").get("SOURCE_ICC_PROFILE"):
        stored.profile = base64.b64decode(profile)
    if dataset.dtypes[0].startswith("complex"):
        stored.warnings.append("holds complex numbers, of which the magnitudes were used")
    return stored


def _palette(colours: dict[int, tuple[int, ...]]) -> Bytes:
    """Convert a colour table, all opaque: the mask already covers the no-data entry."""
    palette = np.array([colours[index] for index in range(len(colours))], np.uint8)
    palette[:, 3] = 255
    return palette


def _samples(dataset: Any, window: Any) -> Array:
    if len(set(dataset.dtypes)) == 1:
        samples = np.moveaxis(dataset.read(window=window), 0, 2)
    else:
        samples = np.dstack([dataset.read(band, window=window) for band in dataset.indexes])
    return np.asarray(samples)


def _mask(dataset: Any, window: Any) -> Mask | None:
    """Read the dataset's mask, if any. Alpha and no-data values are dealt with apart."""
    for band, flags in zip(dataset.indexes, dataset.mask_flag_enums, strict=True):
        if MaskFlags.per_dataset in flags and MaskFlags.alpha not in flags:
            return np.asarray(dataset.read_masks(band, window=window) > 0)
    return None


def _no_data_values(dataset: Any) -> list[float | None]:
    """List each band's no-data value, unless a mask takes its place."""
    bands = zip(dataset.nodatavals, dataset.mask_flag_enums, strict=True)
    return [value if flags == [MaskFlags.nodata] else None for value, flags in bands]


def _gaps(samples: Array, values: Sequence[float | None]) -> Mask | None:
    """Find no-data pixels by GDAL's rules, on a copy in memory, which spares decoding again."""
    if all(value is None for value in values):
        return None
    height, width, count = samples.shape
    gaps = np.zeros((count, height, width), bool)
    for band, value in enumerate(values):
        if value is not None:
            options = {"dtype": samples.dtype, "nodata": value}
            with rasterio.open("band", "w+", "MEM", width, height, 1, **options) as copy:
                copy.write(samples[..., band], 1)
                gaps[band] = copy.read_masks(1) == 0
    return np.moveaxis(gaps, 0, 2)
