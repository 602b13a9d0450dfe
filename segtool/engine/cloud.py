"""Pixels as weighted points (x, y, colour), for the algorithms that leave the grid."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.engine.grid import GridSpace
from segtool.engine.space import Window
from segtool.native import _core
from segtool.parallel import map_strips

_BLOCK = 8192
# With this share of the samples changed, hardly a window is without one.
_CHANGED_ALL_OVER = 0.1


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
        self._restless = np.arange(len(points))

    def subset(self, members: Ints, weights: Floats) -> CloudSpace:
        """The modes of a pass. Those with no change in their window will be their own medoids."""
        part = CloudSpace(
            self.points.take(members, axis=0), self.window, weights.astype(np.float32)
        )
        changed = np.ones(len(self.points), bool)
        changed[members] = part.weights != self.weights.take(members)
        if changed.mean() < _CHANGED_ALL_OVER:
            radius = self.window.bandwidth * (1 if self.window.flat else 3)
            part._restless = np.flatnonzero(_near(self.points, changed, radius).take(members))
        return part

    def shift(self, positions: Floats) -> tuple[Floats, Floats]:
        means, density = np.empty_like(positions), np.empty(len(positions), np.float32)

        def step(start: int, stop: int) -> None:
            parts = (each[start:stop] for each in (positions, means, density))
            self._cloud.shift(self.window.bandwidth, self.window.flat, *parts)

        map_strips(step, len(positions), _block_size(len(positions)))
        return means, density

    def medoids(self) -> Ints:
        """In Euclidean space the medoid is the sample nearest to the mean (Vedaldi §3)."""
        medoids = np.arange(len(self.points), dtype=np.int32)

        def search(start: int, stop: int) -> None:
            part = self._restless[start:stop]
            points = self.points.take(part, axis=0)
            medoids[part] = self._nearest(self.shift(points)[0], points)

        map_strips(search, len(self._restless), _block_size(len(self._restless)))
        return medoids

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

    def _nearest(self, means: Floats, origins: Floats) -> Ints:
        found = np.empty(len(means), np.int32)
        self._cloud.nearest(means, origins, found)
        return found


class WholeCloud(CloudSpace):
    """All the pixels of an image. The step from their own places is quicker on the grid."""

    def __init__(self, grid: GridSpace) -> None:
        super().__init__(pixel_points(grid.planes), grid.window)
        self._grid = grid

    def shift(self, positions: Floats) -> tuple[Floats, Floats]:
        return self._grid.means() if positions is self.points else super().shift(positions)

    def medoids(self) -> Ints:
        means, _ = self._grid.means()

        def search(start: int, stop: int) -> Ints:
            return self._nearest(means[start:stop], self.points[start:stop])

        return np.concatenate(map_strips(search, len(means), _BLOCK))


def _block_size(count: int) -> int:
    """An even number of equal blocks, unless the work is less than starting a thread."""
    return (
        count if count < _BLOCK // 4 else math.ceil(count / (2 * math.ceil(count / (2 * _BLOCK))))
    )


def _near(points: Floats, marked: Mask, radius: float) -> Mask:
    """All the points within `radius` of a marked one in (x, y), and some that are further."""
    columns, rows = (points[:, :2].T * (1 / max(radius / 2, 1))).astype(np.int32, order="C") + 2
    width = int(columns.max()) + 3
    cells = rows * width + columns
    grid = np.zeros((int(rows.max()) + 3) * width, bool)
    grid[cells[marked]] = True
    for step in (1, 1, width, width):
        grid[step:] |= grid[:-step]
        grid[:-step] |= grid[step:]
    return np.asarray(grid.take(cells))
