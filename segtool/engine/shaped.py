"""The pixels of a whole photo, each with a kernel of its own size and shape."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from segtool.arrays import Array, Floats, Ints
from segtool.engine.forest import Forest
from segtool.engine.grid import GridSpace
from segtool.engine.kernels import kernel_heights
from segtool.engine.matrix import symmetric_total
from segtool.engine.space import Window
from segtool.native import _core
from segtool.parallel import map_strips

_BLOCK = 1 << 14
_GAUSSIAN_REACH = 5
_MEDOID_CANDIDATES = 32


class _Layer(NamedTuple):
    """Kernels of about one width, so that the few wide ones do not widen every search."""

    members: Ints
    cloud: _core.Cloud
    precisions: Floats
    radius: float
    """In (x, y)."""


class ShapedCloud:
    """`VectorSpace` with `window.shapes`, for points (x, y, colour...): in float32, and O(N)."""

    def __init__(self, points: Floats, window: Window, weights: Floats | None = None) -> None:
        self.points, self.window = np.ascontiguousarray(points, np.float32), window
        self.weights = np.ones(len(points), np.float32) if weights is None else weights
        # A heavy point is felt from further away.
        gaussian = _GAUSSIAN_REACH**2 + 2 * math.log(self.weights.max() / self.weights.min())
        self._limit2 = 1 + 1e-6 if window.flat else gaussian
        assert window.shapes is not None
        self._shapes = shapes = window.shapes
        spatial = shapes if shapes.ndim == 1 else _largest_eigenvalues(shapes[:, :2, :2])
        radii = window.bandwidth * np.sqrt(spatial * self._limit2)
        levels = np.ceil(2 * np.log2(np.maximum(radii, 2)))
        groups = (np.flatnonzero(levels == level) for level in np.unique(levels))
        self._layers = [self._layer(each, float(radii[each].max())) for each in groups]

    def subset(self, members: Ints, weights: Floats) -> ShapedCloud:
        window = replace(self.window, shapes=self._shapes[members])
        return ShapedCloud(self.points[members], window, weights)

    def density(self) -> Floats:
        def strip(start: int, stop: int) -> Floats:
            return self._moments(self.points[start:stop])[:, 0].copy()

        return np.concatenate(map_strips(strip, len(self.points), _BLOCK, "density"))

    def nearest_denser(self, density: Array, reach: float) -> Forest:
        """Links have plain Euclidean lengths, so the grid's search serves."""
        columns, rows = self.points[:, :2].T.astype(np.intp)
        shape = rows.max() + 1, columns.max() + 1
        planes = np.full((self.points.shape[1] - 2, *shape), np.nan, np.float32)
        planes[:, rows, columns] = self.points[:, 2:].T
        places, heights = rows * shape[1] + columns, np.zeros(math.prod(shape), np.int32)
        heights[places] = density.astype(np.float32).view(np.int32)  # which keeps their order
        forest = GridSpace(planes, self.window).nearest_denser(heights, reach)
        parent = places.searchsorted(forest.parent[places]).astype(np.int32)
        return Forest(parent, forest.length2[places])

    def shift(self, positions: Floats) -> tuple[Floats, Floats]:
        def strip(start: int, stop: int) -> tuple[Floats, Floats]:
            return self._step(positions[start:stop])[:2]

        means, density = zip(*map_strips(strip, len(positions), _BLOCK), strict=True)
        return np.concatenate(means), np.concatenate(density)

    def medoids(self) -> Ints:
        """Of the few samples nearest to the mean, the nearest in the kernels' mean metric."""
        from scipy.spatial import cKDTree

        tree, size = cKDTree(self.points, balanced_tree=False), len(self.points)
        ranks = np.arange(1 if self._shapes.ndim == 1 else min(_MEDOID_CANDIDATES, size)) + 1

        def strip(start: int, stop: int) -> Ints:
            means, _, metrics = self._step(self.points[start:stop])
            candidates = np.column_stack([np.arange(start, stop), tree.query(means, ranks)[1]])
            steps = self.points[candidates] - means[:, None]
            costs = np.einsum("ijk,ijk->ij", steps @ metrics, steps)
            costs[:, 0] *= 1 - 1e-5  # in a tie, a sample stays where it is
            return np.asarray(candidates[np.arange(stop - start), costs.argmin(axis=1)])

        return np.concatenate(map_strips(strip, size, _BLOCK, "medoids"))

    def affinity(self, labels: Ints, count: int) -> Any:
        """Always of Gaussians. The mean of K_i * K_i and K_j * K_j stands in for K_i * K_j."""
        convolved = Window(math.sqrt(2) * self.window.bandwidth, shapes=self._shapes)
        wide = ShapedCloud(self.points, convolved, self.weights)
        layers = [(layer, labels[layer.members].astype(np.int32)) for layer in wide._layers]

        def weigh(start: int, stop: int) -> tuple[Ints, Ints, Floats]:
            points = self.points[start:stop]
            sums = (
                x.cloud.shaped_label_sums(x.precisions, x.radius, wide._limit2, points, own)
                for x, own in layers
            )
            rows, columns, values = map(np.concatenate, zip(*sums, strict=True))
            rows += start
            pairs = labels[rows].astype(np.int64) * count + columns
            pairs, which = np.unique(pairs, return_inverse=True)
            totals = np.bincount(which, values * self.weights[rows]).astype(float)
            return pairs // count, pairs % count, totals

        return symmetric_total(map_strips(weigh, len(labels), _BLOCK, "affinity"), count)

    def _layer(self, members: Ints, radius: float) -> _Layer:
        dimensions = self.points.shape[1]
        precisions = np.empty((len(members), dimensions, dimensions), np.float32)
        masses = self.weights[members].astype(np.float32)

        def invert(start: int, stop: int) -> None:
            shapes = self._shapes[members[start:stop]].astype(np.float64)
            masses[start:stop] *= kernel_heights(Window(1, shapes=shapes), len(shapes), dimensions)
            if shapes.ndim == 1:
                shapes = shapes[:, None, None] * np.eye(dimensions)
            precisions[start:stop] = np.linalg.inv(shapes) / self.window.bandwidth**2

        map_strips(invert, len(members), _BLOCK)
        return _Layer(members, _core.Cloud(self.points[members], masses), precisions, radius)

    def _step(self, positions: Floats) -> tuple[Floats, Floats, Floats]:
        """Ozertem's eq. 7, as in `VectorSpace`: the means, the densities and the mean metrics."""
        sums, (size, dimensions) = self._moments(positions), positions.shape
        density, pulls = sums[:, 0].copy(), sums[:, 1 : dimensions + 1, None]
        metrics = np.empty((size, dimensions, dimensions), np.float32)
        rows, columns = np.tril_indices(dimensions)
        metrics[:, rows, columns] = metrics[:, columns, rows] = sums[:, dimensions + 1 :]
        metrics[density == 0] = np.eye(dimensions)
        return positions + np.linalg.solve(metrics, pulls)[..., 0], density, metrics

    def _moments(self, positions: Floats) -> Floats:
        size, dimensions = positions.shape
        sums = np.zeros((size, (dimensions + 1) * (dimensions + 2) // 2), np.float32)
        for _, cloud, precisions, radius in self._layers:
            cloud.shaped_moments(
                precisions, radius, self._limit2, self.window.flat, positions, sums
            )
        return sums


def _largest_eigenvalues(matrices: Floats) -> Floats:
    """Of symmetric 2×2 matrices."""
    a, b, c = matrices[:, 0, 0], matrices[:, 0, 1], matrices[:, 1, 1]
    return np.asarray((a + c) / 2 + np.hypot((a - c) / 2, b))
