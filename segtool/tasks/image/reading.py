"""From a file or an array to the pixels to segment."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

import numpy as np

from segtool.errors import InputError, blaming
from segtool.io.formats.stored import Header, Request
from segtool.io.georeference import Georeference, misplacement
from segtool.io.images import read_picture
from segtool.io.labels import read_mask
from segtool.io.picture import Picture, turned_with
from segtool.io.pixels import Pixels, pixels_of
from segtool.io.volumes.notices import volume_notice
from segtool.parameters.image import ImageParameters
from segtool.parameters.image_files import ImageFiles
from segtool.tasks.image.scale import with_given_scale

_MOST_MEGAPIXELS_ON_A_PAGE = 50


def read_pixels(
    image: Any, parameters: ImageParameters, files: ImageFiles, mask: Any = None
) -> tuple[Pixels, Georeference | None]:
    """Read, mask and normalise a path, a Pillow image or an array. `files` may name the mask."""
    request, mask, geo = request_for(parameters, files), files.mask or mask, None
    if parameters.volume:
        from segtool.tasks.image.voxels import read_voxels

        pixels = read_voxels(image, parameters, request, mask)
    else:
        picture = read_picture(image, request)
        _check_bands(picture)
        picture = with_mask(picture, mask, files)
        pixels, geo = pixels_of(picture, parameters.range, parameters.stretch), picture.geo
        notice = volume_notice(image, picture.array.shape)
        pixels = with_given_scale(replace(pixels, warnings=pixels.warnings + notice), parameters)
    return pixels if isinstance(image, str | os.PathLike) else detached(pixels, image), geo


def request_for(parameters: ImageParameters, files: ImageFiles) -> Request:
    """Build the decoder's request, with the size checks that need only the header."""

    def check(header: Header) -> None:
        if header.height * header.width >= 2**31:
            raise InputError("has more pixels than 32-bit labels can number; use --tile on a TIFF")
        if "html" in files.write:
            check_page_size(header.height * header.width)

    parameters.check_reading(files.page)
    chosen = {x: getattr(parameters, x) for x in ("bands", "nodata", "series", "z", "time")}
    return Request(files.page, files.max_megapixels, on_header=check, **chosen)


def check_page_size(pixels: int) -> None:
    if pixels > _MOST_MEGAPIXELS_ON_A_PAGE * 1e6:
        raise InputError(
            f"is too large for a page, which holds {_MOST_MEGAPIXELS_ON_A_PAGE} megapixels; "
            "leave html out of --write"
        )


def _check_bands(picture: Picture) -> None:
    """Name a band that leaves no pixel with data, if others would do."""
    source = picture.source
    if source is None or picture.valid is None or picture.valid.any():
        return
    missing = ~np.isfinite(source.values) | (False if source.gaps is None else source.gaps)
    empty = [band for band in source.bands if missing[..., band - 1].all()]
    if empty and not missing.all():
        raise InputError(f"has no data in band {empty[0]}; choose the others with --bands")


def with_mask(picture: Picture, mask: Any, files: ImageFiles) -> Picture:
    """Apply a mask, turned as the picture was if it was drawn on the stored pixels."""
    if mask is None:
        return picture
    with blaming(_name_of(mask)):
        found = read_mask(mask, files.max_megapixels)
    notes = [*found.warnings, *mask_place_notes(picture.geo, found.geo, found.array.shape)]
    found = replace(found, warnings=tuple(f"the mask {x}" for x in notes))
    found = turned_with(found, picture.array.shape, picture.orientation, "the mask")
    return replace(picture.masked(found.array), warnings=picture.warnings + found.warnings)


def mask_place_notes(
    image: Georeference | None, mask: Georeference | None, shape: Any
) -> list[str]:
    apart = misplacement(image, mask, shape)
    return [f"and the image lie {apart}, but were matched pixel for pixel"] if apart else []


def detached(pixels: Pixels, array: Any) -> Pixels:
    """Copy whatever shares memory with the caller's array, which may be edited later."""
    values, source = pixels.values, pixels.source
    if np.may_share_memory(values, array):
        values = values.copy()
    if source and np.may_share_memory(source.values, array):
        own = values if source.values is pixels.values else source.values.copy()
        source = source._replace(values=own)
    return replace(pixels, values=values, source=source)


def read_side_picture(path: Any, files: ImageFiles) -> Picture:
    """Read strokes from a path, which any error names, or from a Pillow image or an array."""
    with blaming(_name_of(path)):
        return read_picture(path, Request(max_megapixels=files.max_megapixels))


def _name_of(source: Any) -> str | None:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else None
