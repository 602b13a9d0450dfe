"""Image files in and out. The format of an input is told by its content."""

from __future__ import annotations

import importlib
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, Literal

import imagecodecs
import numpy as np

from segtool.arrays import Array
from segtool.errors import InputError, SegtoolError
from segtool.io.atomic import write_bytes
from segtool.io.formats import png
from segtool.io.formats.signatures import FORMATS, format_of, path_of, side_files
from segtool.io.formats.stored import Header, Request, Stored
from segtool.io.picture import Picture, array_picture, as_seen
from segtool.io.reading import opened
from segtool.io.volumes.kinds import is_nifti, is_zarr

__all__ = ["Picture", "encode_image", "read_header", "read_image", "read_picture", "write_image"]

_JPEG_QUALITY = 90
_JPEG_LONGEST_SIDE = 65500


def read_image(path: Path | str, **request: Any) -> Picture:
    """Read one plane of a file. The keywords are the fields of `Request`."""
    return read_picture(path, Request(**request))


def read_picture(image: Any, request: Request) -> Picture:
    """Read a path, a Pillow image or an array."""
    stored = read_stored(image, request)
    if stored is None:
        return array_picture(image, request)
    if stored.pages > 1 and request.page is None:
        stored.warnings.append(
            f"has {stored.pages} pages or frames; page 1 was used, and --page chooses another; "
            "if they are slices, `segtool image --volume` takes them all"
        )
    return as_seen(stored, request)


def read_stored(image: Any, request: Request) -> Stored | None:
    """Decode a path or a Pillow image. None for anything else."""
    if is_pillow_image(image):
        if not _is_unread(image):
            from segtool.io.formats import pillow

            request.page_index(1)
            return _tidied(pillow.from_image(image, request.indices))
        image = image.filename  # the file may have more bits and metadata than Pillow would keep
    if not isinstance(image, str | os.PathLike):
        return None
    if is_nifti(Path(image)) or is_zarr(Path(image)):
        from segtool.io.volumes.reading import read_plane

        return read_plane(Path(image), request)
    with opened(Path(image)) as file:
        return decode(file, request)


def is_pillow_image(image: Any) -> bool:
    return "PIL.Image" in sys.modules and isinstance(image, sys.modules["PIL.Image"].Image)


class _HeaderFound(SegtoolError):
    pass


def read_header(path: Path | str, request: Request) -> Header | None:
    """Read an image's size as stored. None for a pipe, which can be read only once.

    The size limit holds only for Pillow's formats, some of which set memory aside as they open.
    """

    def stop(header: Header) -> None:
        raise _HeaderFound(header)

    try:
        if os.path.isfile(path):
            with opened(path) as file:
                limited = FORMATS[format_of(file)].decoder == "pillow"
        elif is_zarr(Path(path)):
            limited = False
        else:
            return None
        limit = request.max_megapixels if limited else float("inf")
        read_stored(path, replace(request, max_megapixels=limit, on_header=stop))
    except _HeaderFound as found:
        return Header(*found.args[0])
    return None


def read_spacing(path: Path | str) -> tuple[tuple[float, ...] | None, str | None]:
    """Read the height and width of a TIFF's pixels, and their unit, from its header."""
    with opened(path) as file:
        if format_of(file) != "Tiff":
            return None, None
        from segtool.io.formats.pixel_size import pixel_sizes
        from segtool.io.formats.tiff import open_tiff

        with open_tiff(file) as tiff:
            sizes, unit = pixel_sizes(tiff, tiff.pages.first)
    return (sizes["Y"], sizes["X"]) if sizes else None, unit


def decode(file: BinaryIO, request: Request) -> Stored:
    """Decode an open file to H×W×C. Only the decoder that it needs is imported."""
    kind, path = FORMATS[format_of(file)], path_of(file)
    decoder = importlib.import_module(f"segtool.io.formats.{kind.decoder}")
    stored = _tidied(decoder.decode(file, request))
    if kind.driver and path and not (stored.by_gdal or request.at_least) and side_files(path):
        from segtool.io.formats import gdal

        gdal.add_map_data(stored, file, request)
    return stored


def _tidied(stored: Stored) -> Stored:
    samples = np.atleast_3d(stored.samples)
    stored.samples = samples.astype(samples.dtype.newbyteorder("="), copy=False)
    if stored.white == 256**samples.itemsize - 1:
        stored.white = None  # uninformative, since 12-bit data is often saved as 16-bit
    return stored


def _is_unread(image: Any) -> bool:
    """Test whether a Pillow image is still just the first frame of its file."""
    unchanged = getattr(image, "tile", None) and not image.tell() and not image.decoderconfig
    return bool(unchanged and isinstance(image.filename, str) and os.path.isfile(image.filename))


def encode_image(array: Array, image_format: Literal["png", "jpeg"]) -> bytes:
    """Encode as PNG (uint8 or uint16, up to four channels) or JPEG (uint8 grey or RGB)."""
    if array.dtype.name not in ("uint8", "uint16") or array.ndim not in (2, 3) or not array.size:
        raise ValueError(f"cannot encode a {array.dtype} array of shape {array.shape} as an image")
    if image_format == "png":
        return png.encode(array)
    if array.dtype != np.uint8 or array.shape[2:] not in ((), (1,), (3,)):
        raise ValueError("JPEG holds only 8-bit grey or RGB")
    if max(array.shape) > _JPEG_LONGEST_SIDE:
        raise InputError(f"is too long for JPEG; keep each side within {_JPEG_LONGEST_SIDE:,}")
    return bytes(imagecodecs.jpeg8_encode(np.ascontiguousarray(array), level=_JPEG_QUALITY))


def write_image(path: Path, array: Array) -> None:
    """Write a JPEG if the suffix says so, and otherwise a PNG."""
    jpeg = path.suffix.lower() in (".jpg", ".jpeg")
    write_bytes(path, encode_image(array, "jpeg" if jpeg else "png"))
