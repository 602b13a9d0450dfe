"""OME-Zarr folders of versions 0.1 to 0.5, at their finest level, and plain Zarr arrays."""

from __future__ import annotations

from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from segtool.errors import InputError, SegtoolError
from segtool.io.formats.stored import Request
from segtool.io.reading import damaged
from segtool.io.volumes.stack import Stack, check_shape, choose, extra, voxel_size

_UNITS = {
    "picometer": ("pm", 1e-12),
    "angstrom": ("A", 1e-10),
    "nanometer": ("nm", 1e-9),
    "micrometer": ("um", 1e-6),
    "millimeter": ("mm", 1e-3),
    "centimeter": ("cm", 1e-2),
    "meter": ("m", 1.0),
}


def read(path: Path, request: Request) -> Stack:
    zarr = extra("zarr", "Zarr")
    try:
        root = zarr.open(path.absolute(), mode="r")
        if not isinstance(root, zarr.Array):
            return _image(root, request)
        check_shape(root.shape, request)
        request.page_index(1)
        return Stack.of(root[...])
    except (SegtoolError, MemoryError):
        raise
    except Exception as error:  # codecs raise every kind of exception on damaged data
        raise damaged(" ".join(f"{type(error).__name__}: {error}".split())[:100]) from error


def _image(root: Any, request: Request) -> Stack:
    # bioformats2raw numbers a file's series from 0.
    numbered = (root[name] for name in takewhile(root.__contains__, map(str, count())))
    groups = [root] if _pyramid(root) else [group for group in numbered if _pyramid(group)]
    if not groups:
        raise InputError("is a Zarr group without an image; give the folder of an image in it")
    warnings: list[str] = []
    group = groups[choose(request, "series", len(groups), warnings)]
    pyramid = _pyramid(group)
    finest = pyramid["datasets"][0]
    array = group[finest["path"]]
    axes = [{"name": x} if isinstance(x, str) else x for x in pyramid.get("axes", "tczyx")]
    names = _names(axes)
    if len(names) != array.ndim or not set("zyx") <= set(names) <= set("tczyx"):
        listed = ", ".join(axis["name"] for axis in axes)
        raise InputError(f"has the axes {listed}; give an image with z, y and x")

    sizes = {"t": 1, "c": 1} | dict(zip(names, array.shape, strict=True))
    request.check_size(sizes["z"] * sizes["y"], sizes["x"], sizes["c"])
    time = choose(request, "time", sizes["t"], warnings)
    samples = array[tuple(time if name == "t" else slice(None) for name in names)]
    kept = names.replace("t", "")
    samples = samples.transpose([kept.index(name) for name in "zyxc" if name in kept])

    steps = [x for part in (finest, pyramid) for x in part.get("coordinateTransformations", ())]
    scales = [step["scale"] for step in steps if "scale" in step]
    spatial = [names.index(name) for name in "zyx"]
    spacing = np.prod(scales, axis=0, dtype=float)[spatial] if scales else np.zeros(3)
    units = [_UNITS.get(axes[k].get("unit", ""), (None, 0.0)) for k in spatial]
    if known := all(name for name, _ in units):
        spacing *= [metres / units[2][1] for _, metres in units]
    facts = {"spacing": voxel_size(spacing), "unit": units[2][0] if known else None}
    return Stack.of(samples, colours="bands", warnings=warnings, **facts)


def _pyramid(group: Any) -> Any:
    attributes = dict(group.attrs)
    return (attributes.get("ome", attributes).get("multiscales") or [None])[0]


def _names(axes: list[dict[str, str]]) -> str:
    """A letter for each axis."""
    by_type = {"time": "t", "channel": "c"}
    return "".join(by_type.get(x.get("type", ""), x["name"].lower()[:1]) for x in axes)
