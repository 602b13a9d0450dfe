"""A temporary key-value store on disk, for what does not fit in memory."""

from __future__ import annotations

import os
import pickle
import tempfile
import threading
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path
from typing import Any

import imagecodecs


def packed(value: object) -> bytes:
    """Pickle and compress a value. Only for data that this run reads back itself."""
    return bytes(imagecodecs.zstd_encode(pickle.dumps(value, pickle.HIGHEST_PROTOCOL), level=1))


def unpacked(data: bytes) -> Any:
    return pickle.loads(imagecodecs.zstd_decode(data))


class Scratch:
    """Values by key, in a file without a name, which not even a killed run leaves behind.

    It lies in a given folder, since the usual one for temporary files may be memory.
    """

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._file = tempfile.TemporaryFile(dir=folder, prefix=".segtool-")  # noqa: SIM115
        self._folder = folder
        self._places: dict[Hashable, tuple[int, int]] = {}
        self._lock = threading.Lock()

    def put_packed(self, key: Hashable, data: bytes) -> None:
        with self._lock:
            self._places[key] = self._file.seek(0, os.SEEK_END), len(data)
            try:
                self._file.write(data)
                self._file.flush()
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(self._folder)) from error

    def __setitem__(self, key: Hashable, value: object) -> None:
        self.put_packed(key, packed(value))

    def __getitem__(self, key: Hashable) -> Any:
        with self._lock:
            start, size = self._places[key]
            self._file.seek(start)
            data = self._file.read(size)
        return unpacked(data)

    def close(self) -> None:
        with suppress(OSError):  # after a failed write, closing tries it again
            self._file.close()
