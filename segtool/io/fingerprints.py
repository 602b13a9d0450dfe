"""Short texts that change when a file or a folder does."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator
from hashlib import blake2b

from segtool.io.suffixes import TABLE_SUFFIXES, VIDEO_SUFFIXES, split_name

_STAND_ALONE = (TABLE_SUFFIXES | VIDEO_SUFFIXES) - {".dat", ".gif"}
_WHOLE_BYTES = 4 << 20
_END_BYTES = 1 << 16
_FILE_MANAGERS_LITTER = ("Thumbs.db", "desktop.ini")


def fingerprint(path: str, counts: Callable[[str], bool] = lambda path: True) -> str | None:
    """None if `path` is missing or unreadable, or a pipe or a device.

    A small file is known by its content. A large one is known by its size, date and two ends, and
    a folder by the name, size and date of each visible file that `counts`, so the cost is bounded.
    """
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            return "folder:" + _digest(_listing(path, counts))
        if not stat.S_ISREG(status.st_mode):
            return None
        with open(path, "rb", buffering=0) as file:
            if status.st_size <= _WHOLE_BYTES:
                return f"{status.st_size}:{_digest([file.readall()])}"
            start = file.read(_END_BYTES)
            file.seek(-_END_BYTES, os.SEEK_END)
            return f"{status.st_size}:{status.st_mtime_ns}:{_digest([start, file.readall()])}"
    except (OSError, ValueError):
        return None


def fingerprint_input(path: str, counts: Callable[[str], bool] = lambda path: True) -> str | None:
    """That of a raster also covers the files that are read with it, such as its mask."""
    own = fingerprint(path, counts)
    if own and split_name(path)[1] not in _STAND_ALONE and (others := _companions(path, {path})):
        return f"{own}+{_digest(str(fingerprint(x)).encode() for x in others)}"
    return own


def _companions(path: str, seen: set[str]) -> list[str]:
    """GDAL's side files, ENVI's header, and the rasters that a VRT names."""
    from segtool.io.formats.signatures import side_files

    stem, suffix = os.path.splitext(path)
    found = side_files(path) + [x for x in (f"{stem}.hdr", f"{path}.hdr") if os.access(x, os.F_OK)]
    if suffix.lower() == ".vrt" and os.path.isfile(path):
        from html import unescape

        with open(path, encoding="utf-8", errors="surrogateescape") as file:
            names = re.findall(r"<Source(?:Filename|Dataset)[^>]*>([^<\0]+)", file.read(), re.I)
        for name in map(unescape, dict.fromkeys(names)):
            beside = os.path.realpath(os.path.join(os.path.dirname(path), name))
            if (source := beside if os.path.exists(beside) else name) not in seen:
                seen.add(source)
                found += [source, *_companions(source, seen)]
    return found


def _digest(parts: Iterable[bytes]) -> str:
    digest = blake2b(digest_size=12)
    for part in parts:
        digest.update(part)
    return digest.hexdigest()


def _listing(top: str, counts: Callable[[str], bool]) -> Iterator[bytes]:
    seen = set()
    for here, folders, names in os.walk(top, followlinks=True):
        if (real := os.path.realpath(here)) in seen:  # a link that leads in a circle
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            path = os.path.join(here, name)
            if not name.startswith(".") and name not in _FILE_MANAGERS_LITTER and counts(path):
                status = os.stat(path, follow_symlinks=os.path.exists(path))
                yield os.fsencode(f"{path[len(top) :]}\0{status.st_size}\0{status.st_mtime_ns}\0")
