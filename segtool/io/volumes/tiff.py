"""TIFF stacks: plain pages, ImageJ's hyperstacks and OME-TIFF."""

from __future__ import annotations

import struct
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile

from segtool.arrays import Ints
from segtool.io.atomic import atomic_path
from segtool.io.formats.axes import chosen_series, read_planes
from segtool.io.formats.pixel_size import imagej_scale, pixel_sizes
from segtool.io.formats.stored import Request, Stored
from segtool.io.formats.tiff import interpreted, open_tiff
from segtool.io.reading import damaged
from segtool.io.volumes.stack import Stack, check_shape, voxel_size
from segtool.units import UNNAMED_UNIT

_OME_UNITS = {"um": "µm", "A": "Å", "inch": "in", UNNAMED_UNIT: "reference frame"}


def read(file: BinaryIO, request: Request) -> Stack:
    with open_tiff(file) as tiff:
        if _ends_early(tiff):
            raise damaged("pages are missing")
        series = chosen_series(tiff, request, [])
        found = _slices(tiff, series, request)
        sizes, unit = pixel_sizes(tiff, series.keyframe)
        spacing = voxel_size(map(sizes.get, "ZYX"))
        facts = {"colours": found.colours, "warnings": found.warnings}
        stack = Stack.of(found.samples, spacing=spacing, unit=spacing and unit, **facts)
        interpreted(series.keyframe, stack.stored, False)
    return stack


def write(path: Path, labels: Ints, spacing: tuple[float, ...] | None, unit: str | None) -> None:
    """Write labels and their voxel size as ImageJ does, or as OME-TIFF if they need 32 bits."""
    scale = imagej_scale(spacing, unit) if spacing and unit else None
    (z, y, x), unit = scale or ((1, 1, 1), None)
    deep = labels.max() > np.iinfo(np.uint16).max
    metadata: dict[str, Any] = {"axes": "ZYX" if deep else "ZYXS"}
    if scale and not deep:
        metadata |= {"spacing": z, "unit": unit}
    for axis, size in zip("ZYX", (z, y, x), strict=True) if scale and deep else ():
        metadata[f"PhysicalSize{axis}"] = size
        metadata[f"PhysicalSize{axis}Unit"] = _OME_UNITS.get(str(unit), unit)
    with atomic_path(path) as draft:
        tifffile.imwrite(
            draft,
            labels.astype(np.uint32) if deep else labels.astype(np.uint16)[..., None],
            imagej=not deep,
            ome=bool(deep),
            photometric="minisblack",
            compression="zlib",
            compressionargs={"level": 1},
            resolution=(1 / x, 1 / y),
            metadata=metadata,
        )


def _ends_early(tiff: Any) -> bool:
    """Test for a truncated stack, which tifffile only logs."""
    planes = (tiff.imagej_metadata or {}).get("images", 1)
    if planes > max(len(tiff.pages), tiff.series[0].size // tiff.pages.first.size):
        return True
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    (link,) = struct.unpack(tiff.tiff.offsetformat, tiff.filehandle.read(tiff.tiff.offsetsize))
    # ImageJ's files over 4 GB have one sound directory, which is enough.
    return bool(link >= tiff.filehandle.size and planes == 1)


def _slices(tiff: Any, series: Any, request: Request) -> Stored:
    """Read Z×H×W×C. Many programs save slices as time points, channels or series of their own."""
    sizes = dict(zip(series.axes, series.shape, strict=True))
    if series.axes == "QQYX":  # an array that tifffile saved as it was
        request.index("time", 1)
        check_shape(series.shape, request)
        return Stored(series.asarray())
    if not sizes.keys() & set("ZIQ"):
        if "T" in sizes and request.time is None:
            times = (replace(request, time=time + 1) for time in range(sizes["T"]))
            check_shape((sizes["T"], sizes["Y"], sizes["X"]), request)
            samples = np.stack([read_planes(tiff, each).samples for each in times])
            return Stored(samples, warnings=[_taken_for_slices("time points")])
        if series.axes in ("CYX", "SYX") and request.bands is None:
            check_shape(series.shape, request)
            return Stored(series.asarray(), warnings=[_taken_for_slices("channels")])
        alike = len({(each.shape, each.dtype) for each in tiff.series}) == 1
        if series.axes in ("YX", "YXS") and alike and request.series is None:
            request.index("time", 1)
            check_shape((len(tiff.series), *series.shape), request)
            return Stored(np.stack([each.asarray() for each in tiff.series]))
    return read_planes(tiff, replace(request, z="all"))


def _taken_for_slices(what: str) -> str:
    return f"has no slices, so its {what} were taken for them; if they are not, leave out --volume"
