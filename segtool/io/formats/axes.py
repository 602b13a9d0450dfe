"""Selecting planes from TIFF series with named axes: ImageJ, OME and whole slides."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from segtool.arrays import Array
from segtool.errors import InputError
from segtool.io.formats.stored import Request, Stored, Window, left_out
from segtool.io.formats.tiff_pages import has_windows, read_page

SLIDES = ("svs", "ndpi", "scn", "qpi", "bif", "philips")
"""tifffile's kinds of series for slide scanners' files."""

_SETS = ("ome", "mmstack", "ndtiff")  # the kinds that may span files
_FEW_BANDS = 16
_ASSOCIATED = re.compile(r"(slide )?(label|macro|thumbnail|overview|preview|map)( image)?", re.I)


def has_axes(tiff: Any, request: Request) -> bool:
    """Test whether to go by a series. Otherwise the file is a list of pages."""
    if request.page is not None:
        return False
    if (request.series, request.z, request.time) != (None, None, None):
        return True
    if not tiff.flags - {"uniform", "geotiff", "gdal"}:
        return False
    series = tiff.series[0]
    named = bool(set(series.axes) & set("CZT")) or series.kind in ("ome", *SLIDES)
    return named or series.is_truncated or _is_channels_last(series)


def chosen_series(tiff: Any, request: Request, warnings: list[str]) -> Any:
    """Choose a series: by default the first in this file, and not a slide's label or macro."""
    every = tiff.series
    if request.series is not None:
        return every[request.index("series", len(every))]
    images = [x for x in every if not _ASSOCIATED.fullmatch(x.name or "")] or every
    if every[0].kind == "scn":  # whose overview comes first, and has no such name
        series = max(images, key=lambda x: x.size)
    else:
        series = next((x for x in images if _first_own_page(x) is not None), images[0])
    if len(images) > 1:
        warnings.append(left_out("series", len(every), [*map(id, every)].index(id(series))))
    return series


def read_planes(tiff: Any, request: Request, windowed: bool = False) -> Stored:
    """Read the channels of one slice and time point as bands. Only their pages are decoded.

    The default is the first plane in this file, which may be one of a set. `windowed` says whether
    the caller can interpret a window alone.
    """
    warnings: list[str] = []
    series = chosen_series(tiff, request, warnings)
    if _is_channels_last(series) and request.z is None:
        request.page_index(1)
        request.check_size(*series.shape)
        return Stored(series.asarray(), colours="bands")
    axes, key = _named_axes(series.axes, request), series.keyframe
    sizes = {"Z": 1, "T": 1} | dict(zip(axes, series.shape, strict=True))
    bands = sizes.get("C", 1) * sizes.get("S", 1)
    windowed &= has_windows(key) and (sizes["Y"], sizes["X"]) == key.shaped[2:4]
    rows = sizes["Y"] * (sizes["Z"] if request.z == "all" else 1)
    request.check_size(rows, sizes["X"], bands, windowed)

    start = np.unravel_index((_first_own_page(series) or 0) * key.size, series.shape)
    place = dict(zip(axes, map(int, start), strict=True))
    z = request.choose("z", sizes["Z"], warnings, place.get("Z", 0))
    place["T"] = request.choose("time", sizes["T"], warnings, place.get("T", 0))

    def plane(z: int) -> Array:
        channels = list(_channels(series, axes, place | {"Z": z}, request.window))
        return np.dstack(channels) if len(channels) > 1 else channels[0]

    if request.z == "all":
        samples = np.stack([plane(z) for z in range(sizes["Z"])])
    else:
        samples = plane(z)
        for z in range(1, sizes["Z"] if request.z == "max" else 0):
            np.fmax(samples, plane(z), out=samples)
    others = (n for axis, n in zip(axes, series.shape, strict=True) if axis not in "TZCYXS")
    if (rest := math.prod(others)) > 1:
        way = "--time chooses another" if series.is_truncated else "--page chooses any plane"
        warnings.append(
            f"has {rest} planes along other axes; this file's first was used, and {way}"
        )
    return Stored(samples, "bands" if sizes.get("C", 1) > 1 else "plain", warnings=warnings)


def _first_own_page(series: Any) -> int | None:
    """Find the first page of a series that lies in the opened file, not in another of its set."""
    if series.kind not in _SETS:
        return 0
    own = (n for n, page in enumerate(series) if page and page.parent is series.parent)
    return next(own, None)


def _is_channels_last(series: Any) -> bool:
    """tifffile saves H×W×C as H pages of W×C."""
    return bool(series.axes == "QYX" and series.shape[2] <= _FEW_BANDS < min(series.shape[:2]))


def _named_axes(axes: str, request: Request) -> str:
    """Name a stack's unnamed axes depth and time, if the request chooses along them."""
    for name, given in (("Z", request.z), ("T", request.time)):
        if given and name not in axes:
            axes = re.sub("[IQ](?=[^IQ]*$)", name, axes)
    return axes


def _channels(
    series: Any, axes: str, place: dict[str, int], window: Window | None
) -> Iterator[Array]:
    """Yield H×W×S for each channel at `place`. The last axes lie within a page, the rest across."""
    key, across = series.keyframe, 0
    while math.prod(series.shape[across:]) > key.size:
        across += 1
    choices = [
        range(size) if axis in "CSYX" else [place[axis]]
        for axis, size in zip(axes[:across], series.shape, strict=False)
    ]
    within = axes[across:]
    kept = [axis for axis in within if axis in "CSYX"]
    if not {"Y", "X"} <= set(kept):
        raise InputError(f"has its axes in the order {axes}; save it with Y and X last")
    cut = dict(zip("YX", map(len, window or ()), strict=False))
    shape = [cut.get(axis, size) for axis, size in zip(within, series.shape[across:], strict=True)]
    index = tuple(slice(None) if axis in kept else place[axis] for axis in within)
    for position in itertools.product(*choices):
        number = int(np.ravel_multi_index(position, series.shape[:across])) if across else 0
        plane = _page(series, number, window).reshape(shape)[index]
        plane = np.moveaxis(plane, (kept.index("Y"), kept.index("X")), (0, 1))
        yield plane.reshape(*plane.shape[:2], -1)


def _page(series: Any, number: int, window: Window | None) -> Array:
    key = series.keyframe
    # ImageJ's large files have only one directory.
    if series.kind not in _SETS and series.dataoffset is not None:
        return read_page(key, window, series.dataoffset + number * key.nbytes)
    if (page := series[number]) is None:
        raise InputError(
            "lacks a plane that its metadata lists; put the other files of its set beside it, "
            "or choose one of its own planes with --page"
        )
    return read_page(page, window)
