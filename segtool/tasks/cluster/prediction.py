"""Assigning new rows to existing clusters."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from segtool.arrays import Array, Floats, Ints
from segtool.clustering.leaves import SampleLeaves
from segtool.clustering.sample_space import Space
from segtool.engine.kmeans import nearest_centres
from segtool.engine.meanshift import climbed
from segtool.engine.vectors import VectorSpace
from segtool.errors import InputError
from segtool.features.distances import Distances, Euclidean, euclidean, of_function
from segtool.features.samples import Samples, as_numbers, column_scales, under_metric
from segtool.io.tables import from_frame, is_frame
from segtool.parameters.cluster import HISTOGRAM_METRICS, ClusterParameters
from segtool.tasks.cluster.source import ClusterInput


class NewRows(NamedTuple):
    """New rows that have no missing value, and the clustered samples in the same coordinates."""

    usable: Array
    items: Array
    samples: Distances

    def distances(self, start: int, stop: int) -> Floats:
        return self.samples.measure(self.items[start:stop], self.samples.items)


def place(
    data: Any, source: ClusterInput, samples: Samples, parameters: ClusterParameters
) -> NewRows:
    """Transform new rows as the clustered samples were: normalised, standardised or projected."""
    metric = parameters.metric
    if isinstance(source.data, list) and callable(metric):
        known = of_function(np.fromiter(source.data, object)[samples.rows], metric)
        return NewRows(np.ones(len(data), bool), np.fromiter(data, object), known)
    values = _values(data, source, parameters)
    usable = np.asarray(np.isfinite(values).all(axis=1))
    if samples.values is None:
        diagonal = source.data.diagonal() if parameters.input == "kernel" else None
        return NewRows(usable, values[usable], _to_columns(samples.rows, diagonal))
    old = samples.values
    if metric in HISTOGRAM_METRICS:
        usable &= (values >= 0).all(axis=1) & values.any(axis=1)
    new = values[usable]
    if metric in HISTOGRAM_METRICS:
        old, new = (x / x.sum(axis=1, keepdims=True) for x in (old, new))
    if parameters.standardize or samples.used.get("standardize"):
        spread, mean = column_scales(old, samples.weights)
        old, new = ((x - mean) / spread for x in (old, new))
    if metric == "geodesic":  # the shortest path starts with a straight step
        return NewRows(usable, new, euclidean(old))
    known, new = under_metric(old, metric), under_metric(new, metric).items if len(new) else new
    if "rank" not in samples.used or not isinstance(known, Euclidean):
        return NewRows(usable, new, known)
    # Principal axes are a linear map of the centred rows.
    points, middle = samples.distances.items, known.items.mean(axis=0)
    linear = np.linalg.lstsq(known.items - middle, points - points.mean(axis=0), rcond=None)[0]
    return NewRows(usable, (new - middle) @ linear + points.mean(axis=0), samples.distances)


def basin_members(
    new: NewRows, samples: Samples, space: Space | None, leaves: SampleLeaves
) -> Ints:
    """Find a sample in each new row's basin: by the mode that it reaches, or else the nearest."""
    found = new.samples.nearest(new.items)
    if leaves.modes is None or not np.array_equal(new.samples.items, samples.distances.items):
        return found
    unseen = np.flatnonzero((new.items != new.samples.items[found]).any(axis=1))
    ends = new.items[unseen]
    if isinstance(space, VectorSpace) and "centres" not in samples.used and len(ends):
        ends, density = climbed(space, ends)
        unseen, ends = unseen[density > 0], ends[density > 0]
    middle = leaves.modes.mean(axis=0)
    leaf = nearest_centres(ends - middle, leaves.modes - middle)[0]
    found[unseen] = np.where(
        leaves.labels[found[unseen]] == leaf, found[unseen], leaves.anchors[leaf]
    )
    return found


def _values(data: Any, source: ClusterInput, parameters: ClusterParameters) -> Floats:
    if is_frame(data) and parameters.input == "vectors" and source.table is not None:
        return from_frame(data).numbers(source.names).values
    values = as_numbers(data.toarray() if hasattr(data, "toarray") else data).astype(np.float64)
    width = source.data.shape[1]
    values = values[:, None] if values.ndim == 1 == width else values
    if values.ndim != 2 or values.shape[1] != width:
        raise InputError(f"has the shape {values.shape}; pass rows of {width:,} numbers")
    return values


def _to_columns(rows: Ints, diagonal: Floats | None) -> Distances:
    """Read distances from new rows of a matrix. K(x, x) is unknown, so use the nearest row's."""

    def measure(new: Floats, columns: Ints) -> Floats:
        if diagonal is None:
            return new[:, columns]
        squares = diagonal[columns] - 2 * new[:, columns]
        squares += np.maximum(diagonal[columns[squares.argmin(axis=1)]], -squares.min(axis=1))[
            :, None
        ]
        return np.asarray(np.sqrt(squares))

    return Distances(rows, measure)
