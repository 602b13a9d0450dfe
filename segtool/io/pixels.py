"""Normalising pictures to full-range uint8 or uint16, on which the rest of the package works."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from segtool.arrays import Array, Bytes, Mask
from segtool.errors import InputError
from segtool.frozen import Frozen
from segtool.io.formats.stored import Request
from segtool.io.picture import Picture, SourceValues, array_picture
from segtool.io.ranges import Levels, Range, find_levels
from segtool.io.sampling import sample

_STRIP_VALUES = 1 << 18
_NEARLY_BLACK = 1 / 16


class Pixels(Frozen):
    """An image whose values span the full range of uint8 or uint16."""

    values: Array
    """H×W×C or Z×H×W×C, and C-contiguous. One channel is grey, three are sRGB, others bands."""
    valid: Mask | None = None
    """H×W, or None when every pixel counts. Invalid pixels hold zeros."""
    warnings: tuple[str, ...] = ()
    range: Range | tuple[Range, ...] = (0, 255)
    """The input values that were taken for black and white, or a pair for each band."""
    log: bool = False
    """Whether the scale between them is logarithmic."""
    source: SourceValues | None = None
    spacing: tuple[float, ...] | None = None
    """A pixel's size along each axis, in `unit`."""
    unit: str | None = None
    orientation: int = 1
    """The EXIF orientation that was undone."""

    def levels_used(self) -> dict[str, Any]:
        """Report the levels as the values of `--range` and `--stretch` that reproduce them."""
        return {"range": self.range} | ({"stretch": "log"} if self.log else {})


def as_pixels(
    array: Any,
    *,
    bands: tuple[int, ...] | None = None,
    value_range: Range | None = None,
    mask: Any = None,
    alpha: bool | None = None,
) -> Pixels:
    """Normalise an H×W or H×W×C array of any real type.

    `bands` count from 1. `mask` is nonzero where pixels are to be used. `alpha` says whether the
    last channel is opacity; None decides by its values.
    """
    return pixels_of(array_picture(array, Request(bands=bands), alpha).masked(mask), value_range)


def pixels_of(picture: Picture, value_range: Any = None, stretch: str | None = None) -> Pixels:
    """Normalise a picture. `value_range` is a pair, or a pair for each band."""
    levels = stated_levels(value_range, stretch) or levels_of(picture, stretch)
    return scaled(picture, levels, is_grey(picture, levels), stated=value_range is not None)


def stated_levels(value_range: Any, stretch: str | None) -> Levels | None:
    if value_range is None:
        return None
    ranges = tuple((low, high) for low, high in np.reshape(value_range, (-1, 2)).tolist())
    if not all(0 < high / 2 - low / 2 < math.inf for low, high in ranges):
        raise InputError("the range must rise from one finite number to another; change --range")
    return Levels(ranges, stretch == "log")


def levels_of(picture: Picture, stretch: str | None = None, *, sampled: bool = False) -> Levels:
    """Estimate the black and white levels of a picture, which may be `sampled` already."""
    array, valid = picture.array, picture.valid
    if array.dtype == np.uint8 and stretch != "log" and not picture.measured:
        return Levels((picture.range or (0, 255),))
    if not sampled:
        array, valid = sample(array), None if valid is None else sample(valid)
        if valid is not None and picture.valid is not None and not valid.any():
            array, valid = picture.array[picture.valid][None], None  # no valid pixel on the grid
    return find_levels(
        array, valid, measured=picture.measured, declared=picture.range, stretch=stretch
    )


def is_grey(picture: Picture, levels: Levels) -> bool:
    """Test whether three bands are identical."""
    values, valid = picture.array, picture.valid
    if values.shape[2] != 3 or len(set(levels.ranges)) > 1:
        return False
    step = max(1, _STRIP_VALUES // values[0].size)
    parts: list[Any] = [np.s_[top : top + step] for top in range(0, len(values), step)]
    for part in (np.s_[::16, ::16], *parts):  # a sparse sample settles most colour pictures
        red, green, blue = np.moveaxis(values[part], 2, 0)
        coloured = (red != green) | (red != blue)
        if (coloured if valid is None else coloured & valid[part]).any():
            return False
    return True


def scaled(picture: Picture, levels: Levels, grey: bool, *, stated: bool = False) -> Pixels:
    """Apply the whole image's levels to a picture, or to a window of it."""
    values = levels.apply(picture.array, picture.valid)
    warnings = picture.warnings + (levels.notice(),) * levels.guessed
    if stated and 0 < values.max() < _NEARLY_BLACK * np.iinfo(values.dtype).max:
        low, high = levels.ranges[0]
        warnings += (
            f"is nearly black in its range of {low:g} to {high:g}; "
            "a narrower --range brings out its detail",
        )
    return Pixels(
        np.ascontiguousarray(values[..., :1] if grey else values),
        picture.valid,
        warnings,
        levels.ranges if len(levels.ranges) > 1 else levels.ranges[0],
        levels.log,
        picture.source,
        picture.spacing,
        picture.unit,
        picture.orientation,
    )


def preview(pixels: Pixels) -> Bytes:
    """Convert to H×W×3 uint8 for display: the first three bands, or the mean of two.

    It may share memory with `pixels`, so draw on a copy.
    """
    values = pixels.values[..., :3]
    if values.dtype != np.uint8:
        values = values >> 8
    if values.shape[-1] == 2:
        values = values.sum(axis=-1, keepdims=True, dtype=np.uint16) >> 1
    if values.shape[-1] == 1:
        values = values.repeat(3, axis=-1)
    return np.ascontiguousarray(values, dtype=np.uint8)
