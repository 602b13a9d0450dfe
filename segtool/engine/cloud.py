"""Pixels as weighted points (x, y, colour), for the algorithms that leave the grid."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.grid import GridSpace
from segtool.engine.space import Window
from segtool.native import _core
from segtool.parallel import map_strips

_BLOCK = 8192


def pixel_points(planes: Floats) -> Floats:
    """A row (x, y, colour...) for each pixel that has data, in raster order."""
    channels, height, width = planes.shape
    points = np.empty((height, width, channels + 2), np.float32)
    points[..., 0], points[..., 1] = np.arange(width), np.arange(height)[:, None]
    for channel, plane in enumerate(planes, start=2):
        points[..., channel] = plane
    missing = np.isnan(planes[0])
    return points[~missing] if missing.any() else points.reshape(height * width, -1)


class CloudSpace:
    """The Gaussian window ends 3σ away in (x, y); the flat one is a ball in all dimensions."""

    def __init__(self, points: Floats, window: Window, weights: Floats | None = None) -> None:
        self.points, self.window = points, window
        self.weights = np.ones(len(points), np.float32) if weights is None else weights
        self._cloud = _core.Cloud(points, self.weights)

    def subset(self, members: Ints, weights: Floats) -> CloudSpace:
        points = self.points.take(members, axis=0)
        return CloudSpace(points, self.window, weights.astype(np.float32))

    def shift(self, positions: Floats) -> tuple[Floats, Floats]:
        means, density = np.empty_like(positions), np.empty(len(positions), np.float32)

        def step(start: int, stop: int) -> None:
            part, window = slice(start, stop), self.window
            self._cloud.shift(
                window.bandwidth, window.flat, positions[part], means[part], density[part]
            )

        map_strips(step, len(positions), _BLOCK)
        return means, density

    def medoids(self) -> Ints:
        """In Euclidean space the medoid is the sample nearest to the mean (Vedaldi §3)."""
        means, _ = self.shift(self.points)
        found = np.empty(len(means), np.int32)

        def search(start: int, stop: int) -> None:
            steps = means[start:stop] - self.points[start:stop]
            no_further = np.einsum("ij,ij->i", steps, steps)
            self._cloud.nearest(np.column_stack([means[start:stop], no_further]), found[start:stop])

        map_strips(search, len(found), _BLOCK)
        return found

    def affinity(self, labels: Ints, count: int) -> Any:
        from scipy import sparse

        labels = labels.astype(np.int32, copy=False)
        cloud_labels = np.pad(labels[self._cloud.order()], (0, _core.Cloud.padding))
        order = np.argsort(labels, kind="stable")
        convolved = math.sqrt(2) * self.window.bandwidth

        def weigh(start: int, stop: int) -> tuple[Ints, Ints, Floats]:
            part = order[start:stop]
            points = self.points.take(part, axis=0)
            return self._cloud.affinity(convolved, points, labels[part], cloud_labels, count)

        parts = map_strips(weigh, len(order), _BLOCK, "affinity")
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((values, (rows, columns)), shape=(count, count))


class WholeCloud(CloudSpace):
    """All the pixels of an image. The step from their own places is quicker on the grid."""

    def __init__(self, grid: GridSpace) -> None:
        super().__init__(pixel_points(grid.planes), grid.window)
        self._grid = grid

    def shift(self, positions: Floats) -> tuple[Floats, Floats]:
        return self._grid.means() if positions is self.points else super().shift(positions)
