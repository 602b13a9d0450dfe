"""JPEG 2000: photos go to Pillow, and maps and other bands to GDAL."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import BinaryIO

from segtool.io.formats.signatures import path_of, side_files
from segtool.io.formats.stored import Request, Stored
from segtool.io.reading import peek

_CODESTREAM = b"\xff\x4f\xff\x51"
# GeoJP2's box, an older box with a world file, and GMLJP2's label.
_MAP_MARKS = (bytes.fromhex("b14bf8bd083d4b43"), bytes.fromhex("96a9f1f1dc98402d"), b"gml.data")
_CMYK = b"colr\1\0\0\0\0\0\x0c"
_SYCC = b"colr\1\0\0\0\0\0\x12"


def decode(file: BinaryIO, request: Request) -> Stored:
    boxes = b"".join(_boxes(file))
    components, precision = struct.unpack_from(">HB", boxes, boxes.index(_CODESTREAM) + 40)
    # Only a channel definition makes a second or fourth component alpha.
    colours = components in (1, 3) or (components <= 4 and (b"cdef" in boxes or _CMYK in boxes))
    on_map = any(mark in boxes for mark in _MAP_MARKS) or ((x := path_of(file)) and side_files(x))
    if colours and not on_map and precision < 16:  # the top bit marks signed samples
        from segtool.io.formats import pillow

        return pillow.decode(file, request)
    from segtool.io.formats import gdal

    return gdal.decode(file, request)


def decodes_to_rgb(start: bytes) -> bool:
    """Test whether OpenJPEG converts these YCbCr components: if subsampled, or marked as sYCC."""
    return start[start.index(_CODESTREAM) + 46] > 1 or _SYCC in start


def _boxes(file: BinaryIO) -> Iterator[bytes]:
    """The start of each box at the top level, or of a bare codestream."""
    if (start := peek(file, 64)).startswith(_CODESTREAM):
        yield start
        return
    position = 0
    while len(head := file.read(16)) == 16:
        length, kind, long_length = struct.unpack(">I4sQ", head)
        length = long_length if length == 1 else length
        yield head + file.read(min(max(length - 16, 0), 1 << 20) if kind == b"jp2h" else 64)
        if length < 8:  # it runs to the end of the file
            return
        position = file.seek(position + length)
