"""Equal rows and nearest rows of an array of points."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from segtool.arrays import Array, Floats, Ints
from segtool.native import _core
from segtool.parallel import Result, map_strips
from segtool.sorting import stable_order

BLOCK_VALUES = 1 << 21
TREE_DIMENSIONS = 10
"""In more dimensions than this, a k-d tree visits most points anyway."""
_QUERIES_AT_ONCE = 1 << 13
_CACHED_VALUES = 1 << 16


class Neighbours(NamedTuple):
    """A row for each query, nearest first."""

    indices: Ints
    distances: Floats


def fold(points: Floats) -> tuple[Ints, Ints]:
    """The first of each set of equal rows, in order of value, and the set of every row."""
    order = np.arange(len(points))
    for column in points.T[::-1]:
        order = order.take(stable_order(column.take(order)))
    ranked = points.take(order, axis=0)
    starts = np.concatenate([[True], (ranked[1:] != ranked[:-1]).any(axis=1)])
    sets = np.empty(len(points), np.int32)
    sets[order] = starts.cumsum() - 1
    return order[starts], sets


def nearest(points: Floats, queries: Floats, count: int) -> Neighbours:
    """The `count` nearest points. O(log N) a query in few dimensions, O(dN) in many."""
    if points.shape[1] <= TREE_DIMENSIONS:
        from scipy.spatial import cKDTree

        tree = cKDTree(points, balanced_tree=False)

        def descend(start: int, stop: int) -> Neighbours:
            distances, indices = tree.query(queries[start:stop], np.arange(count) + 1)
            return Neighbours(indices, distances)

        return in_strips(descend, len(queries), count, _QUERIES_AT_ONCE)

    middle = np.median(points, axis=0)
    centred = points - middle
    half_norms = np.einsum("ij,ij->i", centred, centred) / 2

    def scan(start: int, stop: int) -> Neighbours:
        scores = (middle - queries[start:stop]) @ centred.T
        scores += half_norms
        found = np.argpartition(scores, count - 1, axis=1)[:, :count]
        # Dot products choose well, but lose the digits of short distances.
        exact = np.linalg.norm(points[found] - queries[start:stop, None], axis=2)
        order = np.argsort(exact, axis=1, kind="stable")
        return Neighbours(np.take_along_axis(found, order, 1), np.sort(exact, axis=1))

    step = 4 * BLOCK_VALUES // max(len(points), count * points.shape[1])
    return in_strips(scan, len(queries), count, min(step, 256))


def nearest_others(points: Floats, count: int) -> Neighbours:
    """Each point's neighbours, without itself."""
    indices, distances = nearest(points, points, count + 1)
    # Among points at no distance, the point itself need not come first.
    for row in np.flatnonzero(indices[:, 0] != np.arange(len(points))):
        indices[row, indices[row] == row] = indices[row, 0]
    return Neighbours(indices[:, 1:], distances[:, 1:])


def nearest_in_space(points: Floats, count: int) -> Neighbours:
    """`nearest_others` in up to three dimensions. It is quicker, and orders ties differently."""
    tree, shape = _core.PointTree(points), (len(points), count)
    found = Neighbours(np.empty(shape, np.int32), np.empty(shape))
    map_strips(lambda a, b: tree.search(a, b, *found), shape[0], _QUERIES_AT_ONCE, "neighbours")
    return found


def smallest(values: Floats, count: int) -> Neighbours:
    """The least values of each row, and their columns."""
    found = np.sort(np.argpartition(values, count - 1, axis=1)[:, :count], axis=1)
    order = np.argsort(np.take_along_axis(values, found, 1), axis=1, kind="stable")
    found = np.take_along_axis(found, order, 1)
    return Neighbours(found, np.take_along_axis(values, found, 1))


def in_strips(
    search: Callable[[int, int], Neighbours], length: int, count: int, step: int
) -> Neighbours:
    """The results of `search(start, stop)`, stacked."""
    found = Neighbours(np.empty((length, count), np.int32), np.empty((length, count)))

    def keep(start: int, stop: int) -> None:
        found.indices[start:stop], found.distances[start:stop] = search(start, stop)

    map_strips(keep, length, step, "neighbours")
    return found


def by_rows(work: Callable[[slice], Array], table: Array) -> Array:
    """Stack `work(rows)` over strips of a table. They share the threads, and fit in the cache."""
    like = work(slice(0, 0))
    stacked = np.empty((len(table), *like.shape[1:]), like.dtype)
    _map_rows(lambda rows: np.copyto(stacked[rows], work(rows)), table)
    return stacked


def joined_rows(work: Callable[[slice], tuple[Array, ...]], table: Array) -> list[Array]:
    """The same for work that gives several arrays of any lengths."""
    return [np.concatenate(parts) for parts in zip(*_map_rows(work, table), strict=True)]


def _map_rows(work: Callable[[slice], Result], table: Array) -> list[Result]:
    step = _CACHED_VALUES // max(table.shape[1], 1)
    return map_strips(lambda *ends: work(slice(*ends)), len(table) or 1, step)


def inverse_dimensions(distances: Floats) -> Floats:
    """1 / the dimension around each point, from how the distances to its neighbours grow.

    The maximum-likelihood estimate of Levina and Bickel (2004).
    """
    if distances.shape[1] < 2:
        return np.ones(len(distances))
    lengths = without_zeros(distances)

    def estimate(rows: slice) -> Array:
        logs = np.log(lengths[rows])
        return np.asarray(logs[:, -1] - logs[:, :-1].mean(axis=1))

    return by_rows(estimate, lengths)


def without_zeros(lengths: Floats) -> Floats:
    """Zeros raised to the least length that is not one."""
    if lengths.all():
        return lengths
    return np.maximum(lengths, lengths[lengths > 0].min() if lengths.any() else 1.0)
