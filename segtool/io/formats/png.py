"""PNG files, read at full depth and written for speed, without importing Pillow."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

import imagecodecs
import numpy as np

from segtool.arrays import Array
from segtool.io.formats.stored import Request, Stored, exif_orientation
from segtool.io.reading import damaged, peek

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}  # by number of channels
_GREY, _COLOUR, _PALETTE = 0, 2, 3
_UP_FILTER = 2
_LARGEST_CHUNK = 1 << 30
_LARGEST_PROFILE = 1 << 24


def decode(file: BinaryIO, request: Request) -> Stored:
    width, height, depth, colour_type = struct.unpack_from(">IIBB", peek(file, 26), 16)
    request.check_size(height, width, 3 if colour_type & _COLOUR else 1)
    data = file.read()
    chunks = dict(_chunks(data))
    if b"acTL" in chunks or (request.indices and colour_type == _PALETTE):
        from segtool.io.formats import pillow

        return pillow.decode(file, request)
    request.page_index(1)
    # The decoder expands palettes and packed bits, and turns a transparent colour into alpha.
    samples = np.atleast_3d(imagecodecs.png_decode(data))
    if request.indices and colour_type == _GREY and depth < 8:
        samples = samples // (255 // (2**depth - 1))
    gaps = None
    if colour_type == _GREY and samples.shape[2] == 2:  # which is how a no-data value is saved
        samples, gaps = samples[..., :1], samples[..., 1:] == 0
    return Stored(
        samples,
        has_alpha=samples.shape[2] in (2, 4),
        gaps=gaps,
        profile=_profile(bytes(chunks.get(b"iCCP", b""))),
        orientation=exif_orientation(bytes(chunks.get(b"eXIf", b""))),
    )


def encode(array: Array) -> bytes:
    """A uint8 or uint16 image of one to four channels.

    One fixed filter and zlib-ng's quickest level take a quarter of the time of Pillow's
    quickest setting, for files about a third larger. Both steps release the GIL.
    """
    height, width, channels = np.atleast_3d(array).shape
    big_endian = np.ascontiguousarray(array, dtype=array.dtype.newbyteorder(">"))
    rows = big_endian.reshape(height, -1).view(np.uint8)
    filtered = np.empty((height, 1 + rows.shape[1]), np.uint8)
    filtered[:, 0] = _UP_FILTER
    filtered[0, 1:] = rows[0]
    np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
    stream = memoryview(imagecodecs.zlibng_encode(filtered, level=1))

    header = struct.pack(">IIBB3x", width, height, 8 * array.itemsize, _COLOUR_TYPES[channels])
    parts = [SIGNATURE, *_chunk(b"IHDR", header)]
    for start in range(0, len(stream), _LARGEST_CHUNK):
        parts += _chunk(b"IDAT", stream[start : start + _LARGEST_CHUNK])
    return b"".join([*parts, *_chunk(b"IEND", b"")])


def _chunk(kind: bytes, body: bytes | memoryview) -> list[bytes | memoryview]:
    checksum = imagecodecs.zlibng_crc32(body, zlib.crc32(kind))
    return [struct.pack(">I4s", len(body), kind), body, struct.pack(">I", checksum)]


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    start, kind = len(SIGNATURE), b""
    while start + 8 <= len(data) and kind != b"IEND":
        length, kind = struct.unpack_from(">I4s", data, start)
        if start + 8 + length > len(data):
            raise damaged("it ends in the middle of its data")
        yield kind, memoryview(data)[start + 8 : start + 8 + length]
        start += 12 + length


def _profile(chunk: bytes) -> bytes:
    packed = chunk.partition(b"\0")[2][1:]
    with suppress(zlib.error):
        return zlib.decompressobj().decompress(packed, _LARGEST_PROFILE)
    return packed  # no profile either, which the colour conversion reports
