"""TIFF files of any depth, compression and number of bands. Those that lie on a map go to GDAL."""

from __future__ import annotations

import re
from collections.abc import Sequence
from html import unescape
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
from segtool.io.formats.pixel_size import pixel_sizes, scale_tags
from segtool.io.formats.signatures import CAMERA_RAW, camera_raw_error, path_of, side_files
from segtool.io.formats.stored import Request, Stored
from segtool.io.formats.tiff_pages import JPEG_2000, check_complete, has_windows, read_page
from segtool.io.reading import damaged, peek
from segtool.io.sampling import sample

_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.JPEG_LOSSY)
# A pixel scale, tie points, a matrix, GeoTIFF's keys, GDAL's metadata and no-data value, and RPCs.
_MAP_TAGS = (33550, 33922, 34264, 34735, 42112, 42113, 50844)
# GDAL turns these into RGB without their profiles.
_INKS_AND_LAB = (PHOTOMETRIC.SEPARATED, PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB)
_SENSOR_DATA = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_CFA_PATTERN = 33422


def decode(file: BinaryIO, request: Request) -> Stored:
    with open_tiff(file) as tiff:
        on_map = any(tag in tiff.pages.first.tags for tag in _MAP_TAGS)
        series = axes.chosen_series(tiff, request, []) if axes.has_axes(tiff, request) else None
        if series is None or _is_one_image(tiff, series):
            page, stored = _page(file, tiff, request, on_map)
        else:
            page, path = series.keyframe, path_of(file)
            windowed = bool(path and not (on_map or side_files(path)) and _is_pointwise(page))
            stored = interpreted(page, axes.read_planes(tiff, request, windowed), on_map)
        sizes, stored.unit = pixel_sizes(tiff, page)
        stored.spacing = (sizes["Y"], sizes["X"]) if sizes else None
    if on_map and not stored.by_gdal:
        from segtool.io.formats import gdal

        gdal.add_map_data(stored, file, request)
    return stored


def open_tiff(file: BinaryIO) -> Any:
    """Open with tifffile, and with the OME metadata of a companion file if there is one."""
    if CAMERA_RAW.match(peek(file, 16)):
        raise camera_raw_error()
    tiff = tifffile.TiffFile(file)
    if not tiff.pages:
        raise damaged("it has no pages")
    first = tiff.pages.first
    # A RAW file's first page is a thumbnail.
    pages = (first, *(first.pages or () if first.subifds and not tiff.is_ome else ()))
    if any(x.photometric in _SENSOR_DATA or _CFA_PATTERN in x.tags for x in pages):
        raise camera_raw_error()
    named = re.search(r'<(?:\w+:)?BinaryOnly[^>]*MetadataFile="([^"]+)"', first.description)
    path = path_of(file)
    if not (named and path and (other := Path(path).parent / unescape(named[1])).is_file()):
        return tiff
    is_tiff = other.suffix.lower() not in (".ome", ".xml")
    text = str(tifffile.tiffcomment(other)) if is_tiff else other.read_text("utf-8")
    file.seek(0)
    # Without the other file's UUID, tifffile identifies this one by its name.
    return tifffile.TiffFile(
        file, omexml=re.sub(r'(<(?:\w+:)?OME\b[^>]*)\sUUID="[^"]*"', r"\1", text)
    )


def write(path: Path, labels: Array, spacing: Sequence[float] | None, unit: str | None) -> None:
    """Write a compressed label map."""
    with atomic_path(path) as draft:
        tifffile.imwrite(
            draft,
            labels,
            photometric="minisblack",
            compression="zlib",
            compressionargs={"level": 1},
            metadata=None,
            **scale_tags(spacing, unit),
        )


def _is_one_image(tiff: Any, series: Any) -> bool:
    plain = series.kind not in axes.SLIDES and series.keyframe.parent is tiff
    return plain and len(tiff.series) == 1 and series.axes in ("YX", "YXS", "SYX")


def _is_pointwise(page: Any) -> bool:
    """Test whether a pixel's colour can be interpreted without the rest of the image."""
    inverted_floats = page.photometric == PHOTOMETRIC.MINISWHITE and page.dtype.kind == "f"
    deep_profile = page.iccprofile and page.dtype != np.uint8
    return not (page.photometric in _INKS_AND_LAB or inverted_floats or deep_profile)


def _page(file: BinaryIO, tiff: Any, request: Request, on_map: bool) -> tuple[Any, Stored]:
    tiff.pages.useframes = False
    everything = [page.aspage() for page in tiff.pages]
    pages = [page for page in everything if not (page.is_reduced or page.is_mask)]
    pages = pages or [x for x in everything[0].pages or () if not x.is_reduced] or everything
    page = pages[request.page_index(len(pages))]
    if page.imagedepth > 1:
        raise InputError("holds a volume in one page; choose a slice with --z")
    check_complete(page)
    Request(max_megapixels=request.max_megapixels).check_size(
        page.tilelength, page.tilewidth, page.samplesperpixel
    )
    orientation = int(page.tags.valueof("Orientation", 1))
    ycbcr = page.photometric == PHOTOMETRIC.YCBCR and page.compression not in (*_JPEG, *JPEG_2000)
    windowed = (orientation == 1 or on_map) and not ycbcr and _is_pointwise(page)

    masked = any(each.is_mask for each in everything)
    beside = (path := path_of(file)) and side_files(path)
    if page.photometric not in _INKS_AND_LAB and (on_map or masked or beside or _is_rare(page)):
        from segtool.io.formats.gdal import Raster

        directory = next(n for n, each in enumerate(everything) if each is page)
        stored = Raster(
            file, request, directory=directory, windowed=windowed and not directory
        ).read()
        if directory and not stored.geo:
            stored.geo = Raster(file, Request(max_megapixels=np.inf)).geo
        stored.profile = page.iccprofile
    elif ycbcr:
        from segtool.io.formats import pillow

        return page, pillow.decode(file, request)
    else:
        windowed = bool(windowed and path and has_windows(page))
        request.check_size(page.imagelength, page.imagewidth, page.samplesperpixel, windowed)
        samples = np.moveaxis(read_page(page, request.window)[:, 0], 0, 2)
        samples = samples.reshape(*samples.shape[:2], -1)
        stored = interpreted(page, Stored(samples), on_map)
    stored.pages = len(pages)
    stored.orientation = 1 if stored.geo else orientation  # a map refers to the rows as stored
    return page, stored


def _is_rare(page: Any) -> bool:
    """Test whether tifffile lacks the page's encoding, or would drop the mask that LERC holds.

    A huge image in one compressed strip counts too, since GDAL can read that by rows.
    """
    huge = page.imagelength * page.imagewidth > Request.max_megapixels * 1e6
    raw = page.compression == COMPRESSION.NONE  # Pillow 12 cannot read such YCbCr
    return bool(
        page.compression not in tifffile.TIFF.DECOMPRESSORS
        or page.compression == COMPRESSION.LERC
        or (page.compression in _JPEG and page.planarconfig == PLANARCONFIG.SEPARATE)
        or (page.photometric == PHOTOMETRIC.YCBCR and raw)
        or (huge and not has_windows(page))
        or page.dtype is None
        or page.dtype.kind == "c"
    )


def interpreted(page: Any, stored: Stored, on_map: bool) -> Stored:
    """Add to `stored` the depth, alpha and colour space that the page's tags declare."""
    samples = stored.samples
    if page.dtype.kind == "u" and page.bitspersample in range(2, 8 * page.dtype.itemsize):
        stored.white = 2**page.bitspersample - 1
    if samples.shape[-1] != page.samplesperpixel:  # channels, of which the tags describe one
        return stored
    stored.profile, stored.lossy = page.iccprofile, page.compression in _JPEG
    _find_alpha(page, stored, on_map)
    match page.photometric:
        case PHOTOMETRIC.MINISWHITE:
            stored.colours = "inverted"
        case PHOTOMETRIC.MINISBLACK if samples.shape[-1] > 1:
            stored.colours = "bands"
        case PHOTOMETRIC.PALETTE if page.bitspersample <= 8:  # a deeper palette is only for display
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
