"""From a file or an array to the strokes on a picture or a volume."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from segtool.arrays import Array, Ints
from segtool.errors import InputError, blaming
from segtool.io.formats.stored import Request
from segtool.io.mask_files import MaskFolder
from segtool.io.picture import turned_with
from segtool.io.pixels import Pixels
from segtool.io.strokes import read_strokes
from segtool.io.suffixes import split_name
from segtool.io.volumes.kinds import is_nifti, is_zarr
from segtool.parameters.image_files import ImageFiles
from segtool.tasks.image.reading import read_side_picture


class Scribbles(NamedTuple):
    strokes: Ints
    """Each pixel's class, from 1, or 0 where nothing is painted."""
    classes: list[str]
    warnings: tuple[str, ...] = ()
    codes: Sequence[int | str] = ()
    """The number that each class has in the file. Strokes in colour have none."""


def read_scribbles(marks: Any, image: Any, pixels: Pixels, files: ImageFiles) -> Scribbles:
    """Read the strokes that `marks`, a path, a Pillow image or an array, has on `image`."""
    if not isinstance(marks, str | os.PathLike):
        return _coded(Scribbles(*read_strokes(np.asarray(marks), None, pixels)), np.asarray(marks))
    if os.path.isdir(marks) and not is_zarr(Path(marks)):
        marks = strokes_in(Path(marks), image)
    if pixels.values.ndim > 3:
        with blaming(os.fspath(marks)):
            return _on_volume(Path(marks), image, pixels, files)
    picture = read_side_picture(marks, files)
    said = len(picture.warnings)
    with blaming(os.fspath(marks)):
        picture = turned_with(picture, pixels.values.shape, pixels.orientation, "the strokes")
        strokes = read_strokes(picture.array, picture.valid, pixels)
    found = Scribbles(*strokes, picture.warnings[said:])
    return _coded(found, picture.source.values) if picture.source else found


def strokes_in(folder: Path, image: Any) -> Path:
    """Find an image's strokes in a folder, by stem."""
    if not isinstance(image, str | os.PathLike):
        raise InputError("an array has no name to find its strokes by; give their file")
    name = Path(image)
    name = name.with_name(name.name.replace(".tree.npz", ".npz"))
    if not (found := _listed(folder.absolute(), folder.stat().st_mtime_ns).mask_of(name)):
        stem = split_name(name.name)[0]
        raise InputError(f"has no strokes in {folder}; add {stem}.png, or leave the image out")
    return found


@lru_cache(maxsize=1)
def _listed(folder: Path, modified: int) -> MaskFolder:
    """List the folder once for a whole batch."""
    return MaskFolder(folder)


def _coded(found: Scribbles, stored: Array) -> Scribbles:
    """Add each class's commonest value, if the file has one number for each sample."""
    if stored.size != found.strokes.size:
        return found
    marked = (
        stored.reshape(found.strokes.shape)[found.strokes == n + 1]
        for n in range(len(found.classes))
    )
    counted = (np.unique(values, return_counts=True) for values in marked)
    return found._replace(codes=[int(values[counts.argmax()]) for values, counts in counted])


def _on_volume(path: Path, image: Any, pixels: Pixels, files: ImageFiles) -> Scribbles:
    from segtool.io.volumes.reading import read_stack

    stack = read_stack(path, Request(max_megapixels=files.max_megapixels))
    tall = stack.stored.samples
    found = Scribbles(*read_strokes(tall.reshape(stack.depth, -1, *tall.shape[1:]), None, pixels))
    found = _coded(found, tall)
    if isinstance(image, str | os.PathLike) and is_nifti(Path(image)) and is_nifti(path):
        from segtool.io.volumes.nifti import lie_alike

        if not lie_alike(Path(image), path):
            notice = "the strokes have another affine, but were matched voxel for voxel"
            return found._replace(warnings=(notice,))
    return found
