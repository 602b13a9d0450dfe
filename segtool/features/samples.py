"""Preparing samples: the distinct rows of an array, their weights, and their distances."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from segtool.arrays import Array, Floats, Ints
from segtool.errors import InputError
from segtool.features import distances as metrics
from segtool.features.distances import Distances, Euclidean, GreatCircles
from segtool.features.embedding import LANDMARKS, additive_constant, embed
from segtool.features.matrices import read_matrix
from segtool.features.neighbours import fold
from segtool.limits import check_memory, check_time
from segtool.parameters.cluster import HISTOGRAM_METRICS, ClusterParameters

_GEODESIC_NEIGHBOURS = 10
_WIDEST_RANGE = 1e100
_NOTABLY_NEGATIVE = 0.05
_METRICS: dict[str, Callable[[Floats], Distances]] = {
    "euclidean": metrics.euclidean,
    "bhattacharyya": metrics.bhattacharyya,
    "chi2": metrics.chi_squared,
    "kl": metrics.kullback_leibler,
    "emd": metrics.earth_movers,
    "haversine": metrics.haversine,
}


@dataclass(frozen=True)
class Samples:
    """Distinct rows. Equal rows are one sample, with their weights added."""

    distances: Distances
    of_row: Ints
    """Each row's sample, or -1 for a row that cannot be used."""
    rows: Ints
    """The first row of each sample."""
    weights: Floats
    """The total weight of each sample's rows."""
    values: Floats | None = None
    """The first rows as the caller gave them, if they are vectors."""
    units: tuple[Floats, Floats] | None = None
    """The scale and offset that lead from `points` back to `values`, if any do."""
    warnings: tuple[str, ...] = ()
    used: dict[str, Any] = field(default_factory=dict)
    """The parameters whose values were chosen from the data."""
    noun: str = "row"
    """What messages call a sample."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def points(self) -> Floats | None:
        return self.distances.items if isinstance(self.distances, Euclidean) else None

    @property
    def axes(self) -> float:
        """The number of coordinates that vary, or infinity if there are only distances."""
        return np.inf if self.points is None else int(np.count_nonzero(np.ptp(self.points, axis=0)))

    def moved_to(self, points: Floats) -> Samples:
        return replace(self, distances=metrics.euclidean(points), units=None)

    def folded(self, firsts: Ints, sets: Ints) -> Samples:
        """Replace each set of samples by its member in `firsts`, with their weights added."""
        of_row = np.where(self.of_row < 0, -1, sets[self.of_row])
        weights = np.bincount(sets, self.weights).astype(float)
        return Samples(
            self.distances.subset(firsts), of_row, self.rows[firsts], weights, noun=self.noun
        )

    def noting(self, *warnings: str, **used: Any) -> Samples:
        """Add warnings, and the values of parameters that were chosen."""
        return replace(self, warnings=(*self.warnings, *warnings), used=self.used | used)


def prepare(
    data: Any, parameters: ClusterParameters, weights: Floats | None = None, noun: str = "row"
) -> Samples:
    """Make samples of an N×d or N×N array, or a list of objects. Rows of no weight are left out."""
    weights = np.ones(len(data)) if weights is None else weights
    if parameters.input == "vectors":
        samples = _from_rows(data, parameters, weights)
    else:
        distances, of_row, warnings = read_matrix(data, parameters.input)
        samples = _weighted(distances, of_row, weights).noting(*warnings)
    samples = replace(samples, noun=noun)
    if weightless := np.count_nonzero(weights == 0):
        samples = samples.noting(
            f"rows of no weight are in cluster 0: {weightless:,} of {len(data):,}"
        )
    if parameters.count and parameters.count > len(samples):
        raise TooFewRowsError(parameters.count, len(samples), noun)
    asked = parameters.rank is not None or parameters.regularize is not None
    if parameters.additive_constant:
        constant, asked = additive_constant(samples.distances), True
        samples = replace(samples, distances=metrics.lengthened(samples.distances, constant))
        samples = samples.noting(f"--additive-constant added {constant:.6g} to every distance")
    if isinstance(samples.distances, GreatCircles):
        if asked or parameters.needs_coordinates:
            samples = samples.moved_to(samples.distances.items)
        elif not parameters.uses_window:
            return samples
    if asked or (parameters.needs_coordinates and samples.points is None):
        return _embedded(samples, parameters.rank if isinstance(parameters.rank, int) else None)
    if samples.points is None and parameters.input == "vectors":
        work = len(samples) ** 2 * (samples.distances.cost + 10)
        check_time(
            work, f"this metric on {len(samples):,} {noun}s", f"use fewer {noun}s, or give --rank"
        )
        return replace(samples, distances=samples.distances.stored())
    return samples


class TooFewRowsError(InputError):
    def __init__(self, count: int, distinct: int, noun: str) -> None:
        super().__init__(count, distinct, noun)
        self.count, self.distinct, self.noun = count, distinct, noun

    def __str__(self) -> str:
        rows = f"{self.distinct:,} distinct {self.noun}{'s' * (self.distinct != 1)}"
        return f"has only {rows}, too few for {self.count:,} clusters; lower --clusters"


def standardized(samples: Samples) -> Samples:
    points = samples.distances.items
    spread, mean = column_scales(points, samples.weights)
    return replace(samples.moved_to((points - mean) / spread), units=(spread, mean))


def column_scales(points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Compute each column's standard deviation, or 1 if it is constant, and its mean."""
    mean = np.average(points, axis=0, weights=weights)
    spread = np.sqrt(np.average((points - mean) ** 2, axis=0, weights=weights))
    spread[(np.ptp(points, axis=0) == 0) | (spread == 0)] = 1
    return spread, mean


def as_numbers(data: Any) -> Array:
    try:
        array = np.ma.filled(data.astype(float), np.nan) if np.ma.isMA(data) else np.asarray(data)
        if array.dtype.kind in "cmMV":
            raise TypeError
        return array if array.dtype.kind == "f" else array.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError("is not an array of real numbers; pass rows of equal length") from None


def _weighted(distances: Distances, of_row: Ints, weights: Floats) -> Samples:
    totals = np.bincount(of_row, weights).astype(float)
    kept = np.flatnonzero(totals)
    of_row = np.where(weights > 0, kept.searchsorted(of_row), -1)
    used = np.flatnonzero(of_row >= 0)
    rows = used[np.unique(of_row[used], return_index=True)[1]]
    return Samples(distances.subset(kept), of_row, rows, totals[kept])


def _from_rows(data: Any, parameters: ClusterParameters, weights: Floats) -> Samples:
    metric = parameters.metric
    if callable(metric) and isinstance(data, list):
        rows = np.arange(len(data))
        return _weighted(metrics.of_function(np.fromiter(data, object), metric), rows, weights)
    samples = _distinct(data.astype(np.float64, copy=False), weights, metric in HISTOGRAM_METRICS)
    extent = np.ptp(samples.distances.items, axis=0).max()
    if extent and not 1 / _WIDEST_RANGE < extent < _WIDEST_RANGE:
        raise InputError(f"has values that span {extent:.3g}, too extreme to square; rescale them")
    if parameters.standardize:
        samples = standardized(samples)
    points = samples.distances.items
    if metric == "euclidean":
        return samples
    if metric == "geodesic":
        return _along_paths(samples, parameters.neighbours or _GEODESIC_NEIGHBOURS)
    return replace(samples, distances=under_metric(points, metric), units=None)


def under_metric(points: Floats, metric: str | Callable[[Any, Any], float]) -> Distances:
    if callable(metric):
        return metrics.of_function(points, metric)
    return _METRICS[metric](points) if metric in _METRICS else metrics.named_metric(points, metric)


def _distinct(values: Floats, weights: Floats, histograms: bool) -> Samples:
    usable, warnings = np.isfinite(values).all(axis=1), []
    if missing := np.count_nonzero(~usable):
        warnings.append(
            f"rows with a missing value are in cluster 0: {missing:,} of {len(values):,}"
        )
    if histograms:
        if len(negative := np.flatnonzero(usable & (values < 0).any(axis=1))):
            raise InputError(
                f"row {negative[0] + 1} has a negative value, so it is no histogram; "
                "choose another --metric"
            )
        if empty := np.count_nonzero(usable & ~values.any(axis=1)):
            warnings.append(f"empty histograms are in cluster 0: {empty:,} of {len(values):,}")
        usable &= values.any(axis=1)
    rows = np.flatnonzero(usable & (weights > 0))
    if not len(rows):
        raise InputError("has no complete row; leave out the columns with gaps, with --ignore")
    points = values.take(rows, axis=0)
    if histograms:
        points /= points.sum(axis=1, keepdims=True)
    firsts, sets = fold(points)
    of_row = np.full(len(values), -1, np.int32)
    of_row[rows] = sets
    units = np.ones(values.shape[1]), np.zeros(values.shape[1])
    totals = np.bincount(sets, weights[rows]).astype(float)
    distances, rows = metrics.euclidean(points.take(firsts, axis=0)), rows[firsts]
    originals = values.take(rows, axis=0)
    return Samples(distances, of_row, rows, totals, originals, units, tuple(warnings))


def _along_paths(samples: Samples, neighbours: int) -> Samples:
    check_memory(
        6 * len(samples) * min(neighbours, len(samples)), "the graph", "lower --neighbours"
    )
    distances, pieces = metrics.geodesic(samples.distances.items, neighbours)
    samples = replace(samples, distances=distances, units=None)
    if pieces == 1:
        return samples
    return samples.noting(
        f"the graph of {neighbours} neighbours has {pieces:,} pieces, which count as far apart; "
        "raise --neighbours to join them"
    )


def _embedded(samples: Samples, rank: int | None) -> Samples:
    if samples.points is None:
        landmarks, size = min(max(LANDMARKS, 2 * (rank or 0)), len(samples)), len(samples)
        what = f"embedding {size:,} {samples.noun}s"
        advice = f"use fewer {samples.noun}s, or a lower --rank"
        check_memory(4 * landmarks * size, what, advice)
        check_time(landmarks * size * (samples.distances.cost + landmarks), what, advice)
    points, negative = embed(samples.distances, samples.weights, rank)
    samples = samples.moved_to(points).noting(rank=points.shape[1])
    if negative < _NOTABLY_NEGATIVE:
        return samples
    return samples.noting(
        f"the kernel is not positive definite; its negative part, {negative:.0%} of the "
        "spectrum, was left out; --additive-constant keeps it"
    )
