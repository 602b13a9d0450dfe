"""Quick shift on a nearest-neighbour density, which needs no bandwidth."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.forest import Forest
from segtool.engine.space import Clusters
from segtool.features.distances import Distances
from segtool.features.neighbours import (
    Neighbours,
    inverse_dimensions,
    nearest,
    without_zeros,
)
from segtool.native import _core

THINNING = 8
_MOST_NEIGHBOURS = 16
# In more dimensions, distances vary with a sample's own noise rather than with the density.
_MOST_DIMENSIONS = 4
_SMOOTHINGS_OF_DIMENSION = 3
_PROBES = 1000
# Near-copies lie this many times closer to each other than to any other sample.
_REPLICATE_JUMP = 10
FEWEST_MEASURED_VALUES = 8
"""A column with fewer values holds categories, not rounded measurements."""


@dataclass(frozen=True)
class NeighbourDensity:
    """Levels are −log of a radius: a difference times the dimension is one of log density."""

    levels: Floats
    dimensions: Floats
    """That of the data around each sample."""
    near: Neighbours
    bonus: Floats
    """The part of each level that is owed to copies of the sample."""
    neighbours: int
    """How many of `near` the levels rest on."""
    axes: float

    def basins(self, within: Ints | None = None, reach: int | None = None) -> Clusters:
        """Link each sample to the nearest denser one of its first `reach` neighbours. O(kN).

        No link joins samples whose labels in `within` differ.
        """
        own, indices = np.arange(len(self.levels)), self.near.indices[:, : reach or self.neighbours]
        theirs, mine = self.levels[indices], self.levels[:, None]
        denser = (theirs > mine) | ((theirs == mine) & (indices < own[:, None]))
        if within is not None:
            denser &= within[indices] == within[:, None]
        parent = np.where(denser.any(axis=1), indices[own, denser.argmax(axis=1)], own)
        return Forest.of_parents(parent).cut()

    def link_levels(self, a: Ints, b: Ints, lengths: Floats) -> Floats:
        """A link is no denser than its ends, nor than its own length allows."""
        radial = self.levels - self.bonus
        lowest = np.minimum(np.minimum(radial[a], radial[b]), -np.log(without_zeros(lengths)))
        return np.asarray(lowest + np.minimum(self.bonus[a], self.bonus[b]))


def default_neighbours(size: int, axes: float = math.inf) -> int:
    """log₂ N, the order at which a graph of neighbours stays connected; twice that on a line."""
    enough = min(math.log2(size), _MOST_NEIGHBOURS) * (2 if axes == 1 else 1)
    return max(1, round(min(enough, math.sqrt(size), size // 2 - 1)))


def link_count(size: int, neighbours: int) -> int:
    """The neighbours to link: somewhat more than the density uses, so chance gaps are bridged."""
    return min(max(2, neighbours, round(min(1.25 * neighbours, size / 2 - 1))), size - 1)


def estimate_density(
    near: Neighbours, neighbours: int, weights: Floats, axes: float
) -> NeighbourDensity:
    """The density from the mean square distance to `neighbours`, averaged once over them."""
    indices, distances = near.indices[:, :neighbours], near.distances[:, :neighbours]
    levels = -np.log(without_zeros(np.einsum("ij,ij->i", distances, distances) / neighbours)) / 2
    levels = (levels + levels[indices].mean(axis=1)) / 2
    inverse = inverse_dimensions(near.distances)
    for _ in range(_SMOOTHINGS_OF_DIMENSION):
        inverse = inverse[near.indices].mean(axis=1)
    dimensions = 1 / inverse.clip(1 / min(axes, _MOST_DIMENSIONS), 1)
    # The offset tames the logarithm of small counts, which are mostly noise.
    bonus = np.log(weights / max(weights.min(), 1) + 2) / np.median(dimensions)
    return NeighbourDensity(levels + bonus, dimensions, near, bonus, neighbours, axes)


def coarse_dimensions(distances: Distances, neighbours: int) -> tuple[Ints, Floats]:
    """A thinned set of samples, and 1 / the dimension that each has among them.

    At this scale a noisy curve has one dimension.
    """
    members = np.random.default_rng(0).permutation(len(distances))[: len(distances) // THINNING]
    if len(members) <= neighbours:
        return members[:0], np.empty(0)
    near = distances.subset(np.sort(members)).neighbours(neighbours)
    return np.sort(members), inverse_dimensions(near.distances)


def crossings(near: Neighbours, labels: Ints) -> tuple[Ints, Ints, Floats]:
    """The two ends and the length of each link between different clusters."""
    rows, columns = np.nonzero(labels[near.indices] != labels[:, None])
    return rows, near.indices[rows, columns], near.distances[rows, columns]


def unrounded(points: Floats) -> Floats:
    """Spread the values of coarsely rounded columns over their steps.

    Otherwise the points fall into stripes, and all their neighbours lie in their own stripe.
    """
    steps = np.array([_rounding_step(column) for column in points.T])
    if not steps.any():
        return points
    probes = points[:: math.ceil(len(points) / _PROBES)]
    steps[steps < 1.5 * np.median(nearest(points, probes, 2).distances[:, 1])] = 0
    if not steps.any():
        return points
    return np.asarray(points + steps * np.random.default_rng(0).uniform(-0.5, 0.5, points.shape))


def _rounding_step(column: Floats) -> float:
    """The spacing of values that repeat and mostly follow each other evenly, or else 0."""
    values = np.unique(column)
    if not FEWEST_MEASURED_VALUES <= len(values) <= len(column) / 2:
        return 0
    gaps = np.diff(values)
    step = float(np.median(gaps))
    return step if np.isclose(gaps, step, rtol=0.05, atol=0).mean() > 0.5 else 0


def replicate_sets(near: Neighbours) -> Ints | None:
    """Each sample's set, from 0, if most are one of a few near-copies: repeated measurements.

    Their neighbours would be each other, and say nothing of the density.
    """
    lengths = without_zeros(near.distances[:: math.ceil(len(near.distances) / _PROBES)])
    if lengths.shape[1] < 2:
        return None
    jumps = lengths[:, 1:] / lengths[:, :-1]
    rows = np.flatnonzero(jumps.max(axis=1) > _REPLICATE_JUMP)
    if 2 * len(rows) <= len(lengths):
        return None
    radius = np.median(lengths[rows, jumps[rows].argmax(axis=1)]) * math.sqrt(_REPLICATE_JUMP)
    rows, turns = np.nonzero(near.distances <= radius)
    pairs = np.column_stack([rows, near.indices[rows, turns]]).astype(np.int32)
    return _core.join_pairs(len(near.indices), pairs, np.empty(len(pairs), bool))
