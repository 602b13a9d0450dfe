"""TIFF and GeoTIFF files of any depth, compression and number of bands."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from segtool.alpha import looks_like_alpha
from segtool.arrays import Array, Mask
from segtool.errors import InputError
from segtool.io.atomic import atomic_path
from segtool.io.formats.stored import Request, Stored
from segtool.io.georeference import NO_DATA_TAG, TAG_TYPES, Georeference
from segtool.io.reading import damaged

_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.JPEG_LOSSY)
_FEW_BANDS = 16


def decode(file: BinaryIO, request: Request) -> Stored:
    with tifffile.TiffFile(file, name="image") as tiff:
        everything: list[Any] = [page.aspage() for page in tiff.pages]
        if not everything:
            raise damaged("it has no pages")
        pages = [page for page in everything if not (page.is_reduced or page.is_mask)] or everything
        if (
            request.page is None
            and len(pages) > 1
            and (bands := _bands_across_pages(tiff, request))
        ):
            return bands
        page = pages[request.page_index(len(pages))]
        if page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG:
            from segtool.io.formats import pillow

            return pillow.decode(file, request)

        stored = Stored(_samples(page, request), profile=page.iccprofile, pages=len(pages))
        stored.geo = _georeference(page) or _georeference(pages[0])
        if stored.geo is None:  # map coordinates refer to the rows as stored
            stored.orientation = int(page.tags.valueof("Orientation", 1))
        stored.valid = _has_data(page, stored.samples)
        masks = [p for p in everything if p.is_mask and p.shape == stored.samples.shape[:2]]
        if masks and len(pages) == 1:
            shown = _samples(masks[0], request)[..., 0] > 0
            stored.valid = shown if stored.valid is None else shown & stored.valid
        if page.dtype.kind == "u" and page.bitspersample in range(2, 8 * page.dtype.itemsize):
            stored.white = 2**page.bitspersample - 1
        _find_alpha(page, stored)
        return _interpreted(page, stored, request)


def write(path: Path, labels: Array, geo: Georeference | None) -> None:
    """A compressed label map, with 0 declared as no data if it lies on a map."""
    tags: list[Any] = []
    if geo:
        tags = [
            (code, TAG_TYPES[code], len(value), value, True) for code, value in geo.tags.items()
        ]
        tags.append((NO_DATA_TAG, "s", 0, "0", True))
    with atomic_path(path) as draft:
        tifffile.imwrite(
            draft,
            labels,
            photometric="minisblack",
            compression="zlib",
            compressionargs={"level": 1},
            metadata=None,
            extratags=tags,
        )


def _samples(page: Any, request: Request) -> Array:
    if page.imagedepth > 1:
        raise InputError("holds a volume; save its slices as pages")
    request.check_size(page.imagelength, page.imagewidth, page.samplesperpixel)
    request.check_size(page.tilelength, page.tilewidth, page.samplesperpixel)
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
    if max(ends) > page.parent.filehandle.size:
        raise damaged("it ends before its last pixels")
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise InputError("has a compression that cannot be read; save it with LZW or Deflate")
    planes, _, height, width, interleaved = page.shaped
    samples = page.asarray(maxworkers=1).reshape(planes, height, width, interleaved)
    return np.asarray(np.moveaxis(samples, 0, 2).reshape(height, width, -1))


def _bands_across_pages(tiff: tifffile.TiffFile, request: Request) -> Stored | None:
    """One image that its metadata spreads over pages.

    Microscopes save a page for each channel, and tifffile saves H×W×C as H pages of W×C.
    """
    if not (tiff.is_shaped or tiff.is_imagej or tiff.is_ome):
        return None
    series = tiff.series[0]
    if series.axes == "CYX":
        channels, height, width = series.shape
        request.check_size(height, width, channels)
        return Stored(np.moveaxis(series.asarray(), 0, 2))
    if series.axes == "QYX" and series.shape[2] <= _FEW_BANDS < min(series.shape[:2]):
        request.check_size(*series.shape)
        return Stored(series.asarray())
    return None


def _georeference(page: Any) -> Georeference | None:
    tags = {code: page.tags[code].value for code in TAG_TYPES if code in page.tags}
    for code, value in tags.items():
        # As bytes, since TIFF text is meant to be ASCII but the names of places are not.
        tags[code] = value.encode() if isinstance(value, str) else tuple(np.ravel(value).tolist())
    return Georeference(tags) if tags else None


def _has_data(page: Any, samples: Array) -> Mask | None:
    """Where a pixel differs from the no-data value."""
    with suppress(ValueError), np.errstate(over="ignore"):
        no_data = float(str(page.tags.valueof(NO_DATA_TAG)).replace(",", "."))
        missing = np.isnan(samples) if np.isnan(no_data) else samples == no_data
        # 0 and 255 are also honest values of one channel, as in pure red. -9999 never is.
        gone = missing.all(axis=2) if samples.dtype.kind == "u" else missing.any(axis=2)
        return np.asarray(~gone)
    return None


def _find_alpha(page: Any, stored: Stored) -> None:
    """Decide on the last channel. Many writers label a fourth band alpha, whatever it holds."""
    samples, last = stored.samples, stored.samples[..., -1]
    kind = page.extrasamples[-1] if page.extrasamples else None
    if kind == EXTRASAMPLE.ASSOCALPHA:
        stored.has_alpha = True
        _undo_premultiplication(samples, stored.white)
    elif kind == EXTRASAMPLE.UNASSALPHA:
        stored.has_alpha = (
            page.photometric not in (PHOTOMETRIC.RGB, PHOTOMETRIC.MINISBLACK)
            or last.min() == last.max()
            or looks_like_alpha(last, soft_share=0.2 if stored.geo else 0.8)
        )
        if not stored.has_alpha:
            stored.warnings.append(
                f"band {samples.shape[2]} is marked as alpha but looks like a measurement, so it "
                "was kept as a band; to leave it out, give --bands"
            )
    elif page.photometric == PHOTOMETRIC.RGB and samples.shape[2] == 4:
        stored.has_alpha = bool(last.all()) and looks_like_alpha(last, soft_share=0)  # padding


def _undo_premultiplication(samples: Array, white: int | None) -> None:
    whole = samples.dtype.kind != "f"
    opaque = white or (np.iinfo(samples.dtype).max if whole else 1)
    soft = (samples[..., -1] > 0) & (samples[..., -1] < opaque)
    colours = samples[soft, :-1] * (opaque / samples[soft, -1:])
    samples[soft, :-1] = np.rint(colours).clip(0, opaque) if whole else colours


def _interpreted(page: Any, stored: Stored, request: Request) -> Stored:
    """`stored` with its photometric interpretation applied."""
    samples = stored.samples
    alpha = samples[..., samples.shape[2] - stored.has_alpha :]
    match page.photometric:
        case PHOTOMETRIC.MINISWHITE if not request.indices:
            grey = samples[..., :1]
            if samples.dtype.kind == "f":
                grey[:] = np.nanmax(grey) - grey
            else:
                grey[:] = stored.white - grey if stored.white else ~grey
        case PHOTOMETRIC.PALETTE if not request.indices:
            palette = page.colormap.T
            # The entries have 16 bits, though some writers fill only one byte of them.
            palette = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)
            colours = palette.take(samples[..., 0], axis=0, mode="clip")
            return replace(stored, samples=np.dstack([colours, alpha]), white=None)
        case PHOTOMETRIC.SEPARATED if samples.shape[2] - stored.has_alpha == 4:
            stored.colours = "cmyk"
        case PHOTOMETRIC.CIELAB | PHOTOMETRIC.ICCLAB if samples.shape[2] >= 3:
            lab = np.dstack([_lab(samples, page.photometric == PHOTOMETRIC.CIELAB), alpha])
            return replace(stored, samples=lab, colours="lab")
    return stored


def _lab(samples: Array, signed: bool) -> Array:
    lab = samples[..., :3].astype(np.float32)
    if samples.dtype.kind != "f":
        levels = 256**samples.itemsize
        lab[..., 0] = lab[..., 0] % levels * (100 / (levels - 1))
        lab[..., 1:] = (lab[..., 1:] + signed * levels / 2) % levels * (256 / levels) - 128
    return lab
