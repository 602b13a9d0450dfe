"""What every reader shares: opening a file, and turning a decoder's failure into advice."""

from __future__ import annotations

import io
import logging
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from segtool.arrays import Array
from segtool.errors import InputError, SegtoolError

NPY_SIGNATURE = b"\x93NUMPY"

# Without a handler, Python prints these libraries' remarks about odd files on standard error.
for _library in ("imagecodecs", "tifffile", "PIL"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


@contextmanager
def opened(path: Path | str) -> Iterator[BinaryIO]:
    """The file at `path`, for `decoding`."""
    with _open(Path(path)) as file, decoding(file) as source:
        yield source


@contextmanager
def decoding(stream: BinaryIO) -> Iterator[BinaryIO]:
    """A seekable, non-empty file. Whatever goes wrong in decoding it becomes an InputError."""
    try:
        file = stream if stream.seekable() and not stream.tell() else io.BytesIO(stream.read())
        if not peek(file, 1):
            raise InputError("is empty; check how it was made")
        yield file
    except (SegtoolError, MemoryError):
        raise
    except Exception as error:  # decoders raise every kind of exception on damaged data
        raise damaged(" ".join(str(error).split())[:100] or type(error).__name__) from error


def damaged(detail: str) -> InputError:
    return InputError(f"is damaged or cut short ({detail}); copy or export it again")


def peek(file: BinaryIO, count: int) -> bytes:
    """The first bytes of a file, which is left at its start."""
    file.seek(0)
    start = file.read(count)
    file.seek(0)
    return start


def npy_shape(file: BinaryIO) -> tuple[int, ...]:
    """The shape that a `.npy` header declares."""
    file.seek(0)
    return _npy_header(file)[0]


def read_npy(file: BinaryIO) -> Array:
    file.seek(0)
    shape, dtype = _npy_header(file)
    if dtype.hasobject:
        raise InputError("holds Python objects, which are unsafe to load; save an array of numbers")
    start = file.tell()
    if file.seek(0, os.SEEK_END) - start < math.prod(shape) * dtype.itemsize:
        raise damaged("the array ends early")
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _npy_header(file: BinaryIO) -> tuple[tuple[int, ...], np.dtype]:
    npy = np.lib.format
    first_version = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(
        file
    )
    return shape, dtype


def _open(path: Path) -> BinaryIO:
    if os.path.isdir(path):
        raise InputError("is a folder; give a file in it")
    try:
        return path.open("rb")
    except FileNotFoundError as error:
        raise InputError("does not exist; check the name") from error
    except OSError as error:
        raise InputError(
            f"cannot be opened ({error.strerror}); check its name and permissions"
        ) from error
