"""From a file or an array to the voxels to segment."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from segtool.arrays import Array, Mask
from segtool.errors import InputError, blaming
from segtool.io.formats.stored import Request, Stored
from segtool.io.labels import harden, mask_of
from segtool.io.picture import as_seen
from segtool.io.pixels import Pixels, pixels_of
from segtool.io.volumes.kinds import is_nifti
from segtool.io.volumes.reading import read_stack
from segtool.io.volumes.stack import Stack
from segtool.parameters.image import ImageParameters
from segtool.units import UNNAMED_UNIT

_MOST_UNEVEN = 1e4


def read_voxels(image: Any, parameters: ImageParameters, request: Request, mask: Any) -> Pixels:
    """Read Z×H×W×C. Bands, no data and the range are decided as for one tall picture."""
    stack = read_stack(image, request)
    if stack.depth == 1:
        raise InputError("has only one slice; leave out --volume")
    stored = stack.stored
    stored.spacing = spacing = parameters.full_spacing or stored.spacing
    stored.unit = parameters.unit or stored.unit or UNNAMED_UNIT if spacing else None
    if spacing is None and _is_path(image):
        stored.warnings.append(
            "states no voxel size, so voxels were taken for cubes; give --spacing"
        )
    elif stored.spacing_doubt and not parameters.spacing:
        stored.warnings.append(f"{stored.spacing_doubt}; if that is wrong, give --spacing")
    if spacing and max(spacing) > _MOST_UNEVEN * min(spacing):
        sizes = "×".join(f"{step:g}" for step in spacing)
        raise InputError(f"has voxels of {sizes}; give a --spacing with one unit for all axes")
    if mask is not None:
        stored.valid = _read_mask(mask, image, stack, request)
    pixels = pixels_of(as_seen(stored, request), parameters.range, parameters.stretch)

    def sliced(tall: Array | None) -> Any:
        return None if tall is None else tall.reshape(stack.depth, -1, *tall.shape[1:])

    values, source = sliced(pixels.values), pixels.source
    if source:
        own = values if source.values is pixels.values else sliced(source.values)
        source = source._replace(values=own, gaps=sliced(source.gaps))
    return replace(pixels, values=values, valid=sliced(pixels.valid), source=source)


def _read_mask(mask: Any, image: Any, stack: Stack, request: Request) -> Mask:
    with blaming(os.fspath(mask) if _is_path(mask) else "the mask"):
        found = read_stack(mask, Request(max_megapixels=request.max_megapixels))
    if _size(found) != _size(stack):
        raise InputError(
            f"has {_size(stack)} voxels but the mask has {_size(found)}; give one of its size"
        )
    if all(_is_path(each) and is_nifti(Path(each)) for each in (image, mask)):
        from segtool.io.volumes.nifti import lie_alike

        if not lie_alike(Path(image), Path(mask)):
            stack.stored.warnings.append(
                "the mask has another affine, but was matched voxel for voxel"
            )
    if harden(found.stored):
        stack.stored.warnings.append(f"the mask {found.stored.warnings[-1]}")
    return mask_of(Stored(found.stored.samples))


def _size(stack: Stack) -> str:
    rows, width = stack.stored.samples.shape[:2]
    return f"{width}×{rows // stack.depth}×{stack.depth}"


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)
