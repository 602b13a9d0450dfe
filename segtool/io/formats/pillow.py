"""The formats that Pillow reads, each through its own plugin so that no other is imported."""

from __future__ import annotations

import importlib
import math
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL import Image

from segtool.arrays import Array
from segtool.errors import InputError
from segtool.io.formats.signatures import format_of
from segtool.io.formats.stored import Request, Stored, exif_orientation
from segtool.io.reading import peek

_DIRECT_MODES = ("1", "L", "LA", "RGB", "RGBA", "CMYK", "I", "I;16", "I;16B", "I;16L", "F")

_lock = threading.Lock()
_replaced_limits: list[int | None] = []


def decode(file: BinaryIO, request: Request) -> Stored:
    with limited_to(request.max_megapixels):
        return _decode(file, request)


@contextmanager
def limited_to(megapixels: float) -> Iterator[None]:
    """Pillow's global pixel limit, which some plugins apply as they open a file, set to ours."""
    limit = math.ceil(min(megapixels, 1e12) * 1e6)
    warnings.filterwarnings("ignore", f".* limit of {limit} pixels", Image.DecompressionBombWarning)
    with _lock:
        _replaced_limits.append(Image.MAX_IMAGE_PIXELS)
        Image.MAX_IMAGE_PIXELS = limit
    try:
        yield
    except Image.DecompressionBombError as error:
        raise InputError(
            f"is over the limit of {megapixels:g} megapixels; shrink it or raise --max-megapixels"
        ) from error
    finally:
        with _lock:  # whichever thread leaves last restores the caller's own limit
            Image.MAX_IMAGE_PIXELS = _replaced_limits.pop()


def _decode(file: BinaryIO, request: Request) -> Stored:
    # Pillow warns of flaws in metadata that play no part here.
    warnings.filterwarnings("ignore", category=UserWarning, module=r"PIL\.\w+ImagePlugin")
    _check_canvas(peek(file, 4096), request)
    image = _open(file)
    request.check_size(image.height, image.width, len(image.getbands()))
    pages = getattr(image, "n_frames", 1)
    image.seek(request.page_index(pages))
    request.check_size(image.height, image.width)
    if request.at_least:
        scale = min(1, request.at_least / max(image.size))
        image.draft(None, tuple(math.ceil(side * scale) for side in image.size))

    deep = _deep_colour(file, image) if pages == 1 else None
    return replace(from_image(image, request.indices, deep), pages=pages)


def from_image(image: Any, indices: bool = False, deep: tuple[Array, int] | None = None) -> Stored:
    """A Pillow image's current frame. `deep` stands in for its samples and their white."""
    samples, white = deep or (_samples(image, indices), None)
    palette = None
    if indices and image.mode == "P":
        swatch = image.crop((0, 0, 256, 1))
        swatch.putdata(range(256))
        palette = np.asarray(swatch.convert("RGBA"))[0]
    return Stored(
        samples,
        colours="cmyk" if image.mode == "CMYK" else "plain",
        palette=palette,
        has_alpha=image.mode != "CMYK" and samples.shape[2:] in ((2,), (4,)),
        white=white,
        profile=image.info.get("icc_profile"),
        orientation=exif_orientation(image.info.get("exif") or b""),
        lossy=image.format in ("JPEG", "MPO"),
    )


def _check_canvas(start: bytes, request: Request) -> None:
    """These two decoders fail, or set memory aside, before they tell an image's size."""
    if webp := re.match(rb"RIFF....WEBPVP8X.{8}(...)(...)", start, re.DOTALL):
        width, height = (int.from_bytes(side, "little") + 1 for side in webp.groups())
        request.check_size(height, width)
    elif avif := re.match(rb"....ftyp.*?\0\0\0\x14ispe....(....)(....)", start, re.DOTALL):
        width, height = (int.from_bytes(side, "big") for side in avif.groups())
        request.check_size(height, width)


def _open(file: BinaryIO) -> Any:
    """The image, undecoded. `Image.open` would import plugins that are not needed."""
    name = format_of(file)
    plugin = importlib.import_module(f"PIL.{name}ImagePlugin")
    return getattr(plugin, f"{name}ImageFile")(file)


def _samples(image: Any, indices: bool) -> Array:
    image.load()
    if indices and image.mode == "P":
        return np.asarray(image)
    if image.mode.startswith("I") and "transparency" in image.info:  # RGBA has only 8 bits
        grey = np.asarray(image)
        return np.dstack([grey, grey != image.info["transparency"]])
    if image.mode not in _DIRECT_MODES or "transparency" in image.info:
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    # Pillow's 1-bit pixels are bytes of 0 or 255, which are not proper booleans.
    return np.asarray(image).view(np.uint8) > 0 if image.mode == "1" else np.asarray(image)


def _deep_colour(file: BinaryIO, image: Any) -> tuple[Array, int] | None:
    """The samples and their white, for files of more than 8 bits, which Pillow would reduce."""
    if image.format not in ("JPEG2000", "AVIF"):
        return None
    position = file.tell()
    data = peek(file, -1)
    file.seek(position)
    if image.format == "JPEG2000":
        precision = data[data.index(b"\xff\x4f\xff\x51") + 42]  # in the SIZ segment
        signed, depth = precision >> 7, (precision & 0x7F) + 1
        decoder = imagecodecs.jpeg2k_decode
    else:
        flags = data[data.index(b"av1C") + 6]
        signed, depth = 0, 12 if flags & 0x20 else 10 if flags & 0x40 else 8
        decoder = imagecodecs.avif_decode
    return (decoder(data), 2**depth - 1) if depth > 8 and not signed else None
