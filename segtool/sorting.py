"""A stable argsort for long arrays. NumPy's own is several times slower than its plain sort."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Array, Ints

_LONG = 1 << 11


def stable_order(values: Array) -> Ints:
    """Argsort a vector stably, by sorting keys that hold a value's high bits and its index."""
    if len(values) < _LONG or np.isnan(least := values.min()):
        return np.argsort(values, kind="stable")
    bits = len(values).bit_length()
    mask = (1 << bits) - 1
    if exact := values.dtype.kind == "i" and least >= 0 and int(values.max()) < 1 << 63 - bits:
        keys = np.left_shift(values, bits, dtype=np.int64)
    else:
        keys = np.add(values, 0.0, dtype=np.float64).view(np.int64)  # which makes −0 equal to 0
        if least < 0:
            keys ^= keys >> 63 & (1 << 63) - 1
        keys &= ~mask
    keys |= np.arange(len(values))
    keys.sort()
    keys &= mask
    # Only values that differ in their low bits are out of order, and merge sort is then quick.
    return keys if exact else keys.take(np.argsort(values.take(keys), kind="stable"))


def ranks(values: Ints) -> tuple[Ints, Ints]:
    """List the distinct values in order, and each given value's place among them."""
    order, starts = stable_order(values), np.ones(len(values), bool)
    ranked, places = values.take(order), np.empty(len(values), np.intp)
    np.not_equal(ranked[1:], ranked[:-1], out=starts[1:])
    places[order] = starts.cumsum() - 1
    return ranked[starts], places
