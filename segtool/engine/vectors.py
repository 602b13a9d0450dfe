"""Weighted points in any number of dimensions. Nothing here needs N² memory."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from segtool.arrays import Array, Floats, Ints
from segtool.engine.forest import Forest
from segtool.engine.kernels import Kernels, kernel_heights
from segtool.engine.lattice import Lattice
from segtool.engine.matrix import denser_ranks, forest_of, sum_by_cluster, symmetric_total
from segtool.engine.space import Window
from segtool.features.neighbours import BLOCK_VALUES, nearest

_MEDOID_CANDIDATES = 32
_PROBES = 64
# From so many samples on, a lattice is quicker than the sum over all pairs in reach.
_FEWEST_FOR_LATTICE = 20_000


class VectorSpace:
    """A Gaussian kernel counts for at least 5σ. A pass over all samples costs O(dN²) at most."""

    def __init__(self, points: Floats, window: Window, weights: Floats | None = None) -> None:
        self.points: Floats = np.ascontiguousarray(points, np.float64)
        self.window = window
        self.weights: Floats = np.ones(len(points)) if weights is None else weights.astype(float)
        dimensions = int(np.count_nonzero(np.ptp(self.points, axis=0)))
        self.heights = kernel_heights(window, len(points), dimensions)
        self._kernels = Kernels(self.points, window, self.weights)
        self._density: Floats | None = None

    @cached_property
    def lattice(self) -> Lattice | None:
        """The fast way to sum, where it applies."""
        if (
            len(self.points) < _FEWEST_FOR_LATTICE
            or self.window.flat
            or self.window.shapes is not None
        ):
            return None
        lattice = Lattice(self.points, self.window.bandwidth)
        return lattice if lattice.fits else None

    def subset(self, members: Ints, weights: Floats) -> VectorSpace:
        shapes = None if self.window.shapes is None else self.window.shapes[members]
        part = VectorSpace(self.points[members], replace(self.window, shapes=shapes), weights)
        part.heights = self.heights[members]
        return part

    def pairs_in_reach(self) -> float:
        """An estimate of the kernel values that one pass computes."""
        probes = self.points[:: math.ceil(len(self.points) / _PROBES)]
        return len(self.points) * float(np.mean([len(self._kernels.near(p[None])) for p in probes]))

    def density(self) -> Floats:
        if self._density is None:
            masses = (self.weights * self.heights)[:, None]
            if self.lattice:
                sums = self.lattice.interpolate(self.lattice.blurred(masses), self.points)
            else:
                sums = self._sums(self.points, masses, "density")
            self._density = sums[:, 0]
        return self._density

    def nearest_denser(self, density: Array, reach: float) -> Forest:
        """Look among ever more neighbours, for the ever fewer samples that have found none."""
        size, ranks = len(self.points), denser_ranks(density)
        parent, lengths = np.arange(size), np.full(size, np.inf)
        seeking, count = np.flatnonzero(ranks > 0), 8
        while len(seeking):
            count, unsettled = min(count, size), []
            for part in np.array_split(seeking, math.ceil(len(seeking) * count / BLOCK_VALUES)):
                if not len(part):
                    continue
                indices, distances = nearest(self.points, self.points[part], count)
                denser = ranks[indices] < ranks[part, None]
                first, found = denser.argmax(axis=1), denser.any(axis=1)
                parent[part[found]] = indices[found, first[found]]
                lengths[part[found]] = distances[found, first[found]]
                unsettled.append(part[~found & (distances[:, -1] <= reach)])
            seeking, count = np.concatenate(unsettled), 8 * count
        return forest_of(parent, lengths, reach)

    def shift(self, positions: Floats) -> tuple[Floats, Floats]:
        """x ← (Σ k_j Σ_j⁻¹)⁻¹ Σ k_j Σ_j⁻¹ x_j, which zeroes the gradient in Ozertem's eq. 7."""
        means, density, _ = self._step(positions)
        return means, density

    def medoids(self) -> Ints:
        """The medoid is the sample nearest to the mean (Vedaldi §3).

        With anisotropic kernels, nearest is meant in their mean metric, among a few candidates.
        """
        means, self._density, metrics = self._step(self.points)
        size, is_round = len(means), metrics.ndim == 1
        others = nearest(self.points, means, 1 if is_round else min(_MEDOID_CANDIDATES, size))
        best, least = np.arange(size), np.full(size, np.inf)
        for candidates in (best.copy(), *others.indices.T):
            steps = self.points[candidates] - means
            costs = np.einsum("ij,i,ij->i" if is_round else "ij,ijk,ik->i", steps, metrics, steps)
            better = costs < least * (1 - 1e-9)  # in a tie, a sample stays where it is
            best[better], least[better] = candidates[better], costs[better]
        return best

    def affinity(self, labels: Ints, count: int) -> Any:
        """Always of Gaussians. For unequal ones, the mean of K_i * K_i and K_j * K_j stands in."""
        convolved = Window(math.sqrt(2) * self.window.bandwidth, shapes=self.window.shapes)
        kernels, masses = Kernels(self.points, convolved, self.weights), self.weights * self.heights

        def weigh(rows: Ints) -> tuple[Ints, Ints, Floats]:
            blocks = kernels.values(self.points[rows])
            return sum_by_cluster(blocks, labels[rows], self.weights[rows], labels, masses)

        return symmetric_total(kernels.map(weigh, self.points, "affinity"), count)

    def _step(self, positions: Floats) -> tuple[Floats, Floats, Floats]:
        """The means, the densities, and the sums of the kernels' weighted precisions."""
        size, dimensions = positions.shape
        if self.lattice and self.lattice.covers(positions):
            sums = self.lattice.interpolate(self._blurred_moments, positions)
            # Far from every sample, only the error of interpolation is left.
            if len(far := np.flatnonzero(sums[:, 0] < self.weights.min() / 2)):
                sums[far] = self._sums(positions[far], self._moments)
        else:
            sums = self._sums(positions, self._moments)
        density, pulls, metrics = sums[:, 0], sums[:, 1 : dimensions + 1], sums[:, dimensions + 1 :]
        means, felt = positions.astype(np.float64), density > 0
        if self._kernels.precisions.ndim == 1:
            metrics = metrics[:, 0]
            means[felt] = self._kernels.origin + pulls[felt] / metrics[felt, None]
        else:
            metrics = metrics.reshape(size, dimensions, dimensions)
            means[felt] = (
                self._kernels.origin + np.linalg.solve(metrics[felt], pulls[felt, :, None])[..., 0]
            )
        return means, density, metrics

    def _sums(self, positions: Floats, values: Floats, what: str = "") -> Floats:
        """Σ_j φ_j(position) × values[j]."""
        sums = np.zeros((len(positions), values.shape[1]))

        def add(rows: Ints) -> None:
            for near, block in self._kernels.values(positions[rows]):
                sums[rows] += block @ values.take(near, axis=0)

        self._kernels.map(add, positions, what)
        return sums

    @cached_property
    def _blurred_moments(self) -> Floats:
        assert self.lattice is not None
        return self.lattice.blurred(self._moments)

    @cached_property
    def _moments(self) -> Floats:
        size, kernels = len(self.points), self._kernels
        columns = [np.ones(size), kernels.pulls, kernels.precisions.reshape(size, -1)]
        return np.column_stack(columns) * (self.weights * self.heights)[:, None]
