"""What every reader of volumes hands back."""

from __future__ import annotations

import importlib
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from segtool.arrays import Array
from segtool.errors import InputError
from segtool.io.formats.stored import Request, Stored


class Stack(NamedTuple):
    stored: Stored
    """The slices one below the other, so that bands, no data and colour work as in a picture."""
    depth: int

    @classmethod
    def of(cls, samples: Array, **facts: Any) -> Stack:
        """From Z×H×W or Z×H×W×C, and further fields of `Stored`."""
        if samples.dtype.kind not in "buif":
            raise InputError(f"holds {samples.dtype.name} values; give real numbers")
        native = samples.astype(samples.dtype.newbyteorder("="), order="C", copy=False)
        depth, height, width = samples.shape[:3]
        return cls(Stored(native.reshape(depth * height, width, -1), **facts), depth)


def check_shape(shape: tuple[int, ...], request: Request) -> None:
    """Refuse an array by its shape, before it is read."""
    if len(shape) not in (3, 4) or 0 in shape:
        raise InputError(
            f"has shape {shape}, but a volume is depth × height × width, with any channels last; "
            + ("leave out --volume" if len(shape) == 2 else "save it so")
        )
    if len(shape) == 4 and shape[3] > 16 >= min(shape[:2]):
        raise InputError(
            f"has shape {shape}, which looks like channels or time points before the slices; "
            "choose one, or put the channels last with numpy.moveaxis"
        )
    request.check_size(shape[0] * shape[1], shape[2], math.prod(shape[3:]))


def chosen_slices(request: Request, depth: int) -> slice:
    """Choose the slices to read. For a picture, the request must say which."""
    if isinstance(request.z, str):
        return slice(0, depth)
    if depth > 1 and request.z is None:
        raise InputError(
            f"is a volume of {depth} slices; give --volume to `segtool image`, "
            "or choose a slice with --z"
        )
    first = request.index("z", depth)
    return slice(first, first + 1)


def voxel_size(steps: Iterable[Any], axes: int = 3) -> tuple[float, ...] | None:
    """Round the last `axes` steps. None unless they are all known and positive."""
    sizes = tuple(float(f"{abs(float(step or 0)):.7g}") for step in steps)[-axes:]
    return sizes if len(sizes) == axes and all(0 < size < math.inf for size in sizes) else None


def extra(module: str, what: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(f"{what} needs an extra; run pip install 'segtool[volumes]'") from None
