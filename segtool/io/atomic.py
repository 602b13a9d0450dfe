"""Writes that leave a whole file under its final name, or nothing."""

from __future__ import annotations

import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A hidden name to write to, which becomes `path` if the block succeeds.

    The hidden name ends in `.part`, so writers must be told their format.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    # A digest of the name, since the name itself may already be as long as a name can be.
    draft = path.with_name(f".segtool-{zlib.crc32(os.fsencode(path.name)):08x}-{os.getpid()}.part")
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
