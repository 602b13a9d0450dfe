"""A method's clusters of pixels or voxels, as the merges need them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.space import AffinitySpace
from segtool.features.lab import lab_planes
from segtool.frozen import Frozen
from segtool.graph.agglomeration import agglomerate
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.label_maps import border_maxima, group_maxima, neighbours
from segtool.graph.region_graph import RegionGraph
from segtool.merge.clusters import merge_clusters
from segtool.merge.ward import Ward
from segtool.segmentation.pixel_samples import PixelSamples

Modes = tuple[Ints, Floats]
"""Mean shift's label map, and the mode of each of its labels."""


class PixelClusters(Frozen):
    """Only regions that touch may merge, unless the clusters are raw."""

    samples: PixelSamples
    leaves: Ints
    modes: Modes | None = None
    # A photo's merges lie so close together that the widest gap of all precedes the first.
    most_natural = 100

    @property
    def count(self) -> int:
        return int(self.leaves.max())

    @property
    def bandwidth(self) -> float:
        return self.samples.window.bandwidth

    @property
    def wanted(self) -> int | None:
        first = (self.samples.parameters.segments or [None])[0]
        return min(first, self.count) if isinstance(first, int) else None

    def merged(self) -> Hierarchy:
        """Build the hierarchy that the parameters ask for, or else that of the usual merge."""
        parameters = self.samples.parameters
        if not parameters.colour_classes:
            return merge_clusters(self, parameters.merge_to_cut)
        # Colour classes lie all over the picture, so any two may merge.
        pairs = np.column_stack(np.triu_indices(self.count, 1)).astype(np.int32)
        return agglomerate(replace(self.graph(), pairs=pairs, lengths=np.ones(len(pairs))), Ward())

    def graph(self) -> RegionGraph:
        samples = self.samples
        return RegionGraph.of_label_map(self.leaves, samples.spacing, features=samples.planes)

    def affinity(self) -> tuple[Any, Ints | None]:
        samples = self.samples
        uniform = samples.window.shapes is None
        space: AffinitySpace = samples.cloud() if uniform else samples.vectors[0]
        affinity = space.affinity(samples.with_data(self.leaves) - 1, self.count)
        return affinity, None if samples.parameters.raw else neighbours(self.leaves)

    def mode_distances(self) -> tuple[Ints, Floats]:
        # A region's mode is its densest pixel, or the point to which mean shift took that pixel.
        samples, regions = self.samples, self.samples.with_data(self.leaves)
        order = np.lexsort([samples.with_data(samples.density()), regions])
        densest = order[np.bincount(regions).cumsum()[1:] - 1]
        if self.modes is None:
            peaks = samples.points[densest]
        else:
            peaks = self.modes[1][samples.with_data(self.modes[0])[densest] - 1]
        pairs = neighbours(self.leaves)
        return pairs, np.linalg.norm(peaks[pairs[:, 0]] - peaks[pairs[:, 1]], axis=1)

    def saddles(self) -> tuple[Floats, Ints, Floats]:
        heights = np.log(np.maximum(self.samples.density().ravel(), 1e-300))
        colours = self.samples.planes.reshape(len(self.samples.planes), -1)

        def level(first: Ints, second: Ints) -> Floats:
            # The log density half way in colour between two pixels, under a Gaussian window.
            gaps2 = ((colours[:, first] - colours[:, second]) ** 2).sum(axis=0)
            lower = np.minimum(heights[first], heights[second])
            return np.asarray(lower - gaps2 / (8 * self.bandwidth**2))

        return group_maxima(heights, self.leaves.ravel())[1:], *border_maxima(self.leaves, level)


def merge_by_contrast(clusters: PixelClusters) -> Hierarchy:
    """Build the contrast hierarchy of a picture, or the contrast-to-noise one of a volume."""
    planes, spacing = lab_planes(clusters.samples.pixels), clusters.samples.spacing
    if clusters.leaves.ndim > 2:
        from segtool.segmentation.volumes import VOLUMES, smoothed, volume_hierarchy

        return volume_hierarchy(clusters.leaves, smoothed(planes, spacing, VOLUMES.smooth), spacing)
    from segtool.segmentation.contrast import contrast_hierarchy

    return contrast_hierarchy(clusters.leaves, planes)
