"""Short texts that change when a file or a folder does."""

from __future__ import annotations

import os
import stat
from collections.abc import Callable, Iterable, Iterator
from hashlib import blake2b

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
