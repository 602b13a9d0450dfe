"""Parsers for parameter values. Each takes text from a flag or a Python or TOML value."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple


class Kind(NamedTuple):
    """What a parameter accepts. `parse` raises ValueError or TypeError on anything else."""

    parse: Callable[[Any], Any]
    expected: str
    metavar: str
    words: tuple[str, ...] = ()
    repeats: bool = False
    """Whether the flag may be given several times. `parse` then gets a sequence."""


def number(low: float = 0, high: float = math.inf, *, above: bool = False) -> Kind:
    """A finite number from `low` (or `above` it) to `high`."""

    def parse(value: Any) -> float:
        x = float(value)
        if (
            isinstance(value, bool)
            or not (low <= x <= high)
            or math.isinf(x)
            or (above and x == low)
        ):
            raise ValueError
        return x

    bounds = "" if low == -math.inf else f" above {low:g}" if above else f" of at least {low:g}"
    limit = f" and at most {high:g}" if high < math.inf else ""
    return Kind(parse, f"a number{bounds}{limit}", "X")


def integer(low: int = 1, high: int = 2**31 - 1) -> Kind:
    def parse(value: Any) -> int:
        n = int(value)
        if isinstance(value, bool) or n != float(value) or not low <= n <= high:
            raise ValueError
        return n

    return Kind(parse, f"a whole number from {low} to {high}", "N")


def choice(*words: str) -> Kind:
    def parse(value: Any) -> str:
        if not isinstance(value, str) or value not in words:
            raise ValueError
        return value

    expected = f"one of {', '.join(words)}" if len(words) > 1 else words[0]
    return Kind(parse, expected, "|".join(words), words)


def either(first: Kind, second: Kind) -> Kind:
    def parse(value: Any) -> Any:
        try:
            return first.parse(value)
        except (ValueError, TypeError, OverflowError):
            return second.parse(value)

    expected, metavar = (
        f"{first.expected}, or {second.expected}",
        f"{first.metavar}|{second.metavar}",
    )
    return Kind(parse, expected, metavar, first.words + second.words)


def several(kind: Kind) -> Kind:
    """One value or a comma-separated list, as a tuple without repeats."""

    def parse(value: Any) -> tuple[Any, ...]:
        if isinstance(value, str):
            value = [part.strip() for part in value.split(",")]
        parsed = [kind.parse(x) for x in (value if isinstance(value, Iterable) else [value])]
        if not parsed:
            raise ValueError
        return tuple(dict.fromkeys(parsed))

    metavar = "LIST" if kind.words else f"{kind.metavar}[,{kind.metavar}...]"
    return Kind(parse, f"{kind.expected} (or several, with commas)", metavar, kind.words)


def text(metavar: str) -> Kind:
    def parse(value: Any) -> str:
        if isinstance(value, bool | list | dict | tuple) or value == "" or "\0" in str(value):
            raise ValueError
        return str(value)

    return Kind(parse, f"a {'folder' if metavar == 'DIR' else metavar.lower()}", metavar)


def _parse_switch(value: Any) -> bool:
    if isinstance(value, str) or value not in (True, False):
        raise ValueError
    return bool(value)


SWITCH = Kind(_parse_switch, "true or false", "")
POSITIVE = number(above=True)
COUNT = either(integer(), choice("auto"))
