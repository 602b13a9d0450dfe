"""Image files in and out. The format of an input is told by its content."""

from __future__ import annotations

import importlib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

import imagecodecs
import numpy as np

from segtool.arrays import Array, Mask
from segtool.errors import InputError
from segtool.io.atomic import write_bytes
from segtool.io.formats import colour, png
from segtool.io.formats.stored import Request, Stored
from segtool.io.georeference import Georeference
from segtool.io.reading import opened, peek
from segtool.io.suffixes import IMAGE_SUFFIXES

__all__ = ["IMAGE_SUFFIXES", "Georeference", "Picture", "encode_image", "read_image", "write_image"]

# The modules of `formats`, by how their files start. Only the one that is needed is imported.
_DECODERS = {
    rb"\xff\xd8\xff": "jpeg",
    rb"\x89PNG": "png",
    rb"II[*+]\0|MM\0[*+]": "tiff",
    rb"\x93NUMPY|P[56fF]\s": "raw",
    rb"....ftyp(he[iv][cxms]|m[is]f1(?!.{4,24}avi[fs]))": "heif",
    rb"": "pillow",
}
_PROFILED_TYPES = ("uint8", "uint16", "float32")
_JPEG_QUALITY = 90
_JPEG_LONGEST_SIDE = 65500


@dataclass(frozen=True)
class Picture:
    """An image as it is meant to be seen."""

    array: Array
    """H×W×C at the file's own depth: upright, without alpha, and in sRGB if it is colour."""
    valid: Mask | None = None
    """H×W, false where the image is transparent or has no data; None if that is nowhere."""
    range: tuple[float, float] | None = None
    """The values of black and white, if the file declares them."""
    warnings: tuple[str, ...] = ()
    geo: Georeference | None = None


def read_image(
    path: Path | str,
    *,
    page: int | None = None,
    max_megapixels: float = 500,
    at_least: int | None = None,
) -> Picture:
    """Read one page, counted from 1.

    With `at_least`, a JPEG may come back reduced, with a long side no shorter than that.
    """
    with opened(path) as file:
        stored = decode(file, Request(page, max_megapixels, at_least))
        if stored.pages > 1 and page is None:
            stored.warnings.append(
                f"has {stored.pages} pages or frames; page 1 was used, and --page chooses another"
            )
        return _as_seen(stored)


def decode(file: BinaryIO, request: Request) -> Stored:
    """The samples of an open file, as H×W×C in the machine's byte order."""
    start = peek(file, 64)
    name = next(name for magic, name in _DECODERS.items() if re.match(magic, start, re.DOTALL))
    stored: Stored = importlib.import_module(f"segtool.io.formats.{name}").decode(file, request)
    samples = np.atleast_3d(stored.samples)
    stored.samples = samples.astype(samples.dtype.newbyteorder("="), copy=False)
    if stored.white == 256**samples.itemsize - 1:
        stored.white = None  # that says nothing: 12-bit data is often saved as 16-bit
    return stored


def upright(array: Array, orientation: int) -> Array:
    """Undo an EXIF orientation."""
    if orientation in (5, 6, 7, 8):
        array = array.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        array = array[:, ::-1]
    if orientation in (3, 4, 7, 8):
        array = array[::-1]
    return np.ascontiguousarray(array)


def encode_image(array: Array, image_format: Literal["png", "jpeg"]) -> bytes:
    """PNG takes uint8 or uint16 with up to four channels; JPEG takes uint8 grey or RGB."""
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


def _as_seen(stored: Stored) -> Picture:
    valid = stored.valid
    if stored.has_alpha:
        shown = stored.samples[..., -1] > 0
        valid = shown if valid is None else valid & shown
        stored.samples = stored.samples[..., :-1]
    _convert_to_srgb(stored)
    return Picture(
        upright(stored.samples, stored.orientation),
        None if valid is None or valid.all() else upright(valid, stored.orientation),
        (0, stored.white) if stored.white else None,
        tuple(stored.warnings),
        stored.geo,
    )


def _convert_to_srgb(stored: Stored) -> None:
    samples, cmyk = stored.samples, stored.colours == "cmyk"
    if stored.colours == "lab":
        stored.samples, stored.white = colour.from_lab(samples), 65535
        return
    if (
        stored.profile
        and samples.dtype.name in _PROFILED_TYPES
        and (cmyk or samples.shape[2] in (1, 3))
    ):
        if stored.white:
            samples = np.rint(samples.clip(0, stored.white) * np.float32(65535 / stored.white))
            stored.samples, stored.white = samples.astype(np.uint16), 65535
        converted = colour.from_profile(stored.samples, stored.profile)
        if converted is not None:
            if converted is not stored.samples and converted.dtype == np.uint16:
                stored.white = 65535  # the profile has settled what is white
            stored.samples = converted
            return
        stored.warnings.append("its colour profile is damaged or does not fit, and was ignored")
    if cmyk:
        stored.samples = colour.from_cmyk(stored.samples)
