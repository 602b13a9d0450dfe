"""The marks on one picture, whatever kind of file they came from."""

from __future__ import annotations

from typing import NamedTuple

from segtool.arrays import Ints


class MaskValue(NamedTuple):
    """One value of a mask. It has a code, or else a name or a colour to tell it by."""

    code: int | None = None
    name: str | None = None
    colour: str | None = None


BLANK = MaskValue(0)
"""0, black, transparent, or outside every shape."""


class Markup(NamedTuple):
    places: Ints
    """Each sample's place in `values`, or −1 where the mask has no data."""
    values: list[MaskValue]
    is_layer: bool = False
    """Whether BLANK is plainly what was left untouched."""
    warnings: tuple[str, ...] = ()
    has_class_zero: bool = False
    """Whether shapes state 0 as their class."""
