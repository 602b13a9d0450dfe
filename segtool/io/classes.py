"""A user's classes: the codes in their masks, with names and colours."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from segtool.arrays import Ints, Mask

MOST_CLASSES, HIGHEST_CODE = 255, 2**31 - 1


class UserClass(NamedTuple):
    code: int
    name: str
    colour: str | None = None
    """As "#rrggbb", if the masks had one."""


def to_codes(labels: Ints, classes: Sequence[UserClass]) -> Ints:
    """Replace label n by the code of classes[n - 1]. No data stays 0."""
    return np.array([0, *(x.code for x in classes)], np.int32)[labels]


def from_codes(codes: Ints, classes: Sequence[UserClass], valid: Mask | None = None) -> Ints:
    """Undo `to_codes`. Other values, and places that are not `valid`, get 0."""
    known = np.array([x.code for x in classes])
    places = known.searchsorted(codes).clip(max=len(known) - 1)
    found = known[places] == codes
    return np.asarray((places + 1) * (found if valid is None else found & valid), np.int32)


def as_hex(rgb: Any) -> str:
    return f"#{bytes(map(int, rgb)).hex()}"


def as_rgb(colour: str) -> tuple[int, int, int]:
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue


def restored_classes(rows: Any) -> tuple[UserClass, ...]:
    """Rebuild classes from JSON. Raises ValueError or TypeError unless their codes rise."""
    classes = tuple(UserClass(*row) for row in rows)
    codes = [x.code for x in classes]
    if not (
        all(type(x.code) is int and isinstance(x.name, str) for x in classes)
        and all(x.colour is None or as_hex(as_rgb(x.colour)) == x.colour for x in classes)
        and all(0 <= code <= HIGHEST_CODE for code in codes)
        and codes == sorted(set(codes))
    ):
        raise ValueError
    return classes
