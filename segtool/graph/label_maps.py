"""Operations on label maps: int32 arrays with any number of axes, in which 0 is no data."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from segtool.arrays import Array, Floats, Ints
from segtool.native import _core
from segtool.sorting import ranks


def make_connected(labels: Ints, planes: Floats, min_size: int) -> int:
    """Relabel the connected components in place, joined through faces, and count them.

    Those below `min_size` join the neighbour nearest in mean colour, if they have a neighbour.
    """
    count = _core.split_into_pieces(labels)
    return _core.absorb_specks(labels, count, planes, min_size) if min_size > 1 else count


def region_sums(labels: Ints, planes: Floats) -> tuple[Floats, Floats]:
    """Compute each region's area, and its sum in each float32 plane. Row 0 is label 1."""
    sums = np.zeros((int(labels.max()) + 1, len(planes) + 1))
    _core.add_region_sums(labels, planes, sums)
    return sums[1:, 0], sums[1:, 1:]


def region_areas(labels: Ints) -> Floats:
    """Count each region's samples, several times faster than `np.bincount`. Row 0 is label 1."""
    return region_sums(labels, np.empty((0, *labels.shape), np.float32))[0]


def region_means(labels: Ints, planes: Floats) -> tuple[Floats, Floats]:
    """Compute each region's area, and its mean in each float32 plane. Row 0 is label 1."""
    areas, sums = region_sums(labels, planes)
    return areas, sums / np.maximum(areas, 1)[:, None]


def run_lengths(labels: Ints) -> tuple[Ints, Ints]:
    """Run-length encode a map in raster order: each run's label and length."""
    flat = labels.ravel()
    starts = np.append(0, np.flatnonzero(flat[1:] != flat[:-1]) + 1)
    return flat[starts], np.diff(starts, append=len(flat))


def borders(labels: Ints) -> tuple[Ints, Ints]:
    """Find the flat indices of both pixels at each place where two regions touch."""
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


def border_maxima(labels: Ints, level: Callable[[Ints, Ints], Floats]) -> tuple[Ints, Floats]:
    """Find the regions that touch, from 0, and the highest `level` of two pixels between them."""
    first, second = borders(labels)
    pairs, which = distinct_pairs(labels.take(first) - 1, labels.take(second) - 1)
    return pairs, group_maxima(level(first, second), which)


def group_maxima(values: Floats, groups: Ints) -> Floats:
    """Find the greatest value of each group, or −∞ if it has none."""
    maxima = np.full(groups.max(initial=-1) + 1, -np.inf, values.dtype)
    np.maximum.at(maxima, groups, values)
    return maxima


def neighbours(labels: Ints) -> Ints:
    """List the pairs of regions that touch, counted from 0."""
    return border_areas(labels)[0]


def border_areas(labels: Ints, spacing: tuple[float, ...] | None = None) -> tuple[Ints, Floats]:
    """List `neighbours`, and the area of the faces between each pair: in 2-D, a length."""
    steps = np.ones(labels.ndim) if spacing is None else np.array(spacing, np.float64)
    pairs, areas = _core.touching_regions(labels, steps.prod() / steps)
    return pairs.reshape(-1, 2), areas


def distinct_pairs(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """List the distinct unordered pairs, sorted, as K×2 int32, and each given pair's row."""
    high = np.maximum(first, second)
    count = int(high.max(initial=0)) + 1
    keys, which = ranks(np.minimum(first, second).astype(np.int64) * count + high)
    return np.column_stack(np.divmod(keys, count)).astype(np.int32), which


def pair_keys(first: Ints, second: Ints) -> Array:
    """Pack each unordered pair into one int64."""
    return np.asarray(np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second))


def relabelled(labels: Ints, clusters: Ints) -> Ints:
    """Relabel region r as clusters[r - 1] + 1."""
    table = np.concatenate([[0], clusters + 1], dtype=np.int32)
    # `take` is twice as quick, but first copies its indices to 64 bits.
    return table.take(labels) if labels.size < 1 << 20 else table[labels]


def join_equal_colours(labels: Ints, planes: Floats) -> Ints:
    """Give regions of exactly the same mean colour one label."""
    means = region_means(labels, planes)[1].round(4)
    # One number for a colour sorts several times faster than its row.
    keys = sum(column * np.exp(k / len(means.T)) for k, column in enumerate(means.T))
    return relabelled(labels, np.unique(keys, return_inverse=True)[1])
