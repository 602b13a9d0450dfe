"""From a file or an array to the strokes on a picture or a volume."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from segtool.arrays import Ints
from segtool.errors import blaming
from segtool.io.formats.stored import Request
from segtool.io.picture import turned_with
from segtool.io.pixels import Pixels
from segtool.io.strokes import read_strokes
from segtool.io.volumes.kinds import is_nifti
from segtool.parameters.image_files import ImageFiles
from segtool.tasks.image.reading import read_side_picture


class Scribbles(NamedTuple):
    strokes: Ints
    """Each pixel's class, from 1, or 0 where nothing is painted."""
    classes: list[str]
    warnings: tuple[str, ...] = ()


def read_scribbles(marks: Any, image: Any, pixels: Pixels, files: ImageFiles) -> Scribbles:
    """Read the strokes that `marks`, a path, a Pillow image or an array, has on `image`."""
    if not isinstance(marks, str | os.PathLike):
        return Scribbles(*read_strokes(np.asarray(marks), None, pixels))
    if pixels.values.ndim > 3:
        with blaming(os.fspath(marks)):
            return _on_volume(Path(marks), image, pixels, files)
    picture = read_side_picture(marks, files)
    said = len(picture.warnings)
    with blaming(os.fspath(marks)):
        picture = turned_with(picture, pixels.values.shape, pixels.orientation, "the strokes")
        strokes = read_strokes(picture.array, picture.valid, pixels)
    return Scribbles(*strokes, picture.warnings[said:])


def _on_volume(path: Path, image: Any, pixels: Pixels, files: ImageFiles) -> Scribbles:
    from segtool.io.volumes.reading import read_stack

    stack = read_stack(path, Request(max_megapixels=files.max_megapixels))
    tall = stack.stored.samples
    found = Scribbles(*read_strokes(tall.reshape(stack.depth, -1, *tall.shape[1:]), None, pixels))
    if isinstance(image, str | os.PathLike) and is_nifti(Path(image)) and is_nifti(path):
        from segtool.io.volumes.nifti import lie_alike

        if not lie_alike(Path(image), path):
            notice = "the strokes have another affine, but were matched voxel for voxel"
            return found._replace(warnings=(notice,))
    return found
