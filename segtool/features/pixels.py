"""Any array of pixels, brought to the one form that the rest of the package works on."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from segtool.alpha import looks_like_alpha
from segtool.arrays import Array, Bytes, Mask
from segtool.errors import InputError

Range = tuple[float, float]

_FULL_RANGES = {(np.dtype(np.uint8).str, 0, 255), (np.dtype(np.uint16).str, 0, 65535)}
_STRIP_VALUES = 1 << 18
_FEW_BANDS = 16
# Resampling and sharpening push floats a little past their nominal range.
_OVERSHOOT = 0.1
# Fractional data that fills less of a nominal range than this is in some other unit.
_LEAST_FILL = 1 / 8
_NEARLY_BLACK = 1 / 16


@dataclass(frozen=True)
class Pixels:
    """An image whose values span the full range of uint8 or uint16."""

    values: Array
    """H×W×C and C-contiguous. One channel is grey, three are sRGB, any other count is bands."""
    valid: Mask | None = None
    """H×W, or None when every pixel counts. Invalid pixels hold zeros."""
    warnings: tuple[str, ...] = ()
    range: Range = (0, 255)
    """The input values that were taken for black and white."""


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
    values = _with_channels(array)
    hidden = np.ma.getmask(array).reshape(values.shape) if _has_masked_values(array) else None
    warnings: list[str] = []
    keep = [] if mask is None else [_checked_mask(mask, values.shape[:2])]

    count = values.shape[2]
    guessed = alpha is None
    if guessed:
        alpha = count in (2, 4) and count not in (bands or ()) and looks_like_alpha(values[..., -1])
    if alpha and count > 1:
        keep.append(values[..., -1] > 0)
        values = values[..., :-1]
        if guessed and not keep[-1].all():
            warnings.append(
                f"channel {count} looks like alpha, so pixels where it is 0 get label 0; "
                "to use it as a band, name it in --bands"
            )
    chosen = _band_indices(bands, values.shape[2])
    values = values[..., chosen]
    if hidden is not None:
        keep.append(~hidden[..., chosen].any(axis=2))
    if values.dtype.kind == "f":
        keep.append(_finite(values))
    valid = np.logical_and.reduce(keep) if keep else None
    if valid is not None and valid.all():
        valid = None

    stated = value_range is not None
    if value_range is None:
        value_range, certain = _guess_range(values, valid)
        if not certain:
            warnings.append(
                f"values were taken to run from {value_range[0]:g} (black) to "
                f"{value_range[1]:g} (white); if not, give --range"
            )
    elif not 0 < value_range[1] - value_range[0] < math.inf:
        raise InputError("the range must rise from one finite number to another; change --range")
    values = _stretched(values, valid, value_range)
    if stated and 0 < values.max() < _NEARLY_BLACK * np.iinfo(values.dtype).max:
        warnings.append(
            f"is nearly black in its range of {value_range[0]:g} to {value_range[1]:g}; "
            "a narrower --range brings out its detail"
        )
    if values.shape[2] == 3 and _is_grey(values):
        values = values[..., :1]
    return Pixels(np.ascontiguousarray(values), valid, tuple(warnings), value_range)


def preview(pixels: Pixels) -> Bytes:
    """An H×W×3 picture to draw on: the first three bands, or the mean of two.

    It may share memory with `pixels`, so draw on a copy.
    """
    values = pixels.values[..., :3]
    if values.dtype != np.uint8:
        values = values >> 8
    if values.shape[2] == 2:
        values = values.sum(axis=2, keepdims=True, dtype=np.uint16) >> 1
    if values.shape[2] == 1:
        values = values.repeat(3, axis=2)
    return np.ascontiguousarray(values, dtype=np.uint8)


def _has_masked_values(array: Any) -> bool:
    # Asking np.ma would import it, which takes longer than all the rest.
    return isinstance(array, np.ndarray) and np.ndim(getattr(array, "mask", False)) > 0


def _with_channels(array: Any) -> Array:
    try:
        values = np.asarray(array)
    except ValueError as error:
        raise InputError("the image's rows differ in length; give a rectangular array") from error
    if values.dtype.kind not in "buif":
        raise InputError(f"the image holds {values.dtype.name} values; give real numbers")
    if values.ndim not in (2, 3) or values.size == 0:
        raise InputError(
            f"the image has shape {values.shape}; give height × width or height × width × "
            "channels, with at least one pixel"
        )
    if values.ndim == 3 and values.shape[0] <= _FEW_BANDS < min(values.shape[1:]):
        raise InputError(
            f"the image has shape {values.shape}, which looks channel-first; "
            "put the channels last with numpy.moveaxis(array, 0, -1)"
        )
    return np.atleast_3d(values)


def _checked_mask(mask: Any, shape: tuple[int, ...]) -> Mask:
    values = np.asarray(mask)
    if values.dtype.kind not in "buif" or values.ndim not in (2, 3) or values.shape[:2] != shape:
        raise InputError(
            f"the mask has shape {values.shape} but the image has {shape}; "
            "give a mask of numbers with the image's height and width"
        )
    used = np.atleast_3d((values > 0) | (values < 0))  # NaN is neither
    return np.asarray(used.any(axis=2))


def _band_indices(bands: tuple[int, ...] | None, count: int) -> slice | list[int]:
    if bands is None:
        return slice(count)
    if not bands or not all(1 <= band <= count for band in bands):
        raise InputError(
            f"the image has {count} band{'s' * (count > 1)}, counted from 1, so bands "
            f"{','.join(map(str, bands)) or 'none'} cannot be chosen; change --bands"
        )
    return [band - 1 for band in bands]


def _strips(values: Array) -> Iterator[slice]:
    """Runs of rows, short enough for their temporaries to stay in the cache."""
    step = max(1, _STRIP_VALUES // values[0].size)
    return (slice(top, top + step) for top in range(0, len(values), step))


def _finite(values: Array) -> Mask:
    finite = np.ones(values.shape[:2], dtype=bool)
    for rows in _strips(values):
        if not (strip := np.isfinite(values[rows])).all():
            finite[rows] = strip.all(axis=2)
    return finite


def _guess_range(values: Array, valid: Mask | None) -> tuple[Range, bool]:
    """The values that stand for black and white, and whether that goes without saying."""
    if values.dtype == np.uint8:
        return (0, 255), True

    def samples() -> Iterator[Array]:
        strips = (values[r] if valid is None else values[r][valid[r]] for r in _strips(values))
        return (strip for strip in strips if strip.size)

    def all_multiples_of(step: float, tolerance: float = 0) -> bool:
        quotients = (np.divide(strip, step, dtype=np.float64) for strip in samples())
        return all(np.abs(q - np.rint(q)).max() <= tolerance for q in quotients)

    low = min((float(strip.min()) for strip in samples()), default=0)
    high = max((float(strip.max()) for strip in samples()), default=0)
    if low >= 0 and high <= 65535 and (values.dtype.kind != "f" or all_multiples_of(1)):
        if high <= 1:
            return (0, 1), True
        if all_multiples_of(257):  # an 8-bit picture, widened: however dark, it is not 12-bit
            return (0, 65535), True
        white = next(2**bits - 1 for bits in (8, 10, 12, 14, 16) if high < 2**bits)
        return (0, white), white == 65535 or (white == 255 and values.dtype.name != "uint16")
    if (
        low >= 0
        and 0.5 / 255 < high <= 1
        and (high >= _LEAST_FILL or all_multiples_of(1 / 255, 0.01))
    ):
        return (0, 1), True
    for white in (1, 255):
        if low >= -_OVERSHOOT * white and _LEAST_FILL <= high / white <= 1 + _OVERSHOOT:
            return (0, white), False
    return ((low, high) if low < high else (min(low, 0), max(high, 0))), False


def _stretched(values: Array, valid: Mask | None, value_range: Range) -> Array:
    """`values` mapped from `value_range` to the full range of uint8 or uint16."""
    if (values.dtype.str, *value_range) in _FULL_RANGES:
        return values if valid is None else values * valid[..., None]
    # Half floats are too coarse to land on the 16-bit levels of their 8-bit twin.
    shallow = values.dtype.name in ("bool", "float16")
    result = np.empty(values.shape, np.uint8 if shallow else np.uint16)
    low, high = value_range
    for rows in _strips(values):
        with np.errstate(invalid="ignore"):  # signalling NaNs
            strip = values[rows].astype(np.float64)
        if valid is not None:
            strip[~valid[rows]] = low
        # Halved, so that the widest range of floats does not overflow.
        share = (strip.clip(low, high) / 2 - low / 2) / (high / 2 - low / 2 or 1)
        result[rows] = np.rint(share * np.iinfo(result.dtype).max)
    return result


def _is_grey(values: Array) -> bool:
    glance = values[::16, ::16]
    parts = (glance, *(values[rows] for rows in _strips(values)))
    return all(
        np.array_equal(part[..., 0], part[..., 1]) and np.array_equal(part[..., 0], part[..., 2])
        for part in parts
    )
