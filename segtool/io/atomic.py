"""Writes that leave a whole file under its final name, or nothing."""

from __future__ import annotations

import errno
import os
import re
import stat
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Protocol

from segtool.errors import InputError

_HOST_NAME = os.uname().nodename if hasattr(os, "uname") else os.environ.get("COMPUTERNAME", "")
_HOST = f"{zlib.crc32(os.fsencode(_HOST_NAME)):08x}"
_DRAFT = r"\.segtool-[0-9a-f]{8,16}-([0-9a-f]{8})-([0-9]{1,9})\.part"
_ABANDONED_AFTER_SECONDS = 24 * 3600


class Guard(Protocol):
    """Decides when drafts get their names, as a command does with its record of outputs."""

    def prepare(self, path: Path) -> None:
        """A draft for `path` is about to be written."""

    def adopt(self, draft: Path, path: Path, *, keep_old: bool) -> bool:
        """Take over a finished draft, to rename or discard it; False if it is not this guard's."""

    def keep_unfinished(self) -> None:
        """The files written so far are to be kept, though the work is being stopped."""


_guards: list[Guard] = []
_local_guard: ContextVar[Guard | None] = ContextVar("guard", default=None)


@contextmanager
def guarded(guard: Guard) -> Iterator[None]:
    """Show `guard` the writes of every thread."""
    _guards.append(guard)
    try:
        yield
    finally:
        _guards.remove(guard)


@contextmanager
def guarded_locally(guard: Guard) -> Iterator[None]:
    """Show `guard` the writes of this thread, and of those that inherit its context."""
    token = _local_guard.set(guard)
    try:
        yield
    finally:
        _local_guard.reset(token)


def is_guarded() -> bool:
    """Whether a command is running, which makes backups."""
    return bool(_guards)


def keep_unfinished() -> None:
    """Declare, after Ctrl-C, that the files written so far are a consistent partial result."""
    if guard := _guard():
        guard.keep_unfinished()


def _guard() -> Guard | None:
    return _guards[-1] if _guards else _local_guard.get()


@contextmanager
def atomic_path(path: Path, *, keep_old: bool = False) -> Iterator[Path]:
    """A hidden name for a file or folder, which becomes `path` if the block succeeds.

    Under a guard that may happen only when the whole job has succeeded, so a writer must not read
    `path` back. The hidden name ends in `.part`, so writers must be told their format. `keep_old`
    tells the guard that what lies at `path` must not be destroyed, whoever wrote it.
    """
    refuse_special(path)
    if guard := _guard():
        guard.prepare(path)
    if not os.path.isdir(folder := path.parent):
        folder.mkdir(parents=True, exist_ok=True)
    draft = draft_beside(path)
    try:
        with errors_naming(path, draft):
            yield draft
            if os.path.isdir(path) and not os.path.isdir(draft):
                raise InputError(f"{path} is a folder; move it, or name another output")
            if not (guard and guard.adopt(draft, path, keep_old=keep_old)):
                _rename(draft, path)
    except BaseException:
        discard(draft)
        raise


@contextmanager
def errors_naming(path: Path, draft: Path) -> Iterator[None]:
    """Report the system's errors about a draft, or a file inside it, under the final name."""
    try:
        yield
    except OSError as error:
        cause = error if error.errno else _why_unwritable(draft)
        if cause is None:
            raise
        names = [cause.filename or draft]
        if cause.errno in (
            errno.ENOSPC,
            errno.EDQUOT,
            errno.EFBIG,
        ):  # a copy names its source first
            names.append(cause.filename2)
        for name in map(str, names):
            _, found, inside = name.partition(draft.name)
            if found:
                raise OSError(cause.errno, cause.strerror, f"{path}{inside}") from error
        raise


def _why_unwritable(draft: Path) -> OSError | None:
    """Find the cause of a short write, which NumPy reports without one."""
    try:
        if draft.is_file():
            with draft.open("ab") as file:
                file.write(bytes(1 << 16))
    except OSError as error:
        return error
    return None


def refuse_special(path: Path) -> None:
    """Refuse a device or a pipe, which can be neither replaced nor moved aside."""
    try:
        mode = os.stat(path).st_mode
    except OSError:
        return
    # /dev/stdout leads to a plain file if the shell redirects it to one.
    system = os.path.islink(path) and re.match("/dev$|/proc/", os.path.realpath(path.parent))
    if system or not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)):
        raise InputError(f"{path} is a device or a pipe; name a plain file to write")


def draft_beside(path: Path) -> Path:
    """A new hidden name, which tells the host and process that own it."""
    return path.with_name(f".segtool-{os.urandom(8).hex()}-{_HOST}-{os.getpid()}.part")


def _rename(draft: Path, path: Path) -> None:
    try:
        draft.replace(path)
    except OSError:
        if not draft.is_dir():
            raise
        path.rename(old := draft_beside(path))
        draft.rename(path)
        discard(old)


def discard(draft: Path) -> None:
    """Remove a file or folder, if it can be removed."""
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
                        discard(Path(entry))


def _has_ended(host: str, process: int) -> bool:
    """Whether a process is known to have ended."""
    if host != _HOST or os.name != "posix":
        return False
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return True
    # In a container, an orphan that has died may never be reaped.
    status = Path(f"/proc/{process}/stat")
    return status.exists() and status.read_bytes().rpartition(b") ")[2].startswith(b"Z")
