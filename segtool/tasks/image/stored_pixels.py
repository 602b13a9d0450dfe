"""The part of a saved tree that holds the image."""

from __future__ import annotations

from typing import Any

import numpy as np

from segtool.arrays import Array, Ints
from segtool.io.picture import SourceValues
from segtool.io.pixels import Pixels


def pack_pixels(pixels: Pixels) -> tuple[dict[str, Any], dict[str, Array]]:
    """Pack the pixels as settings and arrays. Values that add nothing are left out."""
    source, valid = pixels.source, pixels.valid
    settings = {
        name: getattr(pixels, name) for name in ("range", "log", "spacing", "unit", "orientation")
    }
    arrays = {"pixels": pixels.values, "valid": valid}
    if source:
        own = source.values  # what a mask hides stays hidden
        own = own if valid is None else np.where(valid[..., None], own, own.dtype.type(0))
        same = own.dtype == pixels.values.dtype and np.array_equal(own, pixels.values)
        arrays |= {"source": None if same else own, "gaps": source.gaps}
    settings["bands"] = source and source.bands
    return settings, {name: array for name, array in arrays.items() if array is not None}


def unpack_pixels(settings: dict[str, Any], arrays: dict[str, Array], leaves: Ints) -> Pixels:
    """Unpack the pixels. Raises ValueError or the like if the members do not fit together."""
    values, ends = np.ascontiguousarray(arrays["pixels"]), settings["range"]
    if values.dtype.name not in ("uint8", "uint16") or values.shape[:-1] != leaves.shape:
        raise ValueError
    own, gaps = arrays.get("source", values), arrays.get("gaps")
    # Version 1 has only the scaled values and their range.
    valid = arrays.get("valid") if "bands" in settings or leaves.all() else leaves > 0
    bands, spacing = tuple(map(int, settings.get("bands") or ())), settings.get("spacing")
    masks = ((valid, leaves.shape), (gaps, own.shape))
    if (
        not values.size
        or own.dtype.kind not in "buif"
        or own.shape[:-1] != leaves.shape
        or any(x is not None and (x.dtype != bool or x.shape != shape) for x, shape in masks)
        or not all(1 <= band <= own.shape[-1] for band in bands)
        or np.shape(ends)[-1:] != (2,)
        or not all(isinstance(end, int | float) for end in np.ravel(ends).tolist())
        or not all(0 < step < 1e100 for step in spacing or ())
        or (spacing and len(spacing) != leaves.ndim)
    ):
        raise ValueError
    return Pixels(
        values,
        valid,
        range=tuple(map(tuple, ends)) if np.ndim(ends) == 2 else (ends[0], ends[1]),
        log=bool(settings.get("log")),
        source=SourceValues(own, bands, gaps) if bands else None,
        spacing=tuple(map(float, spacing)) if spacing else None,
        unit=settings.get("unit"),
        orientation=range(1, 9).index(settings.get("orientation", 1)) + 1,
    )
