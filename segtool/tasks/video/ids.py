"""Ids, each of which is given out once."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Ints
from segtool.errors import InputError


class Ids:
    def __init__(self) -> None:
        self._next = 1

    def take(self, count: int) -> Ints:
        first, self._next = self._next, self._next + count
        if self._next > np.iinfo(np.int32).max:
            raise InputError("needs more ids than 32 bits hold; go on from here with --start")
        return np.arange(first, self._next, dtype=np.int32)
