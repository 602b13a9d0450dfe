"""How a model sees a picture: its scale, its normalisation, and any features beyond the usual."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats
from segtool.features.network import Network
from segtool.features.scale import block_means
from segtool.io.pixels import Pixels, preview
from segtool.segmentation.teaching.constants import DESCRIPTORS
from segtool.segmentation.teaching.descriptors import (
    Normalisation,
    Segments,
    Spacing,
    Statistics,
    describe,
    feature_count,
    sampled,
)
from segtool.segmentation.teaching.examples import Window
from segtool.segmentation.teaching.values import ValueScale


class Seen(NamedTuple):
    """A window's segments, and the features that no normalisation touches."""

    segments: Segments
    whole: Statistics
    places: Floats
    """Axes × segments: the centroids, as shares of the whole picture's sides."""
    embedded: Floats
    """Features × segments, from a pretrained network; there may be none."""


@dataclass(frozen=True)
class View:
    values: ValueScale
    axes: int
    binning: int = 1
    normalisation: Normalisation = "exposure"
    position: bool = False
    embedding: int = 0
    """The number of features from a pretrained network."""

    @property
    def feature_count(self) -> int:
        return feature_count(self.values.plane_count) + self.embedding + self.axes * self.position

    def bins(self, spacing: Spacing) -> list[int]:
        return [max(1, round(self.binning / step)) for step in spacing]

    def binned(self, planes: Floats, spacing: Spacing) -> tuple[Floats, Spacing]:
        """Average over bins, which lack data only if all their samples do."""
        bins, missing = self.bins(spacing), np.isnan(planes[:1])
        if max(bins) > 1:
            planes = block_means(planes, bins)
            if missing.any():
                planes[:, block_means(missing.astype(np.float32), bins)[0] > 0.9999] = np.nan
        steps = np.multiply(spacing, bins)
        return planes, tuple((steps / steps.min()).tolist())

    def statistics(
        self, probes: Sequence[Pixels], spacing: Spacing, exposure: float = 1
    ) -> Statistics:
        small = [self.binned(self.values.planes(x, exposure), spacing) for x in probes]
        return Statistics.of((planes for planes, _ in small), small[0][1])

    def patches(self, pixels: Pixels, network: Network) -> Floats:
        """Run the network on a picture, for features × rows × columns."""
        picture = preview(pixels)
        count = picture[..., 0].size / (DESCRIPTORS.patch * self.binning) ** 2
        return np.moveaxis(network.patches(picture, max(4, round(count))), -1, 0).copy()

    def see(
        self,
        planes: Floats,
        spacing: Spacing,
        whole: Statistics,
        window: Window,
        shape: Sequence[int],
        patches: Floats | None = None,
    ) -> Seen:
        """Describe the planes of a `window` of a picture of that `shape`."""
        segments = describe(*self.binned(planes, spacing), whole)
        inside = (segments.centroids.T + 0.5) * self.bins(spacing)
        places = ((inside + [axis.start for axis in window]) / shape).T
        embedded = np.empty((0, segments.graph.count), np.float32)
        if patches is not None:
            cells = (inside / planes.shape[1:] * patches.shape[1:] - 0.5).T
            embedded = sampled(patches, cells)
        return Seen(segments, whole, places, embedded)

    def features(self, seen: Seen) -> Floats:
        own = seen.segments.features(seen.whole, self.normalisation)
        parts = own, seen.embedded, seen.places[: self.axes * self.position]
        return np.concatenate(parts, dtype=np.float32)

    def glance(self, pixels: Pixels, spacing: Spacing, whole: Statistics) -> Floats:
        """Compute the features of a window alone, for a view without network or position."""
        small = self.binned(self.values.planes(pixels), spacing)
        return describe(*small, whole).features(whole, self.normalisation)
