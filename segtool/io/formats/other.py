"""The long tail: ENVI and ESRI rasters through GDAL, and all else through imageio."""

from __future__ import annotations

import os
import warnings
from typing import Any, BinaryIO

import numpy as np

from segtool.errors import InputError, SegtoolError
from segtool.io.formats.signatures import CAMERA_RAW, camera_raw_error, headed_driver, path_of
from segtool.io.formats.stored import Request, Stored
from segtool.io.reading import peek

# Besides Pillow. The rest download libraries, or read video or maps, which can name URLs.
_PLUGINS = ("opencv", "rawpy", "SPE", "BSDF", "ITK")
_POSTSCRIPT = (b"%!PS", b"\xc5\xd0\xd3\xc6")  # a program, which Pillow would have Ghostscript run


def decode(file: BinaryIO, request: Request) -> Stored:
    path = path_of(file)
    if path and (driver := headed_driver(path)):
        from segtool.io.formats import gdal

        return gdal.decode(file, request, driver)
    from imageio.config import known_extensions

    from segtool.io.formats.pillow import limited_to

    suffix = os.path.splitext(path or "")[1].lower()
    named = [name for kind in known_extensions.get(suffix, ()) for name in kind.priority]
    plugins = ["pillow", *(name for name in _PLUGINS if name in named and "pillow" not in named)]
    warnings.filterwarnings("ignore", module="imageio")
    for plugin in [] if peek(file, 4) in _POSTSCRIPT else plugins:
        try:
            with (
                limited_to(request.max_megapixels),
                _open(path or peek(file, -1), plugin) as reader,
            ):
                return _read(reader, plugin, request)
        except (SegtoolError, MemoryError):
            raise
        except Exception:  # a plugin that is not installed, or not the one for this file
            continue
    if CAMERA_RAW.match(peek(file, 16)):
        raise camera_raw_error()
    raise InputError("is not an image in a known format; save it as PNG, JPEG or TIFF")


def _open(source: str | bytes, plugin: Any) -> Any:
    import imageio.v3 as imageio

    try:
        return imageio.imopen(source, "r", plugin=plugin)
    except OSError as error:
        raise error.__cause__ or error from None  # such as Pillow's refusal of a huge image


def _read(reader: Any, plugin: str, request: Request) -> Stored:
    options: dict[str, Any] = {"flags": -1} if plugin == "opencv" else {}  # at full depth
    pages = reader.properties(index=..., **options).n_images or 1
    index = request.page_index(pages)
    request.check_size(*reader.properties(index=index, **options).shape)
    notes = reader.metadata(index=index, exclude_applied=False) if plugin == "pillow" else {}
    if notes.get("mode") == "P":
        options = {"mode": "P" if request.indices else "RGBA"}
    samples = np.atleast_3d(reader.read(index=index, **options))
    cmyk = notes.get("mode") == "CMYK"
    alpha = plugin in ("pillow", "opencv") and samples.shape[2] in (2, 4) and not cmyk
    return Stored(samples, "cmyk" if cmyk else "plain", has_alpha=alpha, pages=pages)
