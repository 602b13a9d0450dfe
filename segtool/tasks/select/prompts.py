"""From flags, strokes and files of boxes to a prompt for each object."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.boxes import Box
from segtool.errors import InputError
from segtool.io.annotations.listing import Category, Listing
from segtool.parameters.prompts import Numbers, PromptOptions
from segtool.segmentation.selection.prompts import NO_PIXELS, Prompt

_OVERHANG = 0.1
"""A box that reaches further than this share of its size beyond the picture gets a notice."""
_SAME_SHAPE = 0.02


def given_prompts(
    given: PromptOptions,
    shape: tuple[int, ...],
    notices: list[str],
    painted: Sequence[Ints] = (),
    background: Ints = NO_PIXELS,
) -> list[Prompt]:
    """Make a prompt of each box, or of each object's strokes, or else a single one."""
    points, outside = (
        pixels_of(name, getattr(given, name), shape) for name in ("point", "outside")
    )
    if both := {*map(tuple, points.tolist())} & {*map(tuple, outside.tolist())}:
        raise InputError(
            "--point and --outside both name {1},{0}; leave one out".format(*min(both))
        )
    outside = np.vstack([outside, background])
    if len(painted) > 1:
        if given.names_objects:
            raise InputError("has strokes on several objects; leave out --box and --point")
        others = (np.vstack([outside, *(x for x in painted if x is not own)]) for own in painted)
        return [Prompt(None, *marks) for marks in zip(painted, others, strict=True)]
    points = np.vstack([points, *painted])
    if given.box is None:
        return [Prompt(None, points, outside)]
    boxes = [_given_box(numbers, shape, notices) for numbers in given.box]
    if len(boxes) == 1 and len(points):
        spanned = Box(*points.min(axis=0).tolist(), *(points.max(axis=0) + 1).tolist())
        boxes = [boxes[0].joined(spanned)]
    owners = _smallest_around(points, boxes)
    return [Prompt(box, points[owners == at], outside) for at, box in enumerate(boxes)]


def listed_prompts(
    listing: Listing, shape: tuple[int, ...], orientation: int, notices: list[str]
) -> list[tuple[Prompt, Category]]:
    """Fit a file's boxes to the picture, and leave out those that cover none of it."""
    size = np.array(shape[::-1], float)
    corners = np.array([box.corners for box in listing.boxes], float).reshape(-1, 2, 2)
    notices += listing.notices
    stated = size if listing.size is None else np.array(listing.size)
    if orientation >= 5 and not _is_alike(stated, size) and _is_alike(stated[::-1], size):
        corners, stated = _turned(corners, stated, orientation), stated[::-1]
        notices.append("was turned upright by its EXIF orientation, and its boxes with it")
    elif orientation != 1 and len(corners) and (orientation < 5 or listing.size is None):
        notices.append(
            "was turned upright by its EXIF orientation, but not its boxes; "
            "if they were drawn on the photo as stored, remove its orientation tag"
        )
    if (stated != size).any():
        sizes = "has {:g}×{:g} pixels, but its boxes are for {:g}×{:g}".format(*size, *stated)
        if not _is_alike(stated, size):
            raise InputError(f"{sizes}; give the picture that they were drawn on")
        notices.append(f"{sizes}, and were scaled")
    corners *= size if listing.is_relative else size / stated
    boxes = [_covering(*each.ravel()) for each in corners]
    whole = Box(0, 0, shape[0], shape[1])
    prompts = [
        (Prompt(box.clipped(whole)), listed.category)
        for box, listed in zip(boxes, listing.boxes, strict=True)
        if min(box.clipped(whole).shape) > 0
    ]
    if empty := len(boxes) - len(prompts):
        notices.append(f"left out {empty} box{'es' * (empty > 1)} with no area in the picture")
    if beyond := sum(_overhangs(x, whole) for x in boxes if min(x.clipped(whole).shape) > 0):
        notices.append(f"cut {beyond} box{'es' * (beyond > 1)} down to the picture")
    return prompts


def pixels_of(name: str, places: Numbers | None, shape: tuple[int, ...]) -> Ints:
    """Convert the values of a flag to rows of (y, x)."""
    for x, y in places or ():
        if not (0 <= x < shape[1] and 0 <= y < shape[0]):
            raise InputError(
                f"--{name} {x:g},{y:g} is not within its {shape[1]}×{shape[0]} pixels; "
                "give x, then y, from 0 at the top left"
            )
    return np.array([(y, x) for x, y in places or ()], np.intp).reshape(-1, 2)


def _given_box(numbers: Sequence[float], shape: tuple[int, ...], notices: list[str]) -> Box:
    left, top, width, height = numbers
    box, whole = _covering(left, top, left + width, top + height), Box(0, 0, shape[0], shape[1])
    named, size = (
        f"--box {','.join(f'{x:g}' for x in numbers)}",
        f"its {shape[1]}×{shape[0]} pixels",
    )
    if min(box.clipped(whole).shape) <= 0:
        raise InputError(f"{named} lies outside {size}; give left, top, width and height")
    if _overhangs(box, whole):
        notices.append(f"{named} was cut to {size}; its last two numbers are a width and a height")
    return box.clipped(whole)


def _covering(left: float, top: float, right: float, bottom: float) -> Box:
    """Round to whole pixels. A box with any area keeps at least one."""
    x, y = round(left), round(top)
    return Box(y, x, max(round(bottom), y + (bottom > top)), max(round(right), x + (right > left)))


def _overhangs(box: Box, whole: Box) -> bool:
    sides = zip(box.shape, box.clipped(whole).shape, strict=True)
    return any(full - kept > max(1, _OVERHANG * full) for full, kept in sides)


def _smallest_around(points: Ints, boxes: Sequence[Box]) -> Ints:
    owners = np.full(len(points), -1)
    for at in np.argsort([-math.prod(box.shape) for box in boxes], kind="stable"):
        owners[((points >= boxes[at][:2]) & (points < boxes[at][2:])).all(axis=1)] = at
    for y, x in points[owners < 0]:
        raise InputError(f"the mark at {x},{y} lies in none of the boxes; widen its object's --box")
    return owners


def _is_alike(first: Floats, second: Floats) -> bool:
    return bool(abs(np.diff(np.log(first) - np.log(second))[0]) < _SAME_SHAPE)


def _turned(corners: Floats, size: Floats, orientation: int) -> Floats:
    """Undo an EXIF orientation from 5 to 8, on boxes × two corners × (x, y)."""
    is_mirrored = [orientation in (6, 7), orientation in (7, 8)]
    return np.sort(np.where(is_mirrored, size[::-1] - corners[..., ::-1], corners[..., ::-1]), 1)
