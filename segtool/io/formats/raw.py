"""Files that are a short header and bare samples: `.npy`, FITS, and binary PGM, PPM and PFM."""

from __future__ import annotations

import math
import os
import re
from typing import BinaryIO

import numpy as np

from segtool.errors import InputError
from segtool.io.formats.stored import Request, Stored
from segtool.io.picture import check_channels_last, from_array
from segtool.io.reading import NPY_SIGNATURE, damaged, npy_shape, peek, read_npy

_GAP = rb"(?:\s|#[^\r\n]*[\r\n])+"
_NETPBM_HEADER = re.compile(rb"P([56fF])%b(\d+)%b(\d+)%b([-+.\deE]+)\s" % (_GAP, _GAP, _GAP))
_FITS_BLOCK, _FITS_CARD = 2880, 80
_FITS_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}


def decode(file: BinaryIO, request: Request) -> Stored:
    if peek(file, 6) == b"SIMPLE":
        return _fits(file, request)
    request.page_index(1)
    return (_npy if peek(file, len(NPY_SIGNATURE)) == NPY_SIGNATURE else _netpbm)(file, request)


def _npy(file: BinaryIO, request: Request) -> Stored:
    shape = npy_shape(file)
    if len(shape) not in (2, 3) or 0 in shape:
        raise InputError(
            f"holds an array of shape {shape}; save height × width or height × width × channels"
            + ", or use `segtool image --volume`" * (len(shape) == 4)
        )
    check_channels_last(shape)
    request.check_size(shape[0], shape[1], math.prod(shape[2:]))
    samples = read_npy(file)
    if samples.dtype.kind not in "buif":
        raise InputError(f"holds {samples.dtype.name} values; save real numbers")
    return from_array(samples, request)


def _netpbm(file: BinaryIO, request: Request) -> Stored:
    """Pillow would reduce 16-bit colour to 8 bits, and reads no colour PFM."""
    header = _NETPBM_HEADER.match(peek(file, 1 << 16))
    if not header:
        raise damaged("its header is incomplete")
    kind, width, height, scale = header[1], int(header[2]), int(header[3]), float(header[4])
    request.check_size(height, width, 3 if kind in b"6F" else 1)
    floating = kind in b"fF"
    dtype = np.dtype(
        ("<f4" if scale < 0 else ">f4") if floating else ">u2" if scale > 255 else "u1"
    )
    size = height * width * (3 if kind in b"6F" else 1) * dtype.itemsize
    file.seek(header.end())
    if len(data := file.read(size)) < size or not scale:
        raise damaged("it has fewer pixels than its header says")
    samples = np.frombuffer(data, dtype).reshape(height, width, -1)
    return Stored(samples[::-1]) if floating else Stored(samples, white=int(scale))


def _fits(file: BinaryIO, request: Request) -> Stored:
    """The first image, whose planes are pages. Pillow would ignore BZERO, BSCALE and BLANK."""
    while not int((cards := _fits_header(file))["NAXIS"]):
        pass
    if cards.get("XTENSION", "IMAGE") != "IMAGE" or int(cards["NAXIS"]) < 2:
        raise InputError("holds a table, a spectrum or a compressed image; unpack it with funpack")
    width, height, *others = (int(cards[f"NAXIS{n + 1}"]) for n in range(int(cards["NAXIS"])))
    request.check_size(height, width)
    dtype, pages = np.dtype(_FITS_TYPES[int(cards["BITPIX"])]), math.prod(others)
    size = height * width * dtype.itemsize
    file.seek(request.page_index(pages) * size, os.SEEK_CUR)
    if len(data := file.read(size)) < size:
        raise damaged("it has fewer pixels than its header says")
    samples = np.frombuffer(data, dtype).reshape(height, width, 1)[::-1]  # rows run upwards
    gaps = samples == int(cards["BLANK"]) if "BLANK" in cards and dtype.kind != "f" else None
    scale = float(cards.get("BSCALE", "1").replace("D", "E"))
    zero = float(cards.get("BZERO", "0").replace("D", "E"))
    if dtype == ">i2" and (scale, zero) == (1, 32768):  # how FITS stores unsigned values
        samples = (samples.astype(np.int32) + 32768).astype(np.uint16)
    elif (scale, zero) != (1, 0):
        samples = samples * scale + zero
    return Stored(samples, gaps=gaps, pages=pages)


def _fits_header(file: BinaryIO) -> dict[str, str]:
    cards: dict[str, str] = {}
    while "END" not in cards:
        if len(block := file.read(_FITS_BLOCK).decode("latin-1")) < _FITS_BLOCK:
            raise damaged("it ends before its first image")
        for card in (block[at : at + _FITS_CARD] for at in range(0, _FITS_BLOCK, _FITS_CARD)):
            cards.setdefault(card[:8].strip(), card[10:].partition("/")[0].strip("' "))
    return cards
