"""TIFFs whose metadata names their axes and pixel size, as those of ImageJ and OME do."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

import numpy as np

from segtool.arrays import Array
from segtool.errors import InputError
from segtool.io.formats.stored import NOUNS, Request, Stored

_FEW_BANDS = 16
_METRES = {"pm": 1e-12, "A": 1e-10, "nm": 1e-9, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1}
_METRES |= {"km": 1e3, "in": 0.0254}
_SPELLINGS = {
    r"(µ|μ|\\u00b5|u)m|microns?|micromet(er|re)s?": "um",
    r"å|\\u00c5|\\u212b|angstroms?": "A",
    r"inch(es)?": "in",
    r"met(er|re)s?": "m",
}


def has_axes(tiff: Any, request: Request) -> bool:
    """Whether to go by a series. Otherwise the file is a list of pages."""
    if request.page is not None:
        return False
    if (request.series, request.z, request.time) != (None, None, None):
        return True
    if not tiff.flags - {"uniform", "geotiff", "gdal"}:
        return False
    series = tiff.series[0]
    named = bool(set(series.axes) & set("CZT")) or series.kind == "ome"
    return named or series.is_truncated or _is_channels_last(series)


def read_planes(tiff: Any, request: Request) -> Stored:
    """The channels of one slice and time point as bands. Only their pages are read."""
    number = request.index("series", len(tiff.series))
    series = tiff.series[number]
    if _is_channels_last(series) and request.z is None:
        request.page_index(1)
        request.check_size(*series.shape)
        return Stored(series.asarray(), colours="bands")
    axes = _named_axes(series.axes, request)
    sizes = {"Z": 1, "T": 1} | dict(zip(axes, series.shape, strict=True))
    bands = sizes.get("C", 1) * sizes.get("S", 1)
    request.check_size(sizes["Y"] * (sizes["Z"] if request.z == "all" else 1), sizes["X"], bands)
    time, z = request.index("time", sizes["T"]), request.index("z", sizes["Z"])

    def plane(z: int) -> Array:
        return np.dstack(list(_channels(series, axes, {"T": time, "Z": z})))

    if request.z == "all":
        samples = np.stack([plane(z) for z in range(sizes["Z"])])
    else:
        samples = plane(z)
        for z in range(1, sizes["Z"] if request.z == "max" else 0):
            np.fmax(samples, plane(z), out=samples)
    counts = {"series": len(tiff.series), "z": sizes["Z"], "time": sizes["T"]}
    stored = Stored(samples, colours="bands" if sizes.get("C", 1) > 1 else "plain")
    stored.warnings += [
        left_out(name, n) for name, n in counts.items() if n > 1 and not getattr(request, name)
    ]
    others = (n for axis, n in zip(axes, series.shape, strict=True) if axis not in "TZCYXS")
    if (rest := math.prod(others)) > 1:
        way = "--time chooses another" if series.is_truncated else "--page chooses any plane"
        stored.warnings.append(f"has {rest} planes along other axes; the first was used, and {way}")
    return stored


def pixel_sizes(tiff: Any, series: int = 0) -> tuple[dict[str, float], str | None]:
    """A pixel's size along X, Y and, if it is known, Z; and their unit, such as "um".

    A plain TIFF's resolution is not taken: it is usually a printer's or a screen's.
    """
    found: dict[str, tuple[float, str]] = {}
    with suppress(ValueError, TypeError, LookupError, ArithmeticError, ElementTree.ParseError):
        if tiff.is_ome:
            images = ElementTree.fromstring(tiff.ome_metadata).findall("{*}Image/{*}Pixels")
            pixels = images[series].attrib
            for axis in "XYZ":
                if size := pixels.get(f"PhysicalSize{axis}"):
                    found[axis] = float(size), pixels.get(f"PhysicalSize{axis}Unit", "um")
        elif tiff.is_imagej:
            notes, tags = tiff.imagej_metadata, tiff.pages.first.tags
            unit = notes["unit"]
            for axis in "XY":
                count, length = tags[f"{axis}Resolution"].value
                found[axis] = length / count, notes.get(f"{axis.lower()}unit", unit)
            # ImageJ leaves out a spacing of 1.
            found["Z"] = abs(float(notes.get("spacing", 1))), notes.get("zunit", unit)
    known = {axis: (x, _unit(name)) for axis, (x, name) in found.items() if 0 < x < math.inf}
    known = {axis: each for axis, each in known.items() if each[1] in _METRES}
    if not {"X", "Y"} <= known.keys():
        return {}, None
    unit = known["X"][1]
    return {axis: x * (_METRES[name] / _METRES[unit]) for axis, (x, name) in known.items()}, unit


def _unit(name: object) -> str:
    text = str(name).strip().lower()
    return next((unit for words, unit in _SPELLINGS.items() if re.fullmatch(words, text)), text)


def _is_channels_last(series: Any) -> bool:
    """tifffile saves H×W×C as H pages of W×C."""
    return bool(series.axes == "QYX" and series.shape[2] <= _FEW_BANDS < min(series.shape[:2]))


def _named_axes(axes: str, request: Request) -> str:
    """A stack's unnamed axes are depth and time if the user says so."""
    for name, given in (("Z", request.z), ("T", request.time)):
        if given and name not in axes:
            axes = re.sub("[IQ](?=[^IQ]*$)", name, axes)
    return axes


def _channels(series: Any, axes: str, place: dict[str, int]) -> Iterator[Array]:
    """H×W×S for each channel at `place`. The last axes lie within a page, and the rest across."""
    key, across = series.keyframe, 0
    while math.prod(series.shape[across:]) > key.size:
        across += 1
    choices = [
        range(size) if axis in "CSYX" else [place.get(axis, 0)]
        for axis, size in zip(axes[:across], series.shape, strict=False)
    ]
    within = axes[across:]
    kept = [axis for axis in within if axis in "CSYX"]
    if not {"Y", "X"} <= set(kept):
        raise InputError(f"has its axes in the order {axes}; save it with Y and X last")
    for position in itertools.product(*choices):
        page = _page(
            series, int(np.ravel_multi_index(position, series.shape[:across])) if across else 0
        )
        index = tuple(slice(None) if axis in kept else place.get(axis, 0) for axis in within)
        plane = page.reshape(series.shape[across:])[index]
        plane = np.moveaxis(plane, (kept.index("Y"), kept.index("X")), (0, 1))
        yield plane.reshape(*plane.shape[:2], -1)


def _page(series: Any, number: int) -> Array:
    key, tiff = series.keyframe, series.parent
    if series.dataoffset is not None:  # as in ImageJ's large files, which have one directory
        tiff.filehandle.seek(series.dataoffset + number * key.nbytes)
        return np.asarray(tiff.filehandle.read_array(tiff.byteorder + key.dtype.char, key.size))
    if (page := series[number]) is None:
        raise InputError(
            "lacks a plane that its metadata lists; put the other files of its set beside it, "
            "or choose one of its own planes with --page"
        )
    handle = page.parent.filehandle
    if closed := handle.closed:  # another file of the set
        handle.open()
    try:
        return np.asarray(page.asarray(maxworkers=1))
    finally:
        if closed:
            handle.close()


def left_out(name: str, count: int) -> str:
    noun = NOUNS[name]
    more = "; --z max projects them, and --volume takes them all" * (name == "z")
    return (
        f"has {count} {noun.removesuffix('s')}s; {noun} 1 was used, and --{name} chooses another"
    ) + more
