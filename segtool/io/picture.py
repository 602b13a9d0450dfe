"""Interpreting stored samples as a picture: bands, no data, colour and orientation."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from segtool.arrays import Array, Mask
from segtool.errors import InputError
from segtool.frozen import Frozen
from segtool.io.formats.alpha import looks_like_alpha
from segtool.io.formats.stored import Header, Request, Stored
from segtool.io.georeference import Georeference

_FEW_BANDS = 16
# A no-data value beyond this stands for the end of float32, and is often written with few digits.
_FLOAT32_END = 3.4e38


class SourceValues(NamedTuple):
    """The file's own values, for measures."""

    values: Array
    """H×W×C: every band, chosen or not."""
    bands: tuple[int, ...]
    """The chosen ones, from 1."""
    gaps: Mask | None = None
    """H×W×C, true where a band has no data."""


class Picture(Frozen):
    """An image as it is meant to be seen."""

    array: Array
    """H×W×C at the file's own depth: the chosen bands, upright, and in sRGB if they are colour."""
    valid: Mask | None = None
    """H×W, false where the image is transparent or has no data; None if that is nowhere."""
    range: tuple[float, float] | None = None
    """The values of black and white, if the file declares them."""
    warnings: tuple[str, ...] = ()
    geo: Georeference | None = None
    source: SourceValues | None = None
    measured: bool = False
    """Whether the bands are known to be separate measurements, not a picture's colours."""
    spacing: tuple[float, ...] | None = None
    """A pixel's height and width, in `unit`."""
    unit: str | None = None
    orientation: int = 1
    """The EXIF orientation that was undone."""

    def masked(self, mask: Any) -> Picture:
        """Invalidate the pixels where `mask`, an array or None, is zero."""
        if mask is None:
            return self
        values = np.asarray(mask)
        if values.dtype.kind not in "buif" or values.ndim not in (2, 3):
            raise InputError("the mask is no picture; give height × width numbers")
        if values.shape[:2] != self.array.shape[:2]:
            sizes = ("×".join(map(str, x.shape[1::-1])) for x in (self.array, values))
            raise InputError(
                "has {} pixels but the mask has {}; give one of its size".format(*sizes)
            )
        used = np.atleast_3d((values > 0) | (values < 0)).any(axis=2)  # NaN is neither
        return replace(self, valid=_common([used, self.valid]))


def array_picture(array: Any, request: Request, alpha: bool | None = None) -> Picture:
    """Interpret an H×W or H×W×C array of any real type, masked or not.

    `alpha` says whether the last channel is opacity; None decides by its values.
    """
    request.page_index(1)
    stored = from_array(_with_channels(array), request, alpha)
    request.on_header(Header(*stored.samples.shape[:2]))
    # Asking np.ma would import it, which takes longer than all the rest.
    if isinstance(array, np.ndarray) and np.ndim(getattr(array, "mask", False)) > 0:
        hidden: Any = np.ma.getmask(array).reshape(stored.samples.shape)
        stored.valid = ~hidden[..., _chosen(stored, request.bands)].any(axis=2)
    return as_seen(stored, request)


def from_array(samples: Array, request: Request, alpha: bool | None = None) -> Stored:
    stored = Stored(np.atleast_3d(samples))
    count, last = stored.samples.shape[2], stored.samples[..., -1]
    if alpha is not None:
        stored.has_alpha = alpha and count > 1
    elif count in (2, 4) and count not in (request.bands or ()) and looks_like_alpha(last):
        stored.has_alpha = True
        if not last.all():
            stored.warnings.append(
                f"channel {count} looks like alpha, so pixels where it is 0 get label 0; "
                "to use it as a band, name it in --bands"
            )
    return stored


def as_seen(stored: Stored, request: Request) -> Picture:
    """Apply band choice, no data, colour and orientation. A chosen alpha band counts as data."""
    from segtool.io.formats import colour

    samples, count = stored.samples, stored.samples.shape[2]
    if request.nodata is not None:
        stored.nodata = None if request.nodata == "none" else float(request.nodata)
        stored.gaps = None if stored.nodata is None else _equal(samples, stored.nodata)
    alpha, shown = stored.alpha_band % count, [stored.valid]
    plain = stored.palette is None and stored.colours not in ("cmyk", "lab")
    if plain and alpha + 1 in (request.bands or ()):
        stored.has_alpha = False
    if stored.has_alpha:
        shown.append(samples[..., alpha] > 0)
        if stored.premultiplied:
            samples = colour.straight(samples, alpha, stored.white)
        if alpha == count - 1:
            samples, stored.has_alpha = samples[..., :-1], False
    own, gaps = samples, None if stored.gaps is None else stored.gaps[..., : samples.shape[2]]

    if stored.palette is not None:
        shown.append(stored.palette[:, 3].take(samples[..., 0], mode="clip") > 0)
    stored.samples = samples
    colour.convert_to_srgb(stored)
    chosen = _chosen(stored, request.bands)
    array = _bands(stored.samples, chosen)
    if gaps is not None:
        shown.append(~_missing(stored, gaps[..., chosen] if plain else gaps))
    if array.dtype.kind == "f" and not (finite := np.isfinite(array)).all():
        shown.append(np.asarray(finite.all(axis=2)))

    measured = stored.colours == "bands" or stored.samples.shape[2] > 3
    if stored.palette is not None and not request.bands:
        chosen = [0]
    elif not plain:
        own, gaps = stored.samples, None
    valid, turn = _common(shown), stored.orientation
    seen = upright(array, turn)
    return Picture(
        seen,
        None if valid is None else upright(valid, turn),
        (0, stored.white) if stored.white else None,
        tuple(stored.warnings),
        stored.geo,
        SourceValues(
            seen if own is array else upright(own, turn),
            tuple(band + 1 for band in chosen),
            upright(gaps, turn) if gaps is not None and gaps.any() else None,
        ),
        measured,
        stored.spacing and stored.spacing[:: -1 if turn in (5, 6, 7, 8) else 1],
        stored.unit,
        turn,
    )


def upright(array: Array, orientation: int) -> Array:
    """Undo an EXIF orientation."""
    if orientation in (5, 6, 7, 8):
        array = array.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        array = array[:, ::-1]
    if orientation in (3, 4, 7, 8):
        array = array[::-1]
    return np.ascontiguousarray(array)


def turned_with(side: Picture, shape: tuple[int, ...], orientation: int, name: str) -> Picture:
    """Apply an image's EXIF orientation to a mask or strokes that were drawn on its stored pixels.

    `shape` is the upright image's. Only the sizes can tell how `side` was drawn; where they cannot,
    it stays as it is. A notice that calls it `name` is added to its warnings in both cases.
    """
    size, shape = side.array.shape[:2], shape[:2]
    stored = shape[::-1] if orientation in (5, 6, 7, 8) else shape
    if orientation not in range(2, 9) or side.orientation != 1 or size != stored:
        return side
    notice = "was turned upright by its EXIF orientation, "
    if size == shape:
        notice += f"but not {name}; if drawn on the photo as stored, turn {name} likewise"
        return replace(side, warnings=(*side.warnings, notice))
    valid = None if side.valid is None else upright(side.valid, orientation)
    warnings = (*side.warnings, notice + f"and {name} with it")
    return Picture(upright(side.array, orientation), valid, side.range, warnings)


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
            "channels, with at least one pixel" + ", or --volume" * (values.ndim == 4)
        )
    check_channels_last(values.shape)
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def check_channels_last(shape: tuple[int, ...]) -> None:
    if len(shape) == 3 and shape[0] <= _FEW_BANDS < min(shape[1:]):
        raise InputError(
            f"the image has shape {shape}, which looks channel-first; "
            "put the channels last with numpy.moveaxis(array, 0, -1), "
            "or for a volume use `segtool image --volume`"
        )


def _chosen(stored: Stored, bands: tuple[int, ...] | None) -> list[int]:
    count = stored.samples.shape[2]
    if bands is None:
        return [x for x in range(count) if not stored.has_alpha or x != stored.alpha_band % count]
    if not bands or not all(1 <= band <= count for band in bands):
        raise InputError(
            f"the image has {count} band{'s' * (count > 1)}, counted from 1, so bands "
            f"{','.join(map(str, bands)) or 'none'} cannot be chosen; change --bands"
        )
    return [band - 1 for band in bands]


def _bands(samples: Array, chosen: list[int]) -> Array:
    return samples if chosen == list(range(samples.shape[2])) else samples[..., chosen]


def _equal(samples: Array, value: float) -> Mask:
    if samples.dtype.kind != "f":
        return np.asarray(samples == (int(value) if value.is_integer() else value))
    with np.errstate(over="ignore", invalid="ignore"):
        if abs(value) > _FLOAT32_END:
            return np.asarray(np.abs(samples / np.float64(value) - 1) < 1e-3)
        return np.asarray(samples == value)


def _missing(stored: Stored, gaps: Mask) -> Mask:
    """Mark pixels with a gap in any band; in 8-bit colour, where red has two zeros, in all."""
    missing = np.asarray(gaps.any(axis=2))
    rgb = stored.colours == "plain" and stored.samples.shape[2] == 3
    if not (rgb and stored.samples.dtype == np.uint8 and stored.nodata in (0, 255)):
        return missing
    whole = np.asarray(gaps.all(axis=2))
    if partly := np.count_nonzero(missing != whole):
        stored.warnings.append(
            f"{partly:,} of its pixels have the no-data value in some colours only, and were "
            "kept; if they are gaps, leave them out with --mask"
        )
    return whole


def _common(masks: list[Any]) -> Mask | None:
    """Intersect masks. None stands for one that is true everywhere."""
    given = [mask for mask in masks if mask is not None]
    common = np.logical_and.reduce(given) if given else None
    return None if common is None or common.all() else common
