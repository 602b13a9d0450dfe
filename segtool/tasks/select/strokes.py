"""Reading strokes as marks on the objects and on the background."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from segtool.arrays import Ints
from segtool.errors import InputError, blaming
from segtool.io.picture import turned_with
from segtool.io.pixels import Pixels
from segtool.io.strokes import painted_classes
from segtool.parameters.image_files import ImageFiles
from segtool.parameters.prompts import PromptOptions
from segtool.segmentation.selection.prompts import NO_PIXELS
from segtool.segmentation.selection.selector import Selector
from segtool.tasks.image.reading import read_side_picture
from segtool.tasks.image.scribbles import strokes_in
from segtool.tasks.select.prompts import pixels_of


def painted_marks(
    scribbles: Any,
    source: Path | None,
    pixels: Pixels,
    files: ImageFiles,
    given: PromptOptions,
    selector: Selector,
    notices: list[str],
) -> tuple[list[Ints], Ints]:
    """List the pixels painted on each object, and those on the background.

    A single colour is an object. Of several, the background is the one under `--outside`, or else
    the one that holds most of the picture's edge.
    """
    if isinstance(scribbles, str | os.PathLike) and os.path.isdir(scribbles):
        scribbles = strokes_in(Path(scribbles), source)
    strokes, colours = _read(scribbles, pixels, files, notices)
    places = np.argwhere(strokes)
    marks = [places[strokes[*places.T] == n + 1] for n in range(len(colours))]
    named = strokes[*pixels_of("outside", given.outside, strokes.shape).T]
    if named.any():
        background = int(named[named > 0][0]) - 1
    elif len(marks) == 1:
        return marks, NO_PIXELS
    else:
        background = selector.outermost(marks)
        notices.append(
            f"the strokes in {colours[background]} were taken for the background; "
            "if others are, give --outside with a pixel on them"
        )
    return [x for at, x in enumerate(marks) if at != background], marks[background]


def _read(
    scribbles: Any, pixels: Pixels, files: ImageFiles, notices: list[str]
) -> tuple[Ints, list[str]]:
    is_path = isinstance(scribbles, str | os.PathLike)
    picture = read_side_picture(scribbles, files) if is_path else None
    with blaming(os.fspath(scribbles) if is_path else None):
        if picture is None:
            strokes, colours = painted_classes(np.asarray(scribbles), None, pixels)
        else:
            turned = turned_with(picture, pixels.values.shape, pixels.orientation, "the strokes")
            notices += turned.warnings[len(picture.warnings) :]
            strokes, colours = painted_classes(turned.array, turned.valid, pixels)
        if not colours:
            raise InputError(
                "has no strokes; paint the object, and the background in another colour"
            )
    return strokes, colours
