"""Writes that leave a whole file under its final name, or nothing."""

from __future__ import annotations

import os
import re
import stat
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol

from segtool.errors import InputError

_HOST_NAME = os.uname().nodename if hasattr(os, "uname") else os.environ.get("COMPUTERNAME", "")
_HOST = f"{zlib.crc32(os.fsencode(_HOST_NAME)):08x}"
_DRAFT = r"\.segtool-[0-9a-f]{8}-([0-9a-f]{8})-([0-9]{1,9})\.part"
_ABANDONED_AFTER_SECONDS = 24 * 3600


class Guard(Protocol):
    """Watches over all writes, as a command does with its record of outputs."""

    def prepare(self, path: Path) -> None:
        """A draft for `path` is about to be written."""

    def admit(self, draft: Path, path: Path, *, keep_old: bool) -> None:
        """The draft is whole. Whatever is still at `path` when this returns is destroyed."""


_guards: list[Guard] = []


@contextmanager
def guarded(guard: Guard) -> Iterator[None]:
    """Show `guard` the writes of every thread."""
    _guards.append(guard)
    try:
        yield
    finally:
        _guards.remove(guard)


def is_guarded() -> bool:
    return bool(_guards)


@contextmanager
def atomic_path(path: Path, *, keep_old: bool = False) -> Iterator[Path]:
    """A hidden name for a file or folder, which becomes `path` if the block succeeds.

    The hidden name ends in `.part`, so writers must be told their format. `keep_old` tells the
    guard that what lies at `path` must not be destroyed, whoever wrote it.
    """
    refuse_special(path)
    if not os.path.isdir(folder := path.parent):
        folder.mkdir(parents=True, exist_ok=True)
    draft = _draft(path, path.name)
    try:
        for guard in _guards:
            guard.prepare(path)
        yield draft
        if os.path.isdir(path) and not os.path.isdir(draft):
            raise InputError(f"{path} is a folder; move it, or name another output")
        for guard in _guards:
            guard.admit(draft, path, keep_old=keep_old)
        _rename(draft, path)
    except BaseException as error:
        _remove(draft)
        if isinstance(error, OSError) and error.errno and error.filename in (None, str(draft)):
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise


def refuse_special(path: Path) -> None:
    """A device or a pipe can be neither replaced nor moved aside."""
    try:
        mode = os.stat(path).st_mode
    except OSError:
        return
    # /dev/stdout leads to a plain file if the shell redirects it to one.
    system = os.path.islink(path) and re.match("/dev$|/proc/", os.path.realpath(path.parent))
    if system or not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)):
        raise InputError(f"{path} is a device or a pipe; name a plain file to write")


def _draft(path: Path, name: str) -> Path:
    # A digest of the name, since the name itself may already be as long as a name can be.
    digest = zlib.crc32(os.fsencode(name))
    return path.with_name(f".segtool-{digest:08x}-{_HOST}-{os.getpid()}.part")


def _rename(draft: Path, path: Path) -> None:
    try:
        draft.replace(path)
    except OSError:
        if not draft.is_dir():
            raise
        path.rename(old := _draft(path, f"{path.name}/old"))
        draft.rename(path)
        _remove(old)


def _remove(draft: Path) -> None:
    with suppress(OSError):
        if draft.is_dir() and not draft.is_symlink():
            import shutil

            shutil.rmtree(draft)
        else:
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
                        _remove(Path(entry))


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
