"""From a file or an array to the pixels to segment."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from segtool.errors import InputError, blaming
from segtool.features.pixels import Pixels, as_pixels
from segtool.io.georeference import Georeference
from segtool.parameters.image import ImageParameters
from segtool.parameters.image_files import ImageFiles

if TYPE_CHECKING:
    from segtool.io.images import Picture


def read_pixels(
    image: Any, parameters: ImageParameters, files: ImageFiles, mask: Any = None
) -> tuple[Pixels, Georeference | None]:
    """`image` is a path or an array. `mask` is an array, unless `files` names one."""
    if not isinstance(image, str | os.PathLike):
        pixels = as_pixels(image, bands=parameters.bands, value_range=parameters.range, mask=mask)
        if np.may_share_memory(pixels.values, image):  # later cuts must not see later edits
            pixels = replace(pixels, values=pixels.values.copy())
        return pixels, None
    from segtool.io.images import read_image

    picture = read_image(Path(image), page=files.page, max_megapixels=files.max_megapixels)
    if files.mask:
        drawn = read_side_picture(files.mask, files)
        mask = drawn.array if drawn.valid is None else drawn.array * drawn.valid[..., None]
    return pixels_of(picture, parameters, mask), picture.geo


def read_side_picture(path: str, files: ImageFiles) -> Picture:
    """A mask or strokes, named in any error that it causes."""
    from segtool.io.images import read_image

    with blaming(path):
        return read_image(Path(path), max_megapixels=files.max_megapixels)


def pixels_of(picture: Picture, parameters: ImageParameters, mask: Any = None) -> Pixels:
    """A file's picture, less what it or the mask marks as no data."""
    if mask is not None and np.shape(mask)[:2] != picture.array.shape[:2]:
        sizes = ["×".join(map(str, np.shape(x)[1::-1])) for x in (picture.array, mask)]
        raise InputError(f"has {sizes[0]} pixels but the mask has {sizes[1]}; give one of its size")
    if picture.valid is not None:
        mask = picture.valid if mask is None else np.atleast_3d(mask) * picture.valid[..., None]
    value_range = parameters.range or picture.range
    pixels = as_pixels(
        picture.array, bands=parameters.bands, value_range=value_range, mask=mask, alpha=False
    )
    return replace(pixels, warnings=picture.warnings + pixels.warnings)
