"""OME-Zarr folders of versions 0.1 to 0.5, at their finest level, and plain Zarr arrays."""

from __future__ import annotations

from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from segtool.errors import InputError, SegtoolError
from segtool.io.formats.pixel_size import in_one_unit
from segtool.io.formats.stored import Request
from segtool.io.reading import damaged
from segtool.io.volumes.stack import Stack, check_shape, chosen_slices, extra, voxel_size


def read(path: Path, request: Request) -> Stack:
    zarr = extra("zarr", "Zarr")
    try:
        root = zarr.open(path.absolute(), mode="r")
        if not isinstance(root, zarr.Array):
            return _image(root, request)
        if root.ndim == 2 and request.z != "all":
            return _voxels(root, "yx", request, [])
        check_shape(root.shape, request)
        request.index("series", 1)
        return _voxels(root, "zyxc"[: root.ndim], request, [])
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
    group = groups[request.choose("series", len(groups), warnings)]
    pyramid = _pyramid(group)
    finest = pyramid["datasets"][0]
    array = group[finest["path"]]
    axes = [{"name": x} if isinstance(x, str) else x for x in pyramid.get("axes", "tczyx")]
    names = _names(axes)
    if len(names) != array.ndim or not set("yx") <= set(names) <= set("tczyx"):
        listed = ", ".join(axis["name"] for axis in axes)
        raise InputError(f"has the axes {listed}; give an image with y and x")
    stack = _voxels(array, names, request, warnings)
    stored = stack.stored
    stored.colours = "bands"

    steps = [x for part in (finest, pyramid) for x in part.get("coordinateTransformations", ())]
    scales = np.prod([x["scale"] for x in steps if "scale" in x] or [[0] * len(axes)], axis=0)
    lengths = {
        name.upper(): (float(scale), axis.get("unit"))
        for name, axis, scale in zip(names, axes, scales, strict=True)
        if name in ("zyx" if request.z == "all" else "yx")
    }
    sizes, stored.unit = in_one_unit(lengths)
    if len(sizes) < len(lengths):
        sizes, stored.unit = {axis: size for axis, (size, _) in lengths.items()}, None
        stored.spacing_doubt = "names no unit for some axes, so their scales were taken as they are"
    stored.spacing = voxel_size(map(sizes.get, "ZYX"), len(lengths))
    return stack


def _voxels(array: Any, names: str, request: Request, warnings: list[str]) -> Stack:
    """Read one time point's chosen slices, or a window of them, as Z×H×W×C."""
    sizes = dict.fromkeys("tcz", 1) | dict(zip(names, array.shape, strict=True))
    slices = chosen_slices(request, sizes["z"])
    depth = slices.stop - slices.start
    request.check_size(depth * sizes["y"], sizes["x"], sizes["c"], depth == 1)
    time = request.choose("time", sizes["t"], warnings)
    index: dict[str, Any] = {"t": slice(time, time + 1), "z": slices, "c": slice(None)}
    index |= dict(zip("yx", request.window or [slice(None)] * 2, strict=True))
    samples = array.oindex[tuple(index[name] for name in names)]
    absent = "".join(name for name in "tzyxc" if name not in names)
    samples = samples.reshape(samples.shape + (1,) * len(absent))
    return Stack.of(np.einsum(f"{names}{absent}->tzyxc", samples)[0], warnings=warnings)


def _pyramid(group: Any) -> Any:
    attributes = dict(group.attrs)
    return (attributes.get("ome", attributes).get("multiscales") or [None])[0]


def _names(axes: list[dict[str, str]]) -> str:
    """A letter for each axis."""
    by_type = {"time": "t", "channel": "c"}
    return "".join(by_type.get(x.get("type", ""), x["name"].lower()[:1]) for x in axes)
