"""Reading what a user marked on an example: a mask of numbers or colours, or a few strokes."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Array, Ints, Mask
from segtool.errors import InputError
from segtool.io.classes import as_hex
from segtool.io.formats.stored import Request, Stored
from segtool.io.georeference import Georeference, misplacement
from segtool.io.images import read_stored
from segtool.io.labels import harden, whole_numbers
from segtool.io.markup import BLANK, Markup, MaskValue
from segtool.io.picture import Picture, turned_with, upright
from segtool.io.pixels import Pixels

GEOJSON_SUFFIXES = frozenset({".geojson", ".json"})
_MOST_FLAT_COLOURS = 64  # a picture with more has soft strokes, or the photo under them
_TRANSPARENT = 1 << 24


def read_marks(
    mask: Any,
    pixels: Pixels,
    geo: Georeference | None = None,
    *,
    objects: bool = False,
    key: str | None = None,
    max_megapixels: float = 500,
) -> Markup:
    """Read a path, a Pillow image or an array. `key` is the GeoJSON property with the class."""
    shape, request = pixels.values.shape[:-1], Request(None, max_megapixels, indices=True)
    if isinstance(mask, str | os.PathLike) and Path(mask).suffix.lower() in GEOJSON_SUFFIXES:
        from segtool.io.geojson_marks import read_shapes

        return read_shapes(Path(mask), shape, geo, key, objects=objects)
    if len(shape) > 2:
        from segtool.io.volumes.reading import read_stack

        stack = read_stack(mask, request)
        found = _of_stored(stack.stored, None)
        found = found._replace(places=found.places.reshape(stack.depth, -1, found.places.shape[1]))
    else:
        stored = read_stored(mask, request) or _of_array(mask)
        found = _of_stored(stored, None if objects else pixels)
        turned = Picture(found.places, warnings=found.warnings, orientation=stored.orientation)
        turned = turned_with(turned, shape, pixels.orientation, "the mask")
        notes = list(turned.warnings)
        if stored.pages > 1:
            notes.append(f"has {stored.pages} pages, and page 1 was used; --volume takes them all")
        if apart := misplacement(geo, stored.geo, shape):
            notes.append(f"and its picture lie {apart}, but were matched pixel for pixel")
        found = found._replace(places=turned.array, warnings=tuple(notes))
    if found.places.shape != shape:
        own, wanted = ("×".join(map(str, x[::-1])) for x in (found.places.shape, shape))
        raise InputError(f"is {own} but its picture is {wanted}; give a mask of the same size")
    return found


def _of_array(mask: Any) -> Stored:
    values = np.asarray(mask)
    if values.dtype.kind not in "buif" or values.ndim not in (2, 3) or not values.size:
        raise InputError("is no mask; give a path, or height × width numbers or colours")
    stored = Stored(np.atleast_3d(values))
    stored.has_alpha = stored.samples.shape[2] in (2, 4)
    if np.ma.is_masked(mask):
        stored.valid = np.asarray(~np.atleast_3d(mask.mask).any(axis=2))
    return stored


def _of_stored(stored: Stored, under: Pixels | None) -> Markup:
    """`under` is the picture that strokes may be painted on."""
    as_saved, said = stored.samples, len(stored.warnings)
    is_flat = harden(stored) or not stored.lossy or (as_saved == as_saved[0, 0]).all()
    samples, shown, valid = _parts(stored)
    if stored.palette is not None and (samples[shown] == 0).any() and not shown.all():
        # Here index 0 is paint, so the palette's order is an encoder's and not the user's.
        samples, stored.palette = stored.palette[:, :3].take(samples[..., 0], 0, mode="clip"), None
    is_grey = samples.shape[2] == 1 or (samples == samples[..., :1]).all()
    if is_grey and (shown.all() or samples[shown].all()):
        found = _of_numbers(whole_numbers(samples[..., 0]) * shown, stored)
    else:
        found = _of_colours(samples, shown)
    if under and not (is_flat and (is_grey or len(found.values) <= _MOST_FLAT_COLOURS)):
        return _of_strokes(upright(as_saved, stored.orientation), under)
    if not is_flat:
        raise InputError("is a JPEG, which blurs labels; give a PNG or a TIFF")
    places = upright(np.where(valid, found.places, -1), stored.orientation)
    return Markup(places, found.values, not shown.all(), tuple(stored.warnings[said:]))


def _parts(stored: Stored) -> tuple[Array, Mask, Mask]:
    """Split a mask into its values, where it is opaque, and where it has data."""
    samples = stored.samples
    shown, valid = np.ones((2, *samples.shape[:2]), bool)
    if stored.has_alpha:
        opacity = samples[..., stored.alpha_band]  # the faint rim of a soft brush is no mark
        samples, shown = np.delete(samples, stored.alpha_band, 2), opacity > opacity.max() / 4
    if stored.palette is not None:
        shown &= stored.palette[:, 3].take(samples[..., 0], mode="clip") > 0
    if stored.valid is not None:
        valid &= stored.valid
    if stored.gaps is not None:  # a map of marks often declares its 0 to be no data
        valid &= ~stored.gaps.all(axis=2) | (samples == 0).all(axis=2)
    if samples.dtype.kind == "f":
        valid &= ~np.isnan(samples).any(axis=2)
    return samples if valid.all() else np.where(valid[..., None], samples, 0), shown, valid


def _of_numbers(numbers: Ints, stored: Stored) -> Markup:
    codes, places = _distinct(numbers)
    values = [MaskValue(code) for code in codes]
    if stored.palette is not None:
        colours = stored.palette[:, :3].take(codes, axis=0, mode="clip")
        values = [MaskValue(n, None, as_hex(rgb)) for n, rgb in zip(codes, colours, strict=True)]
    elif stored.samples.shape[2] > 2 and stored.samples.dtype == np.uint8:
        values = [
            MaskValue(n, None, as_hex([n] * 3)) for n in codes
        ]  # other masks may have colours too
    return Markup(places, values)


def _of_colours(samples: Array, shown: Mask) -> Markup:
    if samples.shape[2] not in (1, 3) or samples.dtype.name not in ("uint8", "uint16"):
        raise InputError(f"has {samples.shape[2]} bands; give one class or colour for each pixel")
    rgb = np.broadcast_to(samples >> 8 * (samples.itemsize - 1), (*shown.shape, 3))
    packed, places = _distinct(np.where(shown, rgb @ np.array([1 << 16, 1 << 8, 1]), _TRANSPARENT))
    blank = 0 if shown.all() else _TRANSPARENT  # on a transparent layer, black is paint
    return Markup(places, [BLANK if x == blank else MaskValue(colour=f"#{x:06x}") for x in packed])


def _of_strokes(picture: Array, under: Pixels) -> Markup:
    from segtool.io.strokes import painted_classes

    strokes, colours = painted_classes(picture, None, under)
    values = [BLANK, *(MaskValue(colour=colour) for colour in colours)]
    return Markup(strokes.astype(np.int32), values, is_layer=True)


def _distinct(values: Ints) -> tuple[list[int], Ints]:
    """List the values, rising, and each sample's place among them. Runs are sorted at once."""
    flat = values.ravel()
    starts = np.append(0, np.flatnonzero(flat[1:] != flat[:-1]) + 1)
    found, places = np.unique(flat[starts], return_inverse=True)
    lengths = np.diff(starts, append=len(flat))
    return found.tolist(), places.astype(np.int32).repeat(lengths).reshape(values.shape)
