"""Label maps (int32 with any number of axes; 0 is no data): their pieces, sizes and neighbours."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.native import _core


def make_connected(labels: Ints, planes: Floats, min_size: int) -> int:
    """In place, give each piece connected through faces its own label. Returns their number.

    Pieces below `min_size` join the neighbour nearest in mean colour, if they have a neighbour.
    """
    count = _core.split_into_pieces(labels)
    return _core.absorb_specks(labels, count, planes, min_size) if min_size > 1 else count


def region_means(labels: Ints, planes: Floats) -> tuple[Floats, Floats]:
    """The area of each region and its mean in each plane. Row 0 is label 1."""
    sums = np.zeros((int(labels.max()) + 1, len(planes) + 1))
    _core.add_region_sums(labels, planes, sums)
    return sums[1:, 0], sums[1:, 1:] / np.maximum(sums[1:, :1], 1)


def borders(labels: Ints) -> tuple[Ints, Ints]:
    """The flat indices of both pixels at each place where two regions touch."""
    flat, stride, firsts, seconds = labels.ravel(), 1, [], []
    for length in reversed(labels.shape):
        found = np.flatnonzero(flat[:-stride] != flat[stride:])
        if stride * length < flat.size:
            found = found[found % (stride * length) < stride * (length - 1)]
        firsts.append(found)
        seconds.append(found + stride)
        stride *= length
    first, second = np.concatenate(firsts), np.concatenate(seconds)
    both = (flat[first] > 0) & (flat[second] > 0)
    return first[both], second[both]


def distinct_pairs(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """The distinct unordered pairs, as K×2 int32, and which of them each given pair is."""
    keys, which = np.unique(_packed(first, second), return_inverse=True)
    return _unpacked(keys), which


def neighbours(labels: Ints) -> Ints:
    """The pairs of regions that touch, as leaves of a hierarchy: counted from 0."""
    return border_areas(labels)[0]


def border_areas(labels: Ints, spacing: tuple[float, ...] | None = None) -> tuple[Ints, Floats]:
    """`neighbours`, and the area of the faces between each pair: in two dimensions, a length."""
    steps = np.ones(labels.ndim) if spacing is None else np.array(spacing, np.float64)
    pairs, areas = _core.touching_regions(labels, steps.prod() / steps)
    return pairs.reshape(-1, 2), areas


def _packed(first: Ints, second: Ints) -> Ints:
    return np.asarray(np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second))


def _unpacked(keys: Ints) -> Ints:
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF]).astype(np.int32)


def relabelled(labels: Ints, clusters: Ints) -> Ints:
    """The label map in which region r becomes clusters[r - 1] + 1."""
    table = np.concatenate([[0], clusters + 1], dtype=np.int32)
    # `take` is twice as quick, but first copies its indices to 64 bits.
    return table.take(labels) if labels.size < 1 << 20 else table[labels]


def join_equal_colours(labels: Ints, planes: Floats) -> Ints:
    """Give regions of exactly the same mean colour one label."""
    means = region_means(labels, planes)[1].round(4)
    # One number for a colour sorts several times faster than its row.
    keys = sum(column * np.exp(k / len(means.T)) for k, column in enumerate(means.T))
    return relabelled(labels, np.unique(keys, return_inverse=True)[1])
