"""The options by which `select` and `video` are told which objects are meant."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from segtool.parameters.base import Declared, option
from segtool.parameters.values import Kind, number

Numbers = tuple[tuple[float, ...], ...]
_COORDINATE, _LENGTH = number(-(2**31), 2**31), number(0, 2**31, above=True)


def _repeated(expected: str, metavar: str, *parts: Kind) -> Kind:
    """Accept one group of numbers, as text or a sequence, or a sequence of such groups."""

    def parse_one(value: Any) -> tuple[float, ...]:
        values = value.split(",") if isinstance(value, str) else value
        numbers = (kind.parse(x) for kind, x in zip(parts, values, strict=True))
        return tuple(math.floor(x) if x.is_integer() else x for x in numbers)

    def parse(value: Any) -> Numbers:
        groups = [value] if isinstance(value, str) else list(value)
        is_flat = groups and not isinstance(groups[0], Iterable)
        return tuple(map(parse_one, [groups] if is_flat else groups))

    return Kind(parse, expected, metavar, repeats=True)


_BOXES = _repeated(
    "four numbers: left, top, and a width and height above 0",
    "X,Y,W,H",
    *(_COORDINATE, _COORDINATE, _LENGTH, _LENGTH),
)
_POINTS = _repeated("two numbers: x and y", "X,Y", _COORDINATE, _COORDINATE)


class PromptOptions(Declared):
    box: tuple[tuple[float, ...], ...] | None = option(
        None,
        _BOXES,
        "A box around an object: left, top, width and height in pixels. Repeat it for more.",
    )
    point: tuple[tuple[float, ...], ...] | None = option(
        None, _POINTS, "A pixel on the object, from the top left. Repeat it to add parts."
    )
    outside: tuple[tuple[float, ...], ...] | None = option(
        None, _POINTS, "A pixel that is not on the object. Repeat it to take parts away."
    )

    @property
    def names_objects(self) -> bool:
        return self.box is not None or bool(self.point)
