"""The region graph of a picture. Only regions that touch may meet, unless the clusters are raw."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.space import AffinitySpace
from segtool.features.lab import lab_planes
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.label_maps import borders, distinct_pairs, neighbours, region_means
from segtool.merge.ward import ward_hierarchy
from segtool.registry import resolve
from segtool.registry.merges import MERGES
from segtool.segmentation.pixel_samples import PixelSamples

Modes = tuple[Ints, Floats]
"""Mean shift's label map, and the mode of each of its labels."""

_NATURAL_SHARE = 0.01


@dataclass(frozen=True)
class PixelGraph:
    samples: PixelSamples
    leaves: Ints
    modes: Modes | None = None
    # A photo's merges lie so close together that the widest range of all precedes the first.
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
        """The hierarchy that the parameters ask for, or `contrast` if they ask for none."""
        parameters = self.samples.parameters
        if self.count <= 1:
            return Hierarchy.flat(self.count)
        if parameters.colour_classes:
            return _merge_classes(self)
        name = "contrast" if parameters.merge == "none" else parameters.merge
        hierarchy: Hierarchy = resolve(MERGES[name].function)(self)
        return hierarchy

    def affinity(self) -> tuple[Any, Ints | None]:
        samples = self.samples
        uniform = samples.window.shapes is None
        space: AffinitySpace = samples.cloud() if uniform else samples.vectors[0]
        affinity = space.affinity(samples.with_data(self.leaves) - 1, self.count)
        return affinity, None if samples.parameters.raw else neighbours(self.leaves)

    def mode_distances(self) -> tuple[Ints, Floats]:
        """A region's mode is its densest pixel, or that to which mean shift took this pixel."""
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
        regions = self.leaves.ravel()
        peaks = np.full(self.count + 1, -np.inf)
        np.maximum.at(peaks, regions, heights)

        # Between two pixels lies a gap in colour, half way across which the window has fallen off.
        first, second = borders(self.leaves)
        colours = self.samples.planes.reshape(len(self.samples.planes), -1)
        gaps2 = ((colours[:, first] - colours[:, second]) ** 2).sum(axis=0)
        levels = np.minimum(heights[first], heights[second]) - gaps2 / (8 * self.bandwidth**2)
        pairs, which = distinct_pairs(regions[first] - 1, regions[second] - 1)
        saddles = np.full(len(pairs), -np.inf)
        np.maximum.at(saddles, which, levels)
        return peaks[1:], pairs, saddles


def merge_by_contrast(graph: PixelGraph) -> Hierarchy:
    if graph.leaves.ndim > 2:
        from segtool.segmentation.volumes import TUNED, smoothed, volume_hierarchy

        spacing = graph.samples.spacing
        planes = smoothed(lab_planes(graph.samples.pixels), spacing, TUNED.smooth)
        return volume_hierarchy(graph.leaves, planes, spacing)
    from segtool.segmentation.contrast import contrast_hierarchy

    return contrast_hierarchy(graph.leaves, lab_planes(graph.samples.pixels))


def merge_by_ward(graph: PixelGraph) -> Hierarchy:
    """By mean colour alone, which is quick. Heights are shares of the variance between leaves."""
    areas, means = region_means(graph.leaves, graph.samples.planes)
    tree = ward_hierarchy(means, areas, neighbours(graph.leaves))
    total = areas @ np.square(means - np.average(means, 0, areas)).sum(axis=1)
    return replace(tree, heights=tree.heights / max(total, 1e-6)).natural_at(_NATURAL_SHARE)


def _merge_classes(graph: PixelGraph) -> Hierarchy:
    """Colour classes lie all over the picture, so any two may meet."""
    areas, means = region_means(graph.leaves, graph.samples.planes)
    return ward_hierarchy(means, areas, np.column_stack(np.triu_indices(len(areas), 1)))
