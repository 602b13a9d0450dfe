"""A volume from a path or an array."""

from __future__ import annotations

import importlib
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from segtool.errors import InputError
from segtool.io.formats.signatures import format_of
from segtool.io.formats.stored import Request, Stored
from segtool.io.reading import NPY_SIGNATURE, npy_shape, opened, peek, read_npy
from segtool.io.volumes.kinds import is_nifti, is_zarr
from segtool.io.volumes.stack import Stack, check_shape


def read_stack(source: Any, request: Request) -> Stack:
    if not isinstance(source, str | os.PathLike):
        return _of_array(source, request)
    return _read(Path(source), replace(request, z="all"))


def _read(path: Path, request: Request) -> Stack:
    if os.path.isdir(path):
        return _read_with("ome_zarr" if is_zarr(path) else "dicom", path, request)
    with opened(path) as file:
        if is_nifti(path):
            return _read_with("nifti", path, request)
        if peek(file, len(NPY_SIGNATURE)) == NPY_SIGNATURE:
            check_shape(npy_shape(file), request)
            return _of_array(read_npy(file), request)
        if (kind := format_of(file)) == "Tiff":
            return _read_with("tiff", file, replace(request, z=None))
    if kind == "Dicom":
        return _read_with("dicom", path, request)
    raise InputError(
        "is not a volume; give a TIFF stack, a .npy or NIfTI file, or the folder of a DICOM "
        "series or an OME-Zarr, or leave out --volume"
    )


def read_plane(path: Path, request: Request) -> Stored:
    """Read a NIfTI file or a Zarr folder as a picture: its only slice, or what `--z` chooses."""
    request.index("page", 1)
    stored, depth = _read(path, request)
    slices = stored.samples.reshape(depth, -1, *stored.samples.shape[1:])
    samples = np.fmax.reduce(slices) if depth > 1 else slices[0]
    return replace(stored, samples=samples, spacing=stored.spacing and stored.spacing[-2:])


def _read_with(module: str, source: Any, request: Request) -> Stack:
    stack: Stack = importlib.import_module(f"segtool.io.volumes.{module}").read(source, request)
    return stack


def _of_array(array: Any, request: Request) -> Stack:
    try:
        samples = np.asarray(array)
    except ValueError as error:
        raise InputError("the volume's slices differ in size; give a regular array") from error
    check_shape(samples.shape, request)
    request.page_index(1)
    stack = Stack.of(samples)
    if np.ndim(hidden := getattr(array, "mask", False)) > 0:
        stack.stored.gaps = np.reshape(hidden, stack.stored.samples.shape)
    if samples.ndim == 3 and samples.shape[2] in (3, 4) and min(samples.shape[:2]) > 16:
        stack.stored.warnings.append(
            f"has shape {samples.shape}, as a colour picture would, and was read as "
            f"{len(samples)} slices; if it is a picture, leave out --volume"
        )
    return stack
