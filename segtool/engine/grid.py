"""Pixels or voxels on their grid: d² = ‖spacing · Δindex‖² + ‖Δcolour‖²."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.forest import Forest, squared
from segtool.engine.space import Window
from segtool.frozen import Frozen
from segtool.native import _core
from segtool.parallel import map_strips, map_threads

# Multiples of 4, as the density loop needs. In a volume each strip copies margins from many slices.
_STRIP_ROWS, _VOLUME_STRIP_ROWS = 16, 64

_geometry = lru_cache(16)(_core.Grid)


class GridSpace(Frozen):
    """Samples are the pixels in raster order. Those without data (NaN) stay roots of their own."""

    planes: Floats
    """float32 channels, then any number of axes; already weighted against position."""
    window: Window
    spacing: tuple[float, ...] | None = None
    """The length of a step along each axis, in the bandwidth's unit; 1 by default."""

    def density(self) -> Ints:
        """Summed over a box of half-width ⌈3σ / spacing⌉, in fixed point."""
        planes, grid = self._native()
        density = np.zeros(planes[0].size, np.int32)

        def add(strip: tuple[int, int, int]) -> None:
            grid.density(planes, self.window.bandwidth, self.window.flat, *strip, density)

        map_threads(add, _strips(planes), "density")
        return density

    @property
    def density_unit(self) -> int:
        """What a pixel adds to its own density."""
        return 1 << self._native()[1].fixed_point_bits(self.window.bandwidth, self.window.flat)

    def means(self) -> tuple[Floats, Floats]:
        """A first step of mean shift from each pixel with data, for `CloudSpace`. 2-D only."""
        channels, height, width = self.planes.shape
        means = np.empty((height * width, channels + 2), np.float32)
        density = np.empty(height * width, np.float32)

        def average(top: int, bottom: int) -> None:
            bandwidth, flat = self.window.bandwidth, self.window.flat
            _core.grid_means(self.planes, bandwidth, flat, top, bottom, means, density)

        map_strips(average, height, _STRIP_ROWS, "means")
        missing = np.isnan(self.planes[0]).ravel()
        return (means[~missing], density[~missing]) if missing.any() else (means, density)

    def nearest_denser(self, density: Ints, reach: float, half_width: float = math.inf) -> Forest:
        """With `half_width`, a parent also lies at most that far away along the last two axes."""
        planes, grid = self._native()
        parent, length2 = np.empty(len(density), np.int32), np.empty(len(density), np.float32)

        def link(strip: tuple[int, int, int]) -> None:
            grid.parents(planes, density, squared(reach), half_width, *strip, parent, length2)

        map_threads(link, _strips(planes), "links")
        return Forest(parent, length2)

    def _native(self) -> tuple[Floats, _core.Grid]:
        planes = np.ascontiguousarray(self.planes, np.float32)
        spacing = tuple(self.spacing or (1.0,) * (planes.ndim - 1))
        if len(spacing) != planes.ndim - 1 or not min(spacing) > 0:
            raise ValueError(f"spacing {spacing} does not fit a grid of shape {planes.shape[1:]}")
        if planes.ndim == 2:
            planes, spacing = planes[:, None], spacing * 2
        return planes, _geometry(planes.shape[1:], spacing)


def _strips(planes: Floats) -> list[tuple[int, int, int]]:
    """The slice, first row and end of each piece of work."""
    height, rows = planes.shape[-2], _STRIP_ROWS if planes.ndim == 3 else _VOLUME_STRIP_ROWS
    slices = range(math.prod(planes.shape[1:-2]))
    return [(z, top, min(top + rows, height)) for z in slices for top in range(0, height, rows)]
