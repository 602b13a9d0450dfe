"""How an image's values are read."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from segtool.parameters.base import Declared, option
from segtool.parameters.values import Kind, integer, number, several


def _parse_range(value: Any) -> tuple[float, float]:
    ends = value.split(",") if isinstance(value, str) else value
    low, high = map(number(-math.inf).parse, ends)
    if low >= high:
        raise ValueError
    return low, high


RANGE = Kind(_parse_range, "two rising numbers, such as 0,4095", "BLACK,WHITE")


@dataclass(frozen=True, kw_only=True)
class ReadingParameters(Declared):
    bands: tuple[int, ...] | None = option(
        None, several(integer()), "The bands to use, from 1. Three count as RGB.", shown="all"
    )
    range: tuple[float, float] | None = option(
        None, RANGE, "The values of black and white.", shown="from the type and the values"
    )
