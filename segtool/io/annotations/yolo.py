"""YOLO's text files: a line for each object, with its class and coordinates from 0 to 1."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from segtool.arrays import Floats
from segtool.errors import InputError
from segtool.io.annotations.listing import (
    MOST_CLASSES,
    Category,
    Corners,
    ListedBox,
    Listing,
    finite,
    read_text,
)
from segtool.io.atomic import write_bytes

_OVERHANG = 0.5
"""Coordinates further than this outside 0 to 1 cannot be shares of the picture."""


def read_yolo(path: Path, categories: Sequence[Category]) -> Listing:
    """Read boxes, with or without a confidence, or the bounding boxes of polygons."""
    boxes = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if line := line.partition("#")[0].strip():
            words = line.split() if re.search(r"[^,]\s", line) else re.split(r"[,;]\s*", line)
            try:
                kind, *values = (finite(word, "a value") for word in words)
                boxes.append(ListedBox(_corners(values), _category(kind, categories)))
            except InputError as error:
                raise InputError(f"line {number}: {error}") from None
    return Listing(boxes, is_relative=True)


def write_yolo(path: Path, objects: Iterable[tuple[int, Floats]], shape: tuple[int, ...]) -> None:
    """Write each object's class number and polygon."""
    lines = (
        " ".join([str(number), *(f"{x:.6f}" for x in (points / shape[::-1]).ravel().tolist())])
        for number, points in objects
    )
    write_bytes(path, "".join(f"{line}\n" for line in lines).encode())


def _corners(values: list[float]) -> Corners:
    if len(values) < 4:
        raise InputError("is too short; write the class, the centre's x and y, width and height")
    # After an odd count, the last is a confidence.
    values = values[: len(values) // 2 * 2]
    if not all(-_OVERHANG <= x <= 1 + _OVERHANG for x in values):
        raise InputError(
            "has coordinates beyond 0 to 1; give a box or a polygon in shares of the picture"
        )
    if len(values) > 4:
        return min(values[::2]), min(values[1::2]), max(values[::2]), max(values[1::2])
    x, y, width, height = values
    return x - width / 2, y - height / 2, x + width / 2, y + height / 2


def _category(value: float, categories: Sequence[Category]) -> Category:
    if not value.is_integer() or not 0 <= value < MOST_CLASSES:
        raise InputError(f"the class is {value:g}; number classes from 0 to {MOST_CLASSES - 1:,}")
    if not categories:
        return Category(number := int(value), number + 1, str(number))
    if value >= len(categories):
        raise InputError(
            f"class {value:g} has no name, as the list ends at {len(categories) - 1}; "
            "give the right list with --classes"
        )
    return categories[int(value)]
