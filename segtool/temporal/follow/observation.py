"""One frame within a window: its leaves, and what is measured of each."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Floats
from segtool.features.lab import rgb_to_lab
from segtool.graph.label_maps import borders, distinct_pairs, region_means
from segtool.graph.random_walk import random_walk
from segtool.graph.region_graph import RegionGraph
from segtool.segmentation.superpixels import SuperpixelSettings, fine_segments
from segtool.temporal.follow.crop import Crop

# The widths of the voting kernel: in Lab, where shading makes lightness count half, and in the
# logarithm of the gradient.
_COLOUR_WIDTHS, _TEXTURE_WIDTH = np.array([10, 5, 5], np.float32), 0.5
# How many pixels of area a pixel of border between like leaves is worth in smoothing.
_SMOOTHING = 12


class CropFeatures(NamedTuple):
    """What stays the same for one object."""

    gain: float
    """Multiplies Lab, so that faint footage has the contrast of a photo."""
    network: Callable[[Bytes], Floats] | None
    """Gives rows × columns × features for a picture."""

    def planes(self, picture: Bytes) -> Floats:
        return rgb_to_lab(picture, self.gain)


class Observation:
    """Arrays have a row for each leaf, and lengths are in working pixels."""

    def __init__(self, window: Crop, frame: Bytes, extractor: CropFeatures) -> None:
        self.window, self._frame, self._network = window, frame, extractor.network
        self.planes = extractor.planes(window.crop(frame))
        self.leaves = fine_segments(self.planes, SuperpixelSettings())
        slopes = (cv2.Sobel(self.planes[0], -1, x, 1 - x, scale=1 / 8) for x in (0, 1))
        texture = np.log1p(cv2.blur(cv2.magnitude(*slopes), (5, 5)))
        places = np.indices(window.shape, np.float32)
        self.areas, means = region_means(self.leaves, np.array([*self.planes, texture, *places]))
        colours = means[:, :3] / _COLOUR_WIDTHS
        self.descriptors: Floats = np.column_stack([colours, means[:, 3] / _TEXTURE_WIDTH])
        """Colour and texture, in widths of the kernel."""
        self.places: Floats = means[:, 4:]

        first, second = (self.leaves.take(side) - 1 for side in borders(self.leaves))
        self.pairs, which = distinct_pairs(first, second)
        self._links = _SMOOTHING * np.bincount(which) / (1 + self._gaps2(colours))
        self._patches: Floats | None = None

    @property
    def patches(self) -> Floats | None:
        """The network's features, of length 1. They come last, when every thread is free."""
        if self._network and self._patches is None:
            patches = self._network(np.ascontiguousarray(self._frame[self.window.box]))
            self._patches = patches / np.linalg.norm(patches, axis=2, keepdims=True)
        return self._patches

    def means(self, *maps: Array) -> Floats:
        """A row for each map."""
        return region_means(self.leaves, np.array(maps, np.float32))[1].T

    def painted(self, values: Array) -> Floats:
        return np.asarray(np.append(0, values).astype(np.float32).take(self.leaves))

    def offsets(self, shares: Floats) -> tuple[Floats, Floats, float]:
        """Relative to an object that has these shares of the leaves: their places, their areas of
        object and of background, and the unit of length, which is the root of its area."""
        areas = self.areas[:, None] * np.column_stack([shares, 1 - shares])
        total = float(areas[:, 0].sum()) + 1
        centre = areas[:, 0] @ self.places / total
        return (self.places - centre) / total**0.5, areas / total, total**0.5

    def smoothed(self, values: Floats, motion: Floats | None = None) -> Floats:
        """Each column averaged over a random walk that changes of colour and motion hold up."""
        weights = self._links if motion is None else self._links / (1 + self._gaps2(motion))
        return random_walk(
            RegionGraph(self.areas, self.pairs, weights), weights, self.areas, values
        )

    def _gaps2(self, values: Floats) -> Floats:
        return np.asarray(np.square(values[self.pairs[:, 0]] - values[self.pairs[:, 1]]).sum(1))
