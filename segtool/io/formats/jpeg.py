"""Ordinary JPEG files, read without Pillow, whose import takes longer than decoding a photo."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs

from segtool.io.formats.stored import Request, Stored, exif_orientation
from segtool.io.reading import damaged

_BASELINE, _EXTENDED, _PROGRESSIVE, _SCAN, _APP1, _APP2 = 0xC0, 0xC1, 0xC2, 0xDA, 0xE1, 0xE2
_END = b"\xff\xd9"


def decode(file: BinaryIO, request: Request) -> Stored:
    request.page_index(1)
    height = width = depth = channels = 0
    exif, profile = b"", []
    for marker, body in _header_segments(file):
        if marker in (_BASELINE, _EXTENDED, _PROGRESSIVE):
            depth, height, width, channels = struct.unpack_from(">BHHB", body)
        elif marker == _APP1 and body.startswith(b"Exif\0"):
            exif = exif or body
        elif marker == _APP2 and body.startswith(b"ICC_PROFILE\0"):
            profile.append(body[12:])  # a serial number and a count, then the piece
    request.check_size(height, width, channels or 1)
    reducible = request.at_least and depth == 8 and max(height, width) >= 2 * request.at_least
    if channels in (1, 3) and not reducible:
        scan = file.tell()
        file.seek(0)
        data = file.read()
        # This decoder would fill the rest of a truncated file with grey.
        if data.rfind(_END, scan) > 0:
            return Stored(
                imagecodecs.jpeg8_decode(data),
                white=None if depth == 8 else 2**depth - 1,
                profile=b"".join(piece[2:] for piece in sorted(profile)),
                orientation=exif_orientation(exif),
                lossy=True,
            )
    from segtool.io.formats import pillow

    return pillow.decode(file, request)


def _header_segments(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    file.seek(2)
    while len(head := file.read(4)) == 4:
        start, marker, length = struct.unpack(">BBH", head)
        if start != 0xFF or marker in (0, 0xFF) or length < 2:  # padding between segments
            file.seek(-3, os.SEEK_CUR)
        elif marker == _SCAN:
            return
        else:
            yield marker, file.read(length - 2)
    raise damaged("it ends before its pixels begin")
