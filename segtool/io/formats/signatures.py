"""Which format a file has, by how it starts."""

from __future__ import annotations

import os
import re
from typing import BinaryIO, NamedTuple

from segtool.errors import InputError
from segtool.io.reading import peek


class Format(NamedTuple):
    signature: bytes
    decoder: str
    """Its module in this package."""
    driver: str | None = None
    """GDAL's name for it."""


# Formats that Pillow reads have the names of its plugins. The first match counts.
FORMATS = {
    "Dicom": Format(rb".{128}DICM|[\x02\x08]\0[\0-\x18]\0(UL|UI|CS|.\0\0\0)", "dicom"),
    "Jpeg": Format(rb"\xff\xd8\xff", "jpeg", "JPEG"),
    "Png": Format(rb"\x89PNG", "png", "PNG"),
    "Tiff": Format(rb"II[*+]\0|MM\0[*+]", "tiff", "GTiff"),
    "Raw": Format(rb"\x93NUMPY|P[56fF]\s|SIMPLE  = ", "raw"),
    "Avif": Format(rb"....ftyp(avi[fs]|m[is]f1.{4,24}avi[fs])", "pillow"),
    "Heif": Format(rb"....ftyp(he[iv][cxms]|m[is]f1)", "heif"),
    "Gif": Format(rb"GIF8[79]a", "pillow", "GIF"),
    "Bmp": Format(rb"BM.{12}[\x0c-\x7c]\0\0\0", "pillow", "BMP"),
    "WebP": Format(rb"RIFF....WEBP", "pillow", "WEBP"),
    "Jpeg2K": Format(rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  ", "jpeg2000", "JP2OpenJPEG"),
    "Ppm": Format(rb"P[1-4]\s", "pillow"),
    "Vrt": Format(rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<VRTDataset", "gdal", "VRT"),
    "Erdas": Format(rb"EHFA_HEADER_TAG", "gdal", "HFA"),
    "Grid": Format(rb"(?i)ncols\s+\d+\s+nrows", "gdal", "AAIGrid"),
    "Other": Format(rb"", "other"),
}


CAMERA_RAW = re.compile(
    rb"II\*\0....CR\x02|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD|....ftypcrx |II....HEAPCCDR|FOVb|\0MRM",
    re.DOTALL,
)
"""The camera RAW formats that are not plain TIFF."""


def camera_raw_error() -> InputError:
    return InputError("is a camera RAW file; develop it, and save it as TIFF, PNG or JPEG")


def format_of(file: BinaryIO) -> str:
    start = peek(file, 1024)
    return next(name for name, x in FORMATS.items() if re.match(x.signature, start, re.DOTALL))


def path_of(file: BinaryIO) -> str | None:
    """The absolute name of an open file, unless it is a pipe or lies in memory."""
    name = getattr(file, "name", None)
    return (
        os.path.join(os.getcwd(), name) if isinstance(name, str) and os.path.isfile(name) else None
    )


def headed_driver(path: str) -> str | None:
    """Find GDAL's driver for bare samples that a `.hdr` file beside them describes."""
    for header in (os.path.splitext(path)[0] + ".hdr", path + ".hdr"):
        if header != path and os.path.isfile(header):
            with open(header, "rb") as file:
                start = file.read(4096).upper()
            if start.startswith(b"ENVI") or b"NCOLS" in start:
                return "ENVI" if start.startswith(b"ENVI") else "EHdr"
    return None


def side_files(path: str) -> list[str]:
    """The files in which GDAL looks for an image's place, mask and no-data value."""
    stem, suffix = os.path.splitext(path)
    world = (suffix[:2] + suffix[-1:] + "w", suffix + "w", ".wld") if suffix else (".wld",)
    endings = [(path, ".aux.xml"), (path, ".msk")]
    endings += [(stem, ending) for ending in (*world, ".tab", ".rpb", "_rpc.txt", ".aux")]
    names = (start + case(end) for start, end in endings for case in (str.lower, str.upper))
    # `access` is several times quicker on a missing file, which nearly all of these are.
    return [name for name in names if os.access(name, os.F_OK) and os.path.isfile(name)]
