"""The k-nearest-neighbour density estimate, and quick shift on it. It needs no bandwidth."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.clustering.basins.constants import POINTS
from segtool.engine.forest import Forest
from segtool.engine.space import Clusters
from segtool.features.distances import Distances
from segtool.features.neighbours import (
    Neighbours,
    by_rows,
    inverse_dimensions,
    joined_rows,
    nearest,
    without_zeros,
)
from segtool.graph.hierarchy import unite
from segtool.graph.label_maps import distinct_pairs, group_maxima

_PROBES = 1000


@dataclass(frozen=True)
class NeighbourDensity:
    """A k-NN density at each sample."""

    levels: Floats
    """−log of the k-NN radius. Times the dimension, it is the log density plus a constant."""
    dimensions: Floats
    """The intrinsic dimension around each sample."""
    near: Neighbours
    bonus: Floats
    """The part of each level that comes from the sample's weight."""
    neighbours: int
    """k: the columns of `near` that the levels were estimated from."""
    axes: float

    def basins(self, within: Ints | None = None, reach: int | None = None) -> Clusters:
        """Run quick shift: link each sample to the nearest denser of `reach` neighbours. O(kN).

        No link joins samples whose labels in `within` differ.
        """
        own, indices = np.arange(len(self.levels)), self.near.indices[:, : reach or self.neighbours]

        def parents(rows: slice) -> Ints:
            near, selves = indices[rows], own[rows]
            theirs, mine = self.levels.take(near), self.levels[rows, None]
            denser = (theirs > mine) | ((theirs == mine) & (near < selves[:, None]))
            if within is not None:
                denser &= within.take(near) == within[rows, None]
            first = np.arange(len(near)), denser.argmax(axis=1)
            return np.where(denser[first], near[first], selves)

        return Forest.of_parents(by_rows(parents, indices)).cut()

    def saddles(self, labels: Ints) -> tuple[Ints, Floats]:
        """List k-NN edges between different clusters, as K×2 samples, and their levels.

        An edge's level is the least of its ends' levels and −log of its length. An edge may be
        left out if a higher one joins the same two clusters.
        """
        radial, indices = self.levels - self.bonus, self.near.indices
        lengths = without_zeros(self.near.distances)

        def highest(rows: slice) -> tuple[Ints, Floats]:
            a, b, gaps = crossings(indices[rows], lengths[rows], labels, rows.start)
            levels = np.minimum(np.minimum(radial.take(a), radial.take(b)), -np.log(gaps))
            levels += np.minimum(self.bonus.take(a), self.bonus.take(b))
            _, which = distinct_pairs(labels.take(a), labels.take(b))
            kept = levels == group_maxima(levels, which).take(which)
            return np.column_stack([a[kept], b[kept]]), levels[kept]

        ends, levels = joined_rows(highest, indices)
        return ends, levels


def default_neighbours(size: int, axes: float = math.inf) -> int:
    """Choose k: log₂ N, at which a k-NN graph stays connected, or twice that on a line."""
    enough = min(math.log2(size), POINTS.most_neighbours) * (2 if axes == 1 else 1)
    return max(1, round(min(enough, math.sqrt(size), size // 2 - 1)))


def link_count(size: int, neighbours: int) -> int:
    """Choose the k-NN graph's degree: somewhat more than k, so that chance gaps are bridged."""
    links = round(min(POINTS.graph_links * neighbours, size / 2 - 1))
    return min(max(2, neighbours, links), size - 1)


def estimate_density(
    near: Neighbours, neighbours: int, weights: Floats, axes: float
) -> NeighbourDensity:
    """Estimate the density from the RMS distance to k neighbours, and smooth it over them."""
    indices, distances = near.indices[:, :neighbours], near.distances[:, :neighbours]
    levels = -np.log(without_zeros(np.einsum("ij,ij->i", distances, distances) / neighbours)) / 2
    levels = (levels + _neighbour_means(levels, indices)) / 2
    inverse = inverse_dimensions(near.distances)
    for _ in range(POINTS.dimension_smoothings):
        inverse = _neighbour_means(inverse, near.indices)
    dimensions = 1 / inverse.clip(1 / min(axes, POINTS.most_density_dimensions), 1)
    bonus = np.log(weights / max(weights.min(), 1) + POINTS.count_offset) / np.median(dimensions)
    return NeighbourDensity(levels + bonus, dimensions, near, bonus, neighbours, axes)


def _neighbour_means(values: Floats, indices: Ints) -> Floats:
    return by_rows(lambda rows: values.take(indices[rows]).mean(axis=1), indices)


def coarse_dimensions(distances: Distances, neighbours: int) -> tuple[Ints, Floats]:
    """Estimate 1 / the intrinsic dimension on a subsample. Returns the subsample and that.

    At this scale a noisy curve has one dimension.
    """
    members = np.random.default_rng(0).permutation(len(distances))[
        : len(distances) // POINTS.thinning
    ]
    if len(members) <= neighbours:
        return members[:0], np.empty(0)
    near = distances.subset(np.sort(members)).neighbours(neighbours)
    return np.sort(members), inverse_dimensions(near.distances)


def crossings(
    indices: Ints, values: Floats, labels: Ints, first: int = 0
) -> tuple[Ints, Ints, Floats]:
    """List the k-NN edges between different clusters: their two ends, and their values.

    `indices` and `values` have a row for each sample from `first` on.
    """
    at = np.flatnonzero(labels.take(indices) != labels[first : first + len(indices), None])
    return first + at // indices.shape[1], indices.take(at).astype(np.intp), values.take(at)


def dithered(points: Floats) -> Floats:
    """Dither coarsely rounded columns with uniform noise as wide as their step.

    Otherwise the points fall into stripes, and all their neighbours lie in their own stripe.
    """
    steps = np.array([_rounding_step(column) for column in points.T])
    if not steps.any():
        return points
    probes = points[:: math.ceil(len(points) / _PROBES)]
    steps[
        steps < POINTS.coarse_rounding * np.median(nearest(points, probes, 2).distances[:, 1])
    ] = 0
    if not steps.any():
        return points
    return np.asarray(points + steps * np.random.default_rng(0).uniform(-0.5, 0.5, points.shape))


def _rounding_step(column: Floats) -> float:
    """Detect the step to which a column was rounded, or return 0."""
    values = np.unique(column)
    if not POINTS.fewest_measured_values <= len(values) <= len(column) / 2:
        return 0
    gaps = np.diff(values)
    step = float(np.median(gaps))
    return step if np.isclose(gaps, step, rtol=0.05, atol=0).mean() > 0.5 else 0


def replicate_sets(near: Neighbours) -> Ints | None:
    """Label sets of repeated measurements from 0, or return None unless most samples are in one.

    Replicates are each other's nearest neighbours, which would hide the density.
    """
    lengths = without_zeros(near.distances[:: math.ceil(len(near.distances) / _PROBES)])
    if lengths.shape[1] < 2:
        return None
    jumps = lengths[:, 1:] / lengths[:, :-1]
    rows = np.flatnonzero(jumps.max(axis=1) > POINTS.replicate_jump)
    if 2 * len(rows) <= len(lengths):
        return None
    radius = np.median(lengths[rows, jumps[rows].argmax(axis=1)]) * math.sqrt(POINTS.replicate_jump)
    rows, turns = np.nonzero(near.distances <= radius)
    return unite(len(near.indices), np.column_stack([rows, near.indices[rows, turns]]))[0]
