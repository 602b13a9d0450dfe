"""How an image's values are read."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from segtool.errors import UsageError
from segtool.parameters.base import Declared, option
from segtool.parameters.values import Kind, choice, either, integer, number, several


def _parse_range(value: Any) -> tuple[float, ...]:
    """Pairs, in one flat tuple."""
    parts = value.split(",") if isinstance(value, str) else value
    nested = (x if isinstance(x, Iterable) and not isinstance(x, str) else [x] for x in parts)
    ends = tuple(number(-math.inf).parse(end) for part in nested for end in part)
    if not ends or any(low >= high for low, high in zip(ends[::2], ends[1::2], strict=True)):
        raise ValueError
    return ends


def _parse_nodata(value: Any) -> float | str:
    """NaN is never data, so to name it is to name no other value."""
    return "none" if str(value).lower() in ("none", "nan") else number(-math.inf).parse(value)


RANGE = Kind(
    _parse_range, "two rising numbers, such as 0,4095, or two for each band", "BLACK,WHITE"
)
_NODATA = Kind(_parse_nodata, "a number, or none", "VALUE|none", ("none",))


class ReadingParameters(Declared):
    heading = "Reading"

    bands: tuple[int, ...] | None = option(
        None, several(integer()), "The bands to use, from 1. Three count as RGB.", shown="all"
    )
    range: tuple[float, ...] | None = option(
        None,
        RANGE,
        "The values of black and white: one pair, or a pair for each band.",
        shown="from the type and the values",
    )
    stretch: str | None = option(
        None,
        choice("linear", "log"),
        "The scale between black and white.",
        shown="linear; for speckle as in radar, log",
    )
    nodata: float | str | None = option(
        None, _NODATA, "The value that stands for no data.", shown="the file's own"
    )
    series: int | None = option(
        None,
        integer(),
        "The series or scene of a TIFF, DICOM or Zarr, from 1.",
        shown="the file's first",
    )
    z: int | str | None = option(
        None,
        either(integer(), choice("max")),
        "The slice of a stack, from 1, or max for the brightest value of all slices.",
        shown="1",
    )
    time: int | None = option(None, integer(), "The time point of a stack, from 1.", shown="1")

    def check_reading(self, page: int | None) -> None:
        if self.stretch == "log" and self.range and min(self.range) <= 0:
            raise UsageError("--stretch log needs a --range above 0; raise its black")
        for name in ("series", "z", "time"):
            if page and getattr(self, name):
                raise UsageError(f"--page and --{name} both choose a plane; leave one out")
