"""Sorting copies of files into subfolders. The originals are only ever read."""

from __future__ import annotations

import json
import os
import shutil
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path

from segtool.errors import InputError
from segtool.io.atomic import atomic_path, is_guarded
from segtool.parallel import track

# What was put there, and from where: only such files may be deleted when the folder is made anew.
_MANIFEST = ".segtool-copies.json"
_VERSION = 1
_DISPOSABLE = (_MANIFEST, ".DS_Store", "Thumbs.db")
_LONGEST_NAME_BYTES = 240


def write_folders(path: Path, places: Mapping[Path, str], root: Path, *, links: bool) -> None:
    """Put a copy of each file under `root`, or a link to it, in the subfolder that it maps to."""
    check_replaceable(path)
    names = _names(places, root)
    with atomic_path(path, keep_old=_irreplaceable(path) is not None) as new:
        new.mkdir()
        for name, file in track(names.items(), len(names), "copies"):
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            if links:
                (new / name).symlink_to(file.resolve())
            else:
                shutil.copy2(file, new / name)
        copies = {name: [str(x.resolve()), *_stamp(new / name)] for name, x in names.items()}
        (new / _MANIFEST).write_text(json.dumps({"version": _VERSION, "copies": copies}))


def check_replaceable(path: Path) -> None:
    """Refuse to replace a folder that holds an only copy. Commands back it up instead."""
    if not is_guarded() and (file := _irreplaceable(path)):
        raise InputError(
            f"{file} is not a plain copy of an image that still exists, and would be lost; "
            f"move {path} away, or write to another folder"
        )


def _irreplaceable(path: Path) -> Path | None:
    """The first thing there that is not an untouched copy of a file that still exists."""
    if path.is_symlink() or not path.is_dir():
        return path if os.path.lexists(path) else None
    copies: dict[str, list[str | int]] = {}
    with suppress(OSError, ValueError, KeyError, TypeError):
        copies = dict(json.loads((path / _MANIFEST).read_text())["copies"])
    for file in path.rglob("*"):
        if file.name in _DISPOSABLE or (file.is_dir() and not file.is_symlink()):
            continue
        original, *stamp = copies.get(file.relative_to(path).as_posix(), [""])
        if stamp != _stamp(file) or not (file.is_symlink() or _is_copy(file, str(original), path)):
            return file
    return None


def _is_copy(file: Path, original: str, folder: Path) -> bool:
    """Whether `original` holds the same bytes, and lies outside `folder`."""
    with suppress(OSError, ValueError):
        if os.path.isfile(original) and not Path(original).resolve().is_relative_to(
            folder.resolve()
        ):
            # Not filecmp: it caches by size and date, which another photo may share.
            with file.open("rb") as one, open(original, "rb") as other:
                while (block := one.read(1 << 20)) == other.read(1 << 20):
                    if not block:
                        return True
    return False


def _stamp(file: Path) -> list[int]:
    status = file.lstat()
    return [status.st_size, status.st_mtime_ns]


def _names(places: Mapping[Path, str], root: Path) -> dict[str, Path]:
    """Name the copies. Files that share a name get their folders' names as a prefix."""
    uses = Counter(file.name.casefold() for file in places)
    names, taken = {}, set()
    for file, place in places.items():
        long = "_".join(file.relative_to(root).parts)
        shared = uses[file.name.casefold()] > 1 and len(os.fsencode(long)) < _LONGEST_NAME_BYTES
        variants = (f"{place}/{x}" for x in _variants(Path(long if shared else file.name)))
        name = next(x for x in variants if x.casefold() not in taken)
        taken.add(name.casefold())
        names[name] = file
    return names


def _variants(name: Path) -> Iterator[str]:
    yield name.name
    yield from (f"{name.stem[:50]}-{number}{name.suffix}" for number in count(2))
