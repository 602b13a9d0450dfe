"""The request to a decoder, and its result."""

from __future__ import annotations

import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from segtool.arrays import Array, Bytes, Ints, Mask
from segtool.errors import InputError
from segtool.frozen import Frozen
from segtool.io.georeference import Georeference

_ORIENTATION_TAG = 274
# The pixel limit allows for this many bands; more of them leave room for fewer pixels.
_FREE_BANDS = 4
_MOST_BANDS = 4096
_NOUNS = {"page": "page", "series": "series", "z": "slice", "time": "time point"}

Window = tuple[Ints, Ints]
"""Rising indices of rows and of columns."""
Windowed = bool | Literal["gdal"]


class Header(NamedTuple):
    """What is known of an image before its pixels are read."""

    height: int
    width: int
    bands: int = 1
    windowed: Windowed = False
    """Whether a window can be read alone: by `Request.window`, or by `gdal.Raster`."""


class Request(Frozen):
    """Pages, series, slices, time points and bands count from 1."""

    page: int | None = None
    max_megapixels: float = 500
    at_least: int | None = None
    """A JPEG may come back reduced, with a long side no shorter than this."""
    indices: bool = False
    """Give a palette's indices, not its colours."""
    bands: tuple[int, ...] | None = None
    nodata: float | str | None = None
    """Replaces the file's no-data value. "none" sets it aside."""
    series: int | None = None
    z: int | str | None = None
    """A slice, "max" for the projection, or "all" for a volume."""
    time: int | None = None
    on_header: Callable[[Header], None] = lambda header: None
    """May refuse the image by raising an error."""
    window: Window | None = None
    """Only for an image whose header says that `windowed` is True."""

    def check_size(
        self, height: int, width: int, bands: int = 1, windowed: Windowed = False
    ) -> None:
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
        self.on_header(Header(height, width, bands, windowed))

    def page_index(self, pages: int) -> int:
        """Choose the page of a file without named axes, refusing other series, slices and times."""
        for name in ("series", "z", "time"):
            self.index(name, 1)
        return self.index("page", pages)

    def index(self, name: str, count: int) -> int:
        """Convert the option `name` to an index below `count`."""
        chosen = getattr(self, name)
        if not isinstance(chosen, int):
            return 0
        if not 1 <= chosen <= count:
            noun = _NOUNS[name]
            raise InputError(
                f"has {count} {noun}{'s' * (count > 1 and name != 'series')}, counted from 1, "
                f"and no {noun} {chosen}; change --{name}"
            )
        return chosen - 1

    def choose(self, name: str, count: int, warnings: list[str], default: int = 0) -> int:
        """Like `index`, but where there is a choice and none was made, add a notice."""
        if getattr(self, name) is not None:
            return self.index(name, count)
        warnings += [left_out(name, count, default)] * (count > 1)
        return default


def left_out(name: str, count: int, used: int) -> str:
    noun = _NOUNS[name]
    more = "; --z max projects them, and `segtool image --volume` takes them all" * (name == "z")
    return (
        f"has {count} {noun.removesuffix('s')}s; {noun} {used + 1} was used, "
        f"and --{name} chooses another{more}"
    )


@dataclass(eq=False, repr=False)
class Stored:
    """Samples as the file holds them, with all it says about their meaning."""

    samples: Array
    """H×W or H×W×C."""
    colours: Literal["plain", "bands", "inverted", "cmyk", "lab"] = "plain"
    """Plain may be a grey or RGB picture; bands are measurements; inverted grey has white at 0.
    Lab is in its natural units, as floats."""
    palette: Bytes | None = None
    """The RGBA colour of each value of the first band."""
    has_alpha: bool = False
    alpha_band: int = -1
    premultiplied: bool = False
    valid: Mask | None = None
    """H×W, from a mask that holds for all bands."""
    gaps: Mask | None = None
    """H×W×C, true where a band holds its no-data value."""
    nodata: float | None = None
    white: int | None = None
    """The largest possible sample, if the file declares one below its type's."""
    profile: bytes | None = None
    orientation: int = 1
    pages: int = 1
    geo: Georeference | None = None
    spacing: tuple[float, ...] | None = None
    """A pixel's height and width, in `unit`."""
    unit: str | None = None
    spacing_doubt: str | None = None
    """Why a volume's voxel size may be wrong."""
    lossy: bool = False
    """Whether the compression is known to have changed the samples."""
    by_gdal: bool = False
    """Whether GDAL has been consulted, and so any side files."""
    warnings: list[str] = field(default_factory=list)


def exif_orientation(exif: bytes) -> int:
    """Parse the orientation in an EXIF block; 1, upright, if it has none or is damaged."""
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
