"""The two kinds of data that a model takes: tables and photos."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.errors import InputError, UsageError
from segtool.io.suffixes import IMAGE_SUFFIXES, TABLE_SUFFIXES
from segtool.io.tables import Table, from_frame, is_frame, read_table
from segtool.parameters.base import flag
from segtool.parameters.files import TableFiles

if TYPE_CHECKING:
    from segtool.features.photos import Photos


class Encoded(NamedTuple):
    points: Floats
    rows: Ints
    """The sample that each point stands for. Incomplete and unreadable ones have no point."""
    warnings: list[str]


def names_images(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in IMAGE_SUFFIXES - TABLE_SUFFIXES


def read_data(source: Path, files: TableFiles) -> Table | Path:
    """A table, read as the flags say, or else the path of the images."""
    if not names_images(source):
        return read_table(source, **files.reading())
    for name, value in files.reading().items():
        if value is not None:
            raise UsageError(f"{flag(name)} has no effect on images; leave it out")
    return source


def as_data(data: Any) -> Table | Photos:
    if isinstance(data, Table):
        return data
    if isinstance(data, str | os.PathLike):
        if not names_images(Path(data)):
            return read_table(Path(data))
    elif is_frame(data):
        return from_frame(data)
    else:
        data = data if hasattr(data, "__len__") or not np.iterable(data) else list(data)
        if not _holds_images(data):
            return _from_rows(data)
    from segtool.features.photos import Photos

    return Photos.of(data)


def subfolders(photos: Photos, folder: Path) -> list[str | None]:
    """Each photo's class: the subfolder of `folder` that it lies in, if any."""
    parts = (file.relative_to(folder).parts for file in photos.files)
    return [names[0] if len(names) > 1 else None for names in parts]


def is_nameless(names: tuple[str, ...]) -> bool:
    return all(name.removeprefix("column").isdecimal() and name[0] == "c" for name in names)


def _holds_images(data: Any) -> bool:
    first: Any = next(iter(data), None) if np.iterable(data) else None
    return isinstance(first, str | os.PathLike) or np.ndim(first) > 1


def _from_rows(data: Any) -> Table:
    try:
        rows = np.ma.filled(np.ma.asarray(data, np.float64), np.nan)
    except (ValueError, TypeError) as error:
        raise InputError("the data is no rectangle of numbers; give rows × columns") from error
    if rows.ndim != 2 or not rows.size:
        raise InputError(f"the data has shape {rows.shape}; give rows × columns, or images")
    return Table(list(rows.T))
