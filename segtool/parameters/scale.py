"""The parameters that give a picture or a volume its real size."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from segtool.parameters.base import Declared, option
from segtool.parameters.values import Kind, choice, number
from segtool.units import METRES, unit_name


def _parse_spacing(value: Any) -> tuple[float, ...]:
    steps = value.split(",") if isinstance(value, str) else value
    sizes = tuple(map(number(1e-15, 1e15).parse, steps if isinstance(steps, Iterable) else [steps]))
    if not 1 <= len(sizes) <= 3:
        raise ValueError
    return sizes


def _parse_unit(value: Any) -> str:
    return str(choice(*METRES).parse(unit_name(value)))


class ScaleParameters(Declared):
    heading = "Scale"

    spacing: tuple[float, ...] | None = option(
        None,
        Kind(
            _parse_spacing,
            "one, two or three numbers above 0, such as 0.5 or 2,0.5,0.5",
            "[[Z,]Y,]X",
        ),
        "A pixel's or voxel's size, in --unit: one number, or one for each axis.",
        shown="from the file; for a volume without one, 1",
    )
    unit: str | None = option(
        None,
        Kind(_parse_unit, f"one of {', '.join(METRES)}", "UNIT"),
        f"The unit of --spacing: {', '.join(METRES)}.",
        shown="the file's",
    )
