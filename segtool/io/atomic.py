"""Writes that leave a whole file under its final name, or nothing."""

from __future__ import annotations

import os
import re
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from segtool.errors import InputError

_HOST_NAME = os.uname().nodename if hasattr(os, "uname") else os.environ.get("COMPUTERNAME", "")
_HOST = f"{zlib.crc32(os.fsencode(_HOST_NAME)):08x}"
_DRAFT = r"\.segtool-[0-9a-f]{8}-([0-9a-f]{8})-([0-9]{1,9})\.part"
_ABANDONED_AFTER_SECONDS = 24 * 3600

_protected: set[str] = set()


@contextmanager
def protecting(inputs: Iterable[Path]) -> Iterator[None]:
    """Refuse to replace these files, in any thread."""
    added = {os.path.realpath(path) for path in inputs} - _protected
    _protected.update(added)
    try:
        yield
    finally:
        _protected.difference_update(added)


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A hidden name to write to, which becomes `path` if the block succeeds.

    The hidden name ends in `.part`, so writers must be told their format.
    """
    if os.path.join(os.path.realpath(path.parent), path.name) in _protected:
        raise InputError(f"an output would replace the input {path}; choose another folder with -o")
    path.parent.mkdir(parents=True, exist_ok=True)
    # A digest of the name, since the name itself may already be as long as a name can be.
    digest = zlib.crc32(os.fsencode(path.name))
    draft = path.with_name(f".segtool-{digest:08x}-{_HOST}-{os.getpid()}.part")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft), draft):
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise
    finally:
        with suppress(OSError):
            draft.unlink()


def write_bytes(path: Path, data: bytes) -> None:
    with atomic_path(path) as draft:
        draft.write_bytes(data)


def remove_stale_drafts(folder: Path) -> None:
    """Remove what killed writers left in `folder`, and spare the drafts of living ones."""
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if found := re.fullmatch(_DRAFT, entry.name):
                with suppress(OSError):
                    idle = time.time() - entry.stat().st_mtime
                    if idle > _ABANDONED_AFTER_SECONDS or _has_ended(found[1], int(found[2])):
                        os.unlink(entry)


def _has_ended(host: str, process: int) -> bool:
    """False where there is no telling."""
    if host != _HOST or os.name != "posix":
        return False
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return True
    # In a container, an orphan that has died may never be reaped.
    status = Path(f"/proc/{process}/stat")
    return status.exists() and status.read_bytes().rpartition(b") ")[2].startswith(b"Z")
