"""An image's pixels as the engine's samples. Each form is built when it is first needed."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from segtool.arrays import Array, Floats, Ints
from segtool.engine.cloud import WholeCloud, pixel_points
from segtool.engine.grid import GridSpace
from segtool.engine.space import Clusters, MeanSpace, Window
from segtool.features.bins import binned
from segtool.features.lab import lab_planes
from segtool.frozen import Frozen
from segtool.io.pixels import Pixels
from segtool.parameters.image import ImageParameters

if TYPE_CHECKING:
    from segtool.engine.shaped import ShapedCloud
    from segtool.engine.vectors import VectorSpace

MOST_EXACT_KERNELS = 32_768
_USUAL_BANDWIDTH = 5
# Colours this many bandwidths apart count as one, which spares nearly all the work.
_COLOUR_CELL = 1 / 3


class PixelSamples(Frozen):
    pixels: Pixels
    parameters: ImageParameters

    @property
    def spacing(self) -> tuple[float, ...]:
        """The step along each axis, the shortest being 1. A picture's pixels count as square."""
        axes = self.pixels.values.ndim - 1
        sizes = (axes > 2 and self.pixels.spacing) or (1.0,) * axes
        return tuple(round(size / min(sizes), 6) for size in sizes)

    @cached_property
    def planes(self) -> Floats:
        ratio, smooth = self.parameters.ratio, self.parameters.smooth
        sigmas = tuple((smooth or 0) / step for step in self.spacing)
        return lab_planes(self.pixels, 1 if ratio is None else ratio, sigmas)

    @cached_property
    def points(self) -> Floats:
        """What the method clusters: a row for each pixel that has data."""
        return pixel_points(self.planes)[:, 0 if self.parameters.uses_position else 2 :]

    @cached_property
    def window(self) -> Window:
        bandwidth, flat = self.parameters.bandwidth, self.parameters.window == "flat"
        if not isinstance(bandwidth, str):
            return Window(bandwidth or _USUAL_BANDWIDTH, flat)
        from segtool.engine.bandwidths import choose_photo_window, choose_window

        if self.many_kernels:
            return choose_photo_window(self.points, bandwidth, flat)
        return choose_window(self.points.astype(np.float64), bandwidth, flat)

    @property
    def many_kernels(self) -> bool:
        """Whether each pixel gets a kernel of its own, and they are too many for `VectorSpace`."""
        values, valid = self.pixels.values, self.pixels.valid
        size = values[..., 0].size if valid is None else int(np.count_nonzero(valid))
        return self.parameters.bandwidth in ("knn", "anisotropic") and size > MOST_EXACT_KERNELS

    @property
    def on_grid(self) -> bool:
        """Whether the method can use the loops for pixels."""
        return self.parameters.uses_position and self.window.shapes is None

    @property
    def grid(self) -> GridSpace:
        return GridSpace(self.planes, Window(self.window.bandwidth, self.window.flat), self.spacing)

    @cached_property
    def vectors(self) -> tuple[VectorSpace | ShapedCloud, Ints]:
        """The space for what is not `on_grid`, and the sample of each pixel that has data."""
        from segtool.engine.shaped import ShapedCloud
        from segtool.engine.vectors import VectorSpace

        if self.many_kernels:
            return ShapedCloud(self.points, self.window), np.arange(len(self.points))
        if self.window.shapes is not None:
            points = self.points.astype(np.float64)
            return VectorSpace(points, self.window), np.arange(len(points))
        colours, counts, cells = binned(self.points, _COLOUR_CELL * self.window.bandwidth)
        return VectorSpace(colours, self.window, counts), cells

    def cloud(self) -> WholeCloud:
        return WholeCloud(self.grid)

    def as_points(self) -> tuple[MeanSpace, Ints | slice]:
        """Build the space for methods that leave the grid, and index each pixel's sample in it."""
        return (self.cloud(), slice(None)) if self.on_grid else self.vectors

    def density(self) -> Floats:
        """Estimate the density at each pixel. It is zero where there is no data."""
        shape = self.planes.shape[1:]
        if self.on_grid:
            return self.grid.density().reshape(shape).astype(np.float64)
        space, sample_of_pixel = self.vectors
        density = np.zeros(shape)
        density[~np.isnan(self.planes[0])] = space.density()[sample_of_pixel]
        return density

    def forget(self) -> None:
        """Free the forms built so far."""
        for name in ("planes", "points", "vectors"):
            self.__dict__.pop(name, None)

    def with_data(self, picture: Array) -> Array:
        """Select the values of an H×W picture at the pixels that have data."""
        return picture.ravel() if self.pixels.valid is None else picture[self.pixels.valid]

    def label_map(self, labels: Ints) -> Ints:
        """Make a label map from the clusters of the pixels that have data."""
        shape, valid = self.pixels.values.shape[:2], self.pixels.valid
        if valid is None:
            return np.add(labels, 1, dtype=np.int32).reshape(shape)
        picture = np.zeros(shape, np.int32)
        picture[valid] = labels + 1
        return picture

    def grid_label_map(self, found: Clusters) -> Ints:
        """Make a label map from the grid's clusters, dropping those of pixels without data."""
        labels, valid = found.labels.reshape(self.pixels.values.shape[:-1]), self.pixels.valid
        if valid is None:
            labels += 1  # in place: on a large image a copy would set the peak of memory
            return labels
        real = valid.ravel()[found.roots]
        return np.asarray((real.cumsum(dtype=np.int32) * real)[labels])
