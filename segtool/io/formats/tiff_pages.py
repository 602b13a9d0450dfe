"""Decoding a TIFF page, or a window of it from only the tiles or strips that it touches."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from segtool.arrays import Array, Ints
from segtool.errors import InputError
from segtool.io.formats.colour import from_ycbcr
from segtool.io.formats.jpeg2000 import decodes_to_rgb
from segtool.io.formats.stored import Window
from segtool.io.reading import damaged

JPEG_2000 = (33003, 33004, 33005, 34712)
_APERIO_YCBCR = 33003
_LARGEST_SEGMENT = 1 << 24  # pixels


def has_windows(page: Any) -> bool:
    """Test whether a window can be decoded in bounded memory."""
    small = math.prod(_segment_shape(page)) <= _LARGEST_SEGMENT
    return bool(page.imagedepth == 1 and (small or page.is_final))


def check_complete(page: Any) -> None:
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
    if max(ends) > page.parent.filehandle.size:
        raise damaged("it ends before its last pixels")


def read_page(page: Any, window: Window | None = None, offset: int | None = None) -> Array:
    """Decode to tifffile's `shaped` axes: planes, depth, rows, columns and interleaved samples.

    `offset` is where uncompressed samples lie that have no directory, and are laid out as `page`.
    """
    key = page.keyframe
    if key.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise InputError("has a compression that cannot be read; save it with LZW or Deflate")
    if key.compression in (*JPEG_2000, COMPRESSION.JPEGXR, COMPRESSION.JPEGXR_NDPI):
        key.subsampling = (1, 1)  # these codecs upsample, but tifffile would refuse the page
    with _opened(page.parent.filehandle) as file:
        if offset is None:
            check_complete(page)
        dtype = page.parent.byteorder + key.dtype.char
        if window and key.is_final:
            start = offset or page.dataoffsets[0]
            mapped = np.memmap(file.path, dtype, "r", start, key.shaped)
            samples = np.array(mapped[:, :, *_crossed(*window)], key.dtype)
        elif window:
            samples = _from_segments(page, file, *window)
        elif offset:
            file.seek(offset)
            samples = file.read_array(dtype, key.size).reshape(key.shaped)
        else:
            samples = page.asarray(maxworkers=1).reshape(key.shaped)
        if _is_ycbcr_jpeg_2000(page, file):
            samples = from_ycbcr(samples, key.bitspersample)
    return np.asarray(samples)


@contextmanager
def _opened(file: Any) -> Iterator[Any]:
    """Reopen another file of a set, which tifffile keeps closed."""
    if closed := file.closed:
        file.open()
    try:
        yield file
    finally:
        if closed:
            file.close()


def _segment_shape(page: Any) -> tuple[int, int]:
    if page.is_tiled:
        return page.tilelength, page.tilewidth
    return page.rowsperstrip, page.imagewidth


def _from_segments(page: Any, file: Any, rows: Ints, columns: Ints) -> Array:
    key = page.keyframe
    (planes, _, height, width, interleaved), sides = key.shaped, _segment_shape(key)
    down, across = math.ceil(height / sides[0]), math.ceil(width / sides[1])
    samples = np.full((planes, 1, len(rows), len(columns), interleaved), key.nodata, key.dtype)
    decode = partial(key.decode, jpegtables=page.jpegtables, jpegheader=key.jpegheader)
    touched = product(range(planes), _by_segment(rows, sides[0]), _by_segment(columns, sides[1]))
    for plane, (row, to_rows, from_rows), (column, to_columns, from_columns) in touched:
        index = (plane * down + row) * across + column
        if page.dataoffsets[index] and page.databytecounts[index]:  # else a sparse file's gap
            file.seek(page.dataoffsets[index])
            segment = decode(file.read(page.databytecounts[index]), index)[0][0]
            samples[plane, 0, to_rows, to_columns] = segment[_crossed(from_rows, from_columns)]
    return samples


def _by_segment(indices: Ints, side: int) -> Iterator[tuple[int, slice, Ints]]:
    """Yield each touched segment's number, its part of `indices`, and those within the segment."""
    numbers, starts, counts = np.unique(indices // side, return_index=True, return_counts=True)
    for number, start, end in zip(numbers.tolist(), starts, starts + counts, strict=True):
        yield number, slice(start, end), indices[start:end] % side


def _crossed(rows: Ints, columns: Ints) -> tuple[Any, ...]:
    """Index rows × columns, by slices where they have no gaps, which is much faster."""
    if all(x[-1] - x[0] + 1 == len(x) for x in (rows, columns)):
        return tuple(slice(x[0], x[-1] + 1) for x in (rows, columns))
    return np.ix_(rows, columns)


def _is_ycbcr_jpeg_2000(page: Any, file: Any) -> bool:
    """Aperio's compression 33003 is YCbCr although its tags say RGB."""
    key = page.keyframe
    ycbcr = key.compression == _APERIO_YCBCR or key.photometric == PHOTOMETRIC.YCBCR
    if not (ycbcr and key.compression in JPEG_2000 and key.shaped[-1] == 3):
        return False
    file.seek(page.dataoffsets[np.argmax(page.databytecounts)])
    return not decodes_to_rgb(file.read(1024))
