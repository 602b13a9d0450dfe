"""The superpixels (leaves) of a crop of one frame: their region graph and their features."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Bytes, Floats
from segtool.features.lab import rgb_to_lab
from segtool.graph.random_walk import random_walk
from segtool.graph.region_graph import RegionGraph
from segtool.segmentation.superpixels import SuperpixelSettings, fine_segments
from segtool.temporal.follow.constants import FOLLOWING
from segtool.temporal.follow.crop import Crop

PatchExtractor = Callable[[Bytes], Floats]
"""Computes rows × columns × features for a picture."""


class CropFeatures(NamedTuple):
    """The feature extractors of one object."""

    gain: float
    """Multiplies Lab, so that faint footage has the contrast of a photo."""
    network: PatchExtractor | None

    def planes(self, picture: Bytes) -> Floats:
        return rgb_to_lab(picture, self.gain)


class Observation:
    """A crop of one frame. Arrays have a row for each leaf, and lengths are in working pixels."""

    def __init__(self, crop: Crop, frame: Bytes, extractor: CropFeatures) -> None:
        self.crop, self._frame, self._network = crop, frame, extractor.network
        self.planes = extractor.planes(crop.extract(frame))
        slopes = (cv2.Sobel(self.planes[0], -1, x, 1 - x, scale=1 / 8) for x in (0, 1))
        texture = np.log1p(cv2.blur(cv2.magnitude(*slopes), (5, 5)))
        self.graph = RegionGraph.of_label_map(
            fine_segments(self.planes, SuperpixelSettings()),
            appearance=np.array([*self.planes, texture]),
            position=np.indices(crop.shape, np.float32),
        )
        bandwidths = *FOLLOWING.colour_bandwidths, FOLLOWING.texture_bandwidth
        self.descriptors: Floats = self.graph.means("appearance") / bandwidths
        """Colour and texture, in bandwidths."""
        self._patches: Floats | None = None

    @property
    def patches(self) -> Floats | None:
        """The network's unit features. Computed on first use, when every thread is free."""
        if self._network and self._patches is None:
            patches = self._network(np.ascontiguousarray(self._frame[self.crop.box]))
            self._patches = patches / np.linalg.norm(patches, axis=2, keepdims=True)
        return self._patches

    def relative_to_object(self, shares: Floats) -> tuple[Floats, Floats, float]:
        """Normalise the leaves by the centroid and area of an object that has these shares of them.

        Gives their offsets, their areas of object and of background, and the unit of length,
        which is the square root of the object's area.
        """
        areas = self.graph.sizes[:, None] * np.column_stack([shares, 1 - shares])
        positions, total = self.graph.means("position"), float(areas[:, 0].sum()) + 1
        centre = areas[:, 0] @ positions / total
        return (positions - centre) / total**0.5, areas / total, total**0.5

    def smoothed(self, values: Floats, motion: Floats | None = None) -> Floats:
        """Smooth each column by a random walk, which differences of colour and motion impede."""
        weights = FOLLOWING.smoothing * self.graph.lengths
        for cue in (self.descriptors[:, :3], motion):
            if cue is not None:
                weights /= 1 + np.square(self.graph.differences(cue)).sum(axis=1)
        return random_walk(self.graph, weights, self.graph.sizes, values)
