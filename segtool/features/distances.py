"""Distances between samples, computed a block at a time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from segtool.arrays import Array, Floats, Ints
from segtool.errors import InputError
from segtool.features.neighbours import (
    BLOCK_VALUES,
    Neighbours,
    in_strips,
    nearest,
    nearest_others,
    smallest,
)
from segtool.parallel import map_strips

Index = Ints | slice
ALL = slice(None)
STORED_UP_TO = 4096
"""Up to this many samples, the matrix takes 128 MB and is worth keeping."""
_EARTH_RADIUS = 6371.0088


@dataclass(frozen=True)
class Distances:
    items: Array
    """What `measure` needs to know of each sample."""
    measure: Callable[[Array, Array], Floats]
    cost: float = 1
    """Roughly the nanoseconds that one distance takes."""

    def __len__(self) -> int:
        return len(self.items)

    def block(self, rows: Index, columns: Index = ALL) -> Floats:
        """A new array of the distances from `rows` to `columns`."""
        return self.measure(self.items[rows], self.items[columns])

    def between(self, first: Ints, second: Ints) -> Floats:
        """The distance within each pair."""

        def strip(start: int, stop: int) -> Floats:
            return self.block(first[start:stop], second[start:stop]).diagonal().copy()

        return np.concatenate([np.empty(0), *map_strips(strip, len(first), 32)])

    def map_rows(self, work: Callable[[slice, Floats], Any], what: str = "") -> list[Any]:
        """`work(rows, their distances to all)` for each strip of rows."""

        def strip(start: int, stop: int) -> Any:
            return work(slice(start, stop), self.block(slice(start, stop)))

        return map_strips(strip, len(self), self._rows_at_once, what)

    def subset(self, members: Ints) -> Self:
        return replace(self, items=self.items[members])

    def neighbours(self, count: int) -> Neighbours:
        """Each sample's nearest others. O(N²)."""

        def search(start: int, stop: int) -> Neighbours:
            block = self.block(slice(start, stop))
            np.fill_diagonal(block[:, start:], np.inf)
            return smallest(block, count)

        return in_strips(search, len(self), count, self._rows_at_once)

    def nearest(self, items: Array) -> Ints:
        """The sample nearest to each of other items of the same kind."""

        def search(start: int, stop: int) -> Ints:
            return np.asarray(self.measure(items[start:stop], self.items).argmin(axis=1))

        return np.concatenate(map_strips(search, len(items), self._rows_at_once))

    def stored(self) -> Distances:
        """The same distances, computed once if they are few."""
        if len(self) > STORED_UP_TO:
            return self
        matrix = np.concatenate(self.map_rows(lambda _, block: block, "distances"))
        np.fill_diagonal(matrix, 0)
        return of_matrix(matrix)

    @property
    def _rows_at_once(self) -> int:
        return min(BLOCK_VALUES // len(self), 256)


class Euclidean(Distances):
    """Distances whose `items` are coordinates, which opens the fast paths."""

    def between(self, first: Ints, second: Ints) -> Floats:
        return np.asarray(np.linalg.norm(self.items[first] - self.items[second], axis=1))

    def neighbours(self, count: int) -> Neighbours:
        return nearest_others(self.items, count)

    def nearest(self, items: Array) -> Ints:
        return nearest(self.items, items, 1).indices[:, 0]


class GreatCircles(Distances):
    """Distances on the Earth, whose `items` are Cartesian coordinates in kilometres."""

    def neighbours(self, count: int) -> Neighbours:
        indices, chords = nearest_others(self.items, count)
        return Neighbours(indices, _arcs(chords))

    def nearest(self, items: Array) -> Ints:
        return euclidean(self.items).nearest(items)


def euclidean(points: Floats) -> Euclidean:
    return Euclidean(points, partial(_scipy_metric, "euclidean", {}), points.shape[1])


def bhattacharyya(histograms: Floats) -> Euclidean:
    """d² = 1 − Σ √(pq) = ½ ‖√p − √q‖² (Sheikh eq. 23), for rows that sum to 1."""
    return euclidean(np.sqrt(histograms / 2))


def chi_squared(histograms: Floats) -> Distances:
    """d² = Σ (p − q)² / (p + q), the distance of the kernel 2 Σ pq / (p + q)."""
    return Distances(histograms, _chi_squared, 4 * histograms.shape[1])


def kullback_leibler(histograms: Floats) -> Distances:
    """d² = Σ p log₂(p / m) + q log₂(q / m), with m = (p + q) / 2.

    The Hilbertian form of the divergence, whose kernel is 1 − d² / 2 (Vedaldi §5.3).
    """
    return Distances(histograms, _kullback_leibler, 10 * histograms.shape[1])


def earth_movers(histograms: Floats) -> Distances:
    """In bins, which lie in a row one apart. There it is the area between the cumulative sums."""
    return named_metric(histograms.cumsum(axis=1), "cityblock")


def haversine(degrees: Floats) -> GreatCircles:
    """In kilometres, from rows of latitude and longitude."""
    if degrees.shape[1] != 2:
        raise InputError(
            f"has {degrees.shape[1]} columns of numbers, but --metric haversine takes latitude and "
            "longitude; name them with --columns"
        )
    for row in degrees[(np.abs(degrees) > (90, 360)).any(axis=1)][:1]:
        raise InputError(
            f"has the latitude {row[0]:g} and longitude {row[1]:g}, which is no place; "
            "give degrees, latitude first, with --columns"
        )
    north, east = np.radians(degrees.T)
    axes = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return GreatCircles(_EARTH_RADIUS * np.column_stack(axes), _great_circles, 15)


def lengthened(distances: Distances, constant: float) -> Distances:
    """With a constant added between different samples."""
    measure = partial(_lengthened, distances, constant)
    return Distances(np.arange(len(distances)), measure, distances.cost + 1)


def named_metric(points: Floats, name: str) -> Distances:
    """One of SciPy's."""
    # Left to itself, SciPy would estimate these anew for every block.
    fixed: dict[str, Floats] = {}
    if name == "seuclidean":
        variances = points.var(axis=0, ddof=min(1, len(points) - 1))
        fixed["V"] = np.where(variances > 0, variances, 1)
    elif name == "mahalanobis":
        covariance = np.cov(points, rowvar=False, ddof=min(1, len(points) - 1))
        fixed["VI"] = np.linalg.pinv(np.atleast_2d(covariance), hermitian=True)
    return Distances(points, partial(_scipy_metric, name, fixed), 2 * points.shape[1])


def of_function(items: Array, function: Callable[[Any, Any], float]) -> Distances:
    return Distances(items, partial(_call_for_pairs, function), 2000)


def of_matrix(matrix: Floats) -> Distances:
    return Distances(np.arange(len(matrix)), partial(_look_up, matrix))


def of_kernel(kernel: Floats) -> Distances:
    """d² = K_ii + K_jj − 2 K_ij, or 0 where a kernel that is not positive definite gives less."""
    return Distances(np.arange(len(kernel)), partial(_kernel_distances, kernel), 3)


def geodesic(points: Floats, neighbours: int) -> tuple[Distances, int]:
    """Shortest paths in the graph of nearest neighbours (ISOMAP), and the number of its pieces.

    Two pieces are further apart than the ends of any path, plus the gap between their centres.
    """
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components, dijkstra

    size, count = len(points), min(neighbours, len(points) - 1)
    indices, lengths = nearest_others(points, count)
    starts = np.arange(size + 1, dtype=np.int32) * count
    graph = sparse.csr_array((lengths.ravel(), indices.ravel(), starts), shape=(size, size))
    graph = graph.maximum(graph.T)
    pieces, piece = connected_components(graph)
    sums = np.column_stack([np.bincount(piece, axis) for axis in points.T])
    centres = sums / np.bincount(piece)[:, None]
    radius = dijkstra(graph, indices=np.unique(piece, return_index=True)[1], min_only=True).max()
    measure = partial(_path_lengths, graph, centres[piece], 2 * radius)
    return Distances(np.arange(size), measure, 200), pieces


def _path_lengths(graph: Any, centres: Floats, beyond: float, rows: Ints, columns: Ints) -> Floats:
    from scipy.sparse.csgraph import dijkstra
    from scipy.spatial.distance import cdist

    def strip(start: int, stop: int) -> Floats:
        lengths = dijkstra(graph, indices=rows[start:stop])[:, columns]
        across = beyond + cdist(centres[rows[start:stop]], centres[columns])
        return np.asarray(np.where(np.isfinite(lengths), lengths, across))

    return np.vstack(map_strips(strip, len(rows), BLOCK_VALUES // len(centres)), dtype=np.float64)


def _look_up(matrix: Floats, rows: Ints, columns: Ints) -> Floats:
    return np.asarray(matrix[np.ix_(rows, columns)], np.float64)


def _kernel_distances(kernel: Floats, rows: Ints, columns: Ints) -> Floats:
    norms = kernel.diagonal().astype(np.float64)
    squares = norms[rows, None] + norms[columns] - 2 * _look_up(kernel, rows, columns)
    return np.asarray(np.sqrt(np.maximum(squares, 0)))


def _chi_squared(first: Floats, second: Floats) -> Floats:
    squares = np.empty((len(first), len(second)))
    for row, histogram in zip(squares, first, strict=True):
        steps = second - histogram
        np.einsum("ij,ij->i", steps, steps / (second + (histogram + 1e-300)), out=row)
    return np.sqrt(squares)


def _kullback_leibler(first: Floats, second: Floats) -> Floats:
    from scipy.special import rel_entr

    squares = np.empty((len(first), len(second)))
    for row, histogram in zip(squares, first, strict=True):
        middle = (second + histogram) / 2
        (rel_entr(histogram, middle) + rel_entr(second, middle)).sum(axis=1, out=row)
    return np.asarray(np.sqrt(np.maximum(squares, 0) / np.log(2)))


def _great_circles(first: Floats, second: Floats) -> Floats:
    return _arcs(_scipy_metric("euclidean", {}, first, second))


def _arcs(chords: Floats) -> Floats:
    return np.asarray(2 * _EARTH_RADIUS * np.arcsin(np.minimum(chords / (2 * _EARTH_RADIUS), 1)))


def _lengthened(distances: Distances, constant: float, rows: Ints, columns: Ints) -> Floats:
    return np.asarray(distances.block(rows, columns) + constant * (rows[:, None] != columns))


def _scipy_metric(name: str, fixed: dict[str, Floats], first: Floats, second: Floats) -> Floats:
    from scipy.spatial.distance import cdist

    return _checked(cdist(first, second, name, **fixed), f"--metric {name}")


def _call_for_pairs(function: Callable[[Any, Any], float], first: Array, second: Array) -> Floats:
    values = np.array([[function(a, b) for b in second] for a in first], np.float64)
    if values.ndim != 2:
        raise InputError("the metric gives several numbers for a pair; it must give one")
    return _checked(values, "the metric")


def _checked(values: Floats, metric: str) -> Floats:
    if not (values.min() > -1e-9 and np.isfinite(values.max())):
        raise InputError(
            f"{metric} is negative or undefined for some rows, such as rows of zeros; "
            "remove them, or choose another metric"
        )
    return np.maximum(values, 0, out=values)
