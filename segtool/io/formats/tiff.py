"""TIFF files of any depth, compression and number of bands. Those that lie on a map go to GDAL."""

from __future__ import annotations

from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG

from segtool.arrays import Array
from segtool.errors import InputError
from segtool.io.atomic import atomic_path
from segtool.io.formats import axes
from segtool.io.formats.alpha import is_tiff_alpha, kept_as_band
from segtool.io.formats.signatures import path_of, side_files
from segtool.io.formats.stored import Request, Stored
from segtool.io.reading import damaged
from segtool.io.sampling import sample

_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.JPEG_LOSSY)
# A pixel scale, tie points, a matrix, GeoTIFF's keys, GDAL's metadata and no-data value, and RPCs.
_MAP_TAGS = (33550, 33922, 34264, 34735, 42112, 42113, 50844)
# GDAL turns these into RGB without their profiles.
_INKS_AND_LAB = (PHOTOMETRIC.SEPARATED, PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB)


def decode(file: BinaryIO, request: Request) -> Stored:
    with tifffile.TiffFile(file) as tiff:
        if not tiff.pages:
            raise damaged("it has no pages")
        on_map = any(tag in tiff.pages.first.tags for tag in _MAP_TAGS)
        series = (
            tiff.series[request.index("series", len(tiff.series))]
            if axes.has_axes(tiff, request)
            else None
        )
        if series is None or _is_one_image(tiff, series):
            stored = _page(file, tiff, request, on_map)
        else:
            stored = interpreted(series.keyframe, axes.read_planes(tiff, request), on_map)
        sizes, stored.unit = axes.pixel_sizes(tiff, (request.series or 1) - 1)
        stored.spacing = (sizes["Y"], sizes["X"]) if sizes else None
    if on_map and not stored.by_gdal:
        from segtool.io.formats import gdal

        gdal.add_map_data(stored, file, request)
    return stored


def write(path: Path, labels: Array) -> None:
    """A compressed label map."""
    with atomic_path(path) as draft:
        tifffile.imwrite(
            draft,
            labels,
            photometric="minisblack",
            compression="zlib",
            compressionargs={"level": 1},
            metadata=None,
        )


def _is_one_image(tiff: Any, series: Any) -> bool:
    return len(tiff.series) == 1 and series.axes in ("YX", "YXS", "SYX")


def _page(file: BinaryIO, tiff: Any, request: Request, on_map: bool) -> Stored:
    tiff.pages.useframes = False
    everything = [page.aspage() for page in tiff.pages]
    pages = [page for page in everything if not (page.is_reduced or page.is_mask)] or everything
    page = pages[request.page_index(len(pages))]
    if page.imagedepth > 1:
        raise InputError("holds a volume in one page; choose a slice with --z")
    if (
        max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False)))
        > tiff.filehandle.size
    ):
        raise damaged("it ends before its last pixels")
    Request(max_megapixels=request.max_megapixels).check_size(
        page.tilelength, page.tilewidth, page.samplesperpixel
    )
    orientation = int(page.tags.valueof("Orientation", 1))
    ycbcr = page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG
    # GDAL must give the same samples for a window, and their meaning must not depend on the rest.
    windowed = page is everything[0] and page.photometric not in _INKS_AND_LAB and not ycbcr
    windowed &= (orientation == 1 or on_map) and (page.dtype == np.uint8 or not page.iccprofile)
    windowed &= not (page.photometric == PHOTOMETRIC.MINISWHITE and page.dtype.kind == "f")

    masked = any(each.is_mask for each in everything)
    beside = (path := path_of(file)) and side_files(path)
    if page.photometric not in _INKS_AND_LAB and (on_map or masked or beside or _is_rare(page)):
        from segtool.io.formats.gdal import Raster

        directory = next(n for n, each in enumerate(everything) if each is page)
        stored = Raster(file, request, directory=directory, windowed=windowed).read()
        if directory and not stored.geo:
            stored.geo = Raster(file, Request(max_megapixels=np.inf)).geo
        stored.profile = page.iccprofile
    elif ycbcr:
        from segtool.io.formats import pillow

        return pillow.decode(file, request)
    else:
        windowed &= page.photometric != PHOTOMETRIC.YCBCR  # GDAL upsamples chroma otherwise
        request.check_size(page.imagelength, page.imagewidth, page.samplesperpixel, windowed)
        planes, _, height, width, interleaved = page.shaped
        samples = page.asarray(maxworkers=1).reshape(planes, height, width, interleaved)
        samples = np.moveaxis(samples, 0, 2).reshape(height, width, -1)
        stored = interpreted(page, Stored(samples), on_map)
    stored.pages = len(pages)
    stored.orientation = 1 if stored.geo else orientation  # a map refers to the rows as stored
    return stored


def _is_rare(page: Any) -> bool:
    """Whether tifffile lacks the page's encoding, or would drop the mask that LERC holds.

    Subsampled JPEG has windows only if GDAL decodes the whole too, so huge scans count.
    """
    huge = page.imagelength * page.imagewidth > Request.max_megapixels * 1e6
    raw = page.compression == COMPRESSION.NONE  # Pillow 12 cannot read such YCbCr
    return bool(
        page.compression not in tifffile.TIFF.DECOMPRESSORS
        or page.compression == COMPRESSION.LERC
        or (page.compression in _JPEG and page.planarconfig == PLANARCONFIG.SEPARATE)
        or (page.photometric == PHOTOMETRIC.YCBCR and (huge or raw))
        or page.dtype is None
        or page.dtype.kind == "c"
    )


def interpreted(page: Any, stored: Stored, on_map: bool) -> Stored:
    """`stored` with what the page's tags say of its samples."""
    samples = stored.samples
    if page.dtype.kind == "u" and page.bitspersample in range(2, 8 * page.dtype.itemsize):
        stored.white = 2**page.bitspersample - 1
    if samples.shape[-1] != page.samplesperpixel:  # channels, of which the tags describe one
        return stored
    stored.profile = page.iccprofile
    _find_alpha(page, stored, on_map)
    match page.photometric:
        case PHOTOMETRIC.MINISWHITE:
            stored.colours = "inverted"
        case PHOTOMETRIC.MINISBLACK if samples.shape[-1] > 1:
            stored.colours = "bands"
        case PHOTOMETRIC.PALETTE if page.bitspersample <= 8:  # deeper data only wears its palette
            palette = page.colormap.T
            # The entries have 16 bits, though some writers fill only one byte of them.
            palette = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)
            stored.palette = np.pad(palette, ((0, 0), (0, 1)), constant_values=255)
        case PHOTOMETRIC.SEPARATED if samples.shape[-1] - stored.has_alpha == 4:
            stored.colours = "cmyk"
        case PHOTOMETRIC.CIELAB | PHOTOMETRIC.ICCLAB if samples.shape[-1] >= 3:
            lab = _lab(samples, page.photometric == PHOTOMETRIC.CIELAB)
            alpha = samples[..., [stored.alpha_band] * stored.has_alpha]
            stored.samples, stored.alpha_band = np.concatenate([lab, alpha], axis=-1), -1
            stored.colours = "lab"
    return stored


def _find_alpha(page: Any, stored: Stored, on_map: bool) -> None:
    count, kinds = stored.samples.shape[-1], page.extrasamples
    marks = [n for n, kind in enumerate(kinds) if kind != EXTRASAMPLE.UNSPECIFIED]
    band = stored.alpha_band = count - len(kinds) + marks[0] if marks else count - 1
    stored.premultiplied = bool(marks) and kinds[marks[0]] == EXTRASAMPLE.ASSOCALPHA
    doubtful = page.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.MINISBLACK)
    if marks and (stored.premultiplied or not doubtful):
        stored.has_alpha = True
    elif marks or (page.photometric == PHOTOMETRIC.RGB and count == 4):
        channel = sample(stored.samples[..., band])
        stored.has_alpha = is_tiff_alpha(channel, marked=bool(marks), on_map=on_map)
        if marks and not stored.has_alpha:
            stored.warnings.append(kept_as_band(band + 1))


def _lab(samples: Array, signed: bool) -> Array:
    lab = samples[..., :3].astype(np.float32)
    if samples.dtype.kind != "f":
        levels = 256**samples.itemsize
        lab[..., 0] = lab[..., 0] % levels * (100 / (levels - 1))
        lab[..., 1:] = (lab[..., 1:] + signed * levels / 2) % levels * (256 / levels) - 128
    return lab
