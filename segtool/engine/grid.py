"""Pixels on their grid: d² = Δx² + Δy² + ‖Δcolour‖²."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.forest import Forest, squared
from segtool.engine.space import Window
from segtool.native import _core
from segtool.parallel import map_strips

_STRIP_ROWS = 16


@dataclass(frozen=True)
class GridSpace:
    """Samples are the pixels in raster order. Those without data (NaN) stay roots of their own."""

    planes: Floats
    """C×H×W float32, already weighted against position."""
    window: Window

    def density(self) -> Ints:
        """Summed over a square of half-width ⌈3σ⌉, in fixed point."""
        density = np.zeros(self.planes[0].size, np.int32)

        def add(top: int, bottom: int) -> None:
            bandwidth, flat = self.window.bandwidth, self.window.flat
            _core.grid_density(self.planes, bandwidth, flat, top, bottom, density)

        map_strips(add, self.planes.shape[1], _STRIP_ROWS, "density")
        return density

    def means(self) -> tuple[Floats, Floats]:
        """A first step of mean shift from each pixel that has data, as `CloudSpace` takes it."""
        channels, height, width = self.planes.shape
        means = np.empty((height * width, channels + 2), np.float32)
        density = np.empty(height * width, np.float32)

        def average(top: int, bottom: int) -> None:
            bandwidth, flat = self.window.bandwidth, self.window.flat
            _core.grid_means(self.planes, bandwidth, flat, top, bottom, means, density)

        map_strips(average, height, _STRIP_ROWS, "means")
        missing = np.isnan(self.planes[0]).ravel()
        return (means[~missing], density[~missing]) if missing.any() else (means, density)

    def nearest_denser(self, density: Ints, reach: float) -> Forest:
        parent, length2 = np.empty(len(density), np.int32), np.empty(len(density), np.float32)

        def link(top: int, bottom: int) -> None:
            _core.grid_parents(self.planes, density, squared(reach), top, bottom, parent, length2)

        map_strips(link, self.planes.shape[1], _STRIP_ROWS, "links")
        return Forest(parent, length2)
