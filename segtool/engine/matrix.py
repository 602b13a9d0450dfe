"""Samples of which only the distances are known."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from segtool.arrays import Array, Floats, Ints
from segtool.engine.forest import Forest
from segtool.engine.kernels import NEGLIGIBLE, kernel_heights, profile
from segtool.engine.space import Window
from segtool.features.distances import Distances
from segtool.features.neighbours import BLOCK_VALUES
from segtool.parallel import map_strips

MEDOID_ROWS = 512
# A weight this much smaller than a sample's own changes no medoid.
_FAINT = 1e-16


class MatrixSpace:
    """Reads the matrix a strip at a time. `dimensions` sets the heights of unequal kernels."""

    def __init__(
        self,
        distances: Distances,
        window: Window,
        weights: Floats | None = None,
        dimensions: float = 1,
    ) -> None:
        size = len(distances)
        self.distances, self.window, self._dimensions = distances, window, dimensions
        self.weights: Floats = np.ones(size) if weights is None else weights.astype(float)
        self.heights = kernel_heights(window, size, dimensions)
        self._shapes = np.ones(size) if window.shapes is None else window.shapes

    def subset(self, members: Ints, weights: Floats) -> MatrixSpace:
        window = replace(self.window, shapes=self._shapes[members])
        return MatrixSpace(self.distances.subset(members), window, weights, self._dimensions)

    def pairs_in_reach(self) -> float:
        return len(self.weights) ** 2

    def density(self) -> Floats:
        return self._density

    def nearest_denser(self, density: Array, reach: float) -> Forest:
        ranks = denser_ranks(density)

        def search(rows: slice, block: Floats) -> tuple[Ints, Floats]:
            block[ranks >= ranks[rows, None]] = np.inf
            return block.argmin(axis=1), block.min(axis=1)

        parent, lengths = map(np.concatenate, zip(*self.distances.map_rows(search), strict=True))
        return forest_of(parent, lengths, reach)

    def medoids(self) -> Ints:
        """The least entry in each column of S = DΛK (Sheikh Fig. 4 and eq. 14). O(N³)."""
        size, masses = len(self.weights), self.weights * self.heights / self._shapes

        def search(start: int, stop: int) -> Ints:
            pulls = self._values(self.distances.block(slice(start, stop))) * masses
            felt = np.flatnonzero((pulls > _FAINT * masses[start:stop, None]).any(axis=0))
            scores, step = np.zeros_like(pulls), max(1, BLOCK_VALUES // size)
            for part in np.split(felt, range(step, len(felt), step)):
                scores += pulls[:, part] @ self.distances.block(part) ** 2
            stays = scores.min(axis=1) >= scores.diagonal(start) * (1 - 1e-9)
            return np.where(stays, np.arange(start, stop), scores.argmin(axis=1))

        return np.concatenate(map_strips(search, size, MEDOID_ROWS, "medoids"))

    def affinity(self, labels: Ints, count: int) -> Any:
        """As for vectors: Gaussians that are √2 times as wide."""
        convolved = Window(math.sqrt(2) * self.window.bandwidth)
        everyone, masses = np.arange(len(labels)), self.weights * self.heights

        def weigh(rows: slice, block: Floats) -> tuple[Ints, Ints, Floats]:
            blocks = [(everyone, self._values(block, convolved))]
            return sum_by_cluster(blocks, labels[rows], self.weights[rows], labels, masses)

        return symmetric_total(self.distances.map_rows(weigh, "affinity"), count)

    @cached_property
    def _density(self) -> Floats:
        masses = self.weights * self.heights
        strips = self.distances.map_rows(lambda _, block: self._values(block) @ masses, "density")
        return np.concatenate(strips)

    def _values(self, block: Floats, window: Window | None = None) -> Floats:
        window = window or self.window
        return profile((block / window.bandwidth) ** 2 / self._shapes, window.flat)


def denser_ranks(density: Array) -> Ints:
    """Each sample's place by falling density. Of equals, the earlier comes first."""
    return np.argsort(np.argsort(-density, kind="stable"))


def forest_of(parent: Ints, lengths: Floats, reach: float) -> Forest:
    """The finite links that are within reach."""
    kept = np.isfinite(lengths) & (lengths <= reach)
    length2 = np.where(kept, np.minimum(lengths, 1e19) ** 2, np.inf).astype(np.float32)
    return Forest(np.where(kept, parent, np.arange(len(parent))).astype(np.int32), length2)


def sum_by_cluster(
    blocks: Iterable[tuple[Ints, Floats]],
    row_labels: Ints,
    row_weights: Floats,
    labels: Ints,
    weights: Floats,
) -> tuple[Ints, Ints, Floats]:
    """Weighted sums of the blocks, which come with their columns, for each pair of clusters."""
    mine, rows = np.unique(row_labels, return_inverse=True)
    adder = (rows == np.arange(len(mine))[:, None]) * row_weights
    parts = [(columns, adder @ block * weights[columns]) for columns, block in blocks]
    theirs, columns = np.unique(labels[np.concatenate([c for c, _ in parts])], return_inverse=True)
    sums = np.array([np.bincount(columns, row) for row in np.hstack([s for _, s in parts])], float)
    a, b = np.nonzero(sums > NEGLIGIBLE)
    return mine[a], theirs[b], sums[a, b]


def symmetric_total(parts: list[tuple[Ints, Ints, Floats]], count: int) -> Any:
    """The sum of (rows, columns, values) as a symmetric sparse array."""
    from scipy import sparse

    rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
    total = sparse.csr_array((values, (rows, columns)), shape=(count, count))
    return sparse.csr_array((total + total.T) / 2)
