"""What a decoder is asked for, and what it hands back."""

from __future__ import annotations

import struct
from dataclasses import dataclass, field
from typing import Literal

from segtool.arrays import Array, Mask
from segtool.errors import InputError
from segtool.io.georeference import Georeference

_ORIENTATION_TAG = 274
# The pixel limit allows for this many bands; more of them leave room for fewer pixels.
_FREE_BANDS = 4
_MOST_BANDS = 4096


@dataclass(frozen=True)
class Request:
    page: int | None = None
    max_megapixels: float = 500
    at_least: int | None = None
    indices: bool = False
    """Give a palette's indices, not its colours."""

    def check_size(self, height: int, width: int, bands: int = 1) -> None:
        """Refuse an image by its header, before any memory is set aside for it."""
        if bands > _MOST_BANDS:
            raise InputError(f"has {bands:,} bands, more than {_MOST_BANDS:,}; save fewer of them")
        megapixels = height * width * max(1, bands / _FREE_BANDS) / 1e6
        if megapixels > self.max_megapixels:
            depth = f" in {bands} bands, which counts as" if bands > _FREE_BANDS else ","
            raise InputError(
                f"has {width}×{height} pixels{depth} {megapixels:,.6g} megapixels, over the limit "
                f"of {self.max_megapixels:g}; shrink it or raise --max-megapixels"
            )

    def page_index(self, pages: int) -> int:
        page = 1 if self.page is None else self.page
        if not 1 <= page <= pages:
            raise InputError(
                f"has {pages} page{'s' * (pages > 1)}, counted from 1, and no page {page}; "
                "change --page"
            )
        return page - 1


@dataclass
class Stored:
    """Samples as the file holds them, with all it says about their meaning."""

    samples: Array
    """H×W or H×W×C."""
    colours: Literal["plain", "cmyk", "lab"] = "plain"
    """Plain is grey, RGB or bands. Lab is in its natural units, as floats."""
    has_alpha: bool = False
    """Whether the last channel is opacity."""
    valid: Mask | None = None
    white: int | None = None
    """The largest possible sample, if the file declares one below its type's."""
    profile: bytes | None = None
    orientation: int = 1
    pages: int = 1
    geo: Georeference | None = None
    warnings: list[str] = field(default_factory=list)


def exif_orientation(exif: bytes) -> int:
    """The orientation in an EXIF block; 1, upright, if it has none or is damaged."""
    exif = exif.removeprefix(b"Exif\0\0")
    order = "<" if exif.startswith(b"II") else ">"
    try:
        (directory,) = struct.unpack_from(f"{order}I", exif, 4)
        (entries,) = struct.unpack_from(f"{order}H", exif, directory)
        for entry in range(directory + 2, directory + 2 + 12 * entries, 12):
            tag, kind = struct.unpack_from(f"{order}HH", exif, entry)
            if tag == _ORIENTATION_TAG:
                return int(struct.unpack_from(order + "HI"[kind == 4], exif, entry + 8)[0])
    except struct.error:
        pass
    return 1
