"""What every reader of boxes gives, and the checks that they share."""

from __future__ import annotations

import codecs
import math
from collections.abc import Callable, Sequence
from functools import lru_cache, wraps
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from segtool.errors import InputError, blaming
from segtool.io.reading import opened

T = TypeVar("T")
Corners = tuple[float, float, float, float]
"""Left, top, right and bottom, with the picture's top left corner at (0, 0)."""
MOST_CLASSES = 100_000


class Category(NamedTuple):
    number: int
    """Its place among the data set's classes, from 0, as YOLO counts."""
    id: int
    """As COCO counts."""
    name: str


class ListedBox(NamedTuple):
    corners: Corners
    category: Category


class Listing(NamedTuple):
    """The boxes of one picture."""

    boxes: Sequence[ListedBox]
    size: tuple[float, float] | None = None
    """The width and height that the file states."""
    is_relative: bool = False
    """Whether the corners are shares of the picture's sides."""
    image_id: int | None = None
    notices: Sequence[str] = ()


UNNAMED = Category(0, 1, "object")


def numbered(names: Sequence[str]) -> list[Category]:
    return [Category(number, number + 1, name) for number, name in enumerate(names)]


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16 with its mark, or else Windows-1252."""
    if path.is_file() and not path.stat().st_size:  # as YOLO has for a picture without objects
        return ""
    with opened(path) as file:
        data = file.read()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def finite(value: Any, what: str) -> float:
    """Read a number, which may be text with a decimal comma."""
    try:
        number = float(value.replace(",", ".") if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if isinstance(value, bool) or not abs(number) < 1e12:
        raise InputError(f"{what} is {str(value)[:40]!r}, not a number; correct it")
    return number


def remembered(read: Callable[[Path], T]) -> Callable[[Path], T]:
    """Read a file once for a batch, and again only if it changes. Errors name the file."""
    cached = lru_cache(maxsize=2)(lambda path, *status: read(path))

    @wraps(read)
    def checked(path: Path) -> T:
        status = path.stat() if path.exists() else None
        with blaming(path):
            return cached(path, status and (status.st_ino, status.st_mtime_ns, status.st_size))

    return checked
