"""What a detector's models are fitted to, given the true objects."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.features.filters import distance_transform
from segtool.graph.label_maps import borders, group_maxima
from segtool.graph.region_graph import RegionGraph
from segtool.segmentation.counting.candidates import Candidates


def density_targets(truth: Ints, spacing: tuple[float, ...]) -> Floats:
    """Map whether each sample is in an object, and its distance to the border over the greatest."""
    inner = np.ones(truth.shape, bool)
    inner.flat[np.concatenate(borders(truth + 1))] = False
    depth = np.ones(truth.shape) if inner.all() else distance_transform(inner, spacing)
    depth = (depth + min(spacing) / 2) * (truth > 0)
    deepest = group_maxima(depth.ravel(), truth.ravel()).clip(1e-6)
    return np.array([truth > 0, depth / deepest[truth]], np.float32)


def bin_middles(truth: Ints, bins: Sequence[int]) -> Ints:
    """Take the label at the middle of each bin of `block_means`."""
    middles = (
        np.arange(n // 2, length + n // 2, n).clip(max=length - 1)
        for n, length in zip(bins, truth.shape, strict=True)
    )
    return np.asarray(truth[np.ix_(*middles)])


def matches(found: Candidates, truth: Ints) -> Ints:
    """Test whether each candidate overlaps an object by more than half of their union."""
    leaves, areas = found.hierarchy.leaves, np.bincount(truth.ravel()).tolist()
    both = (found.basins > 0) & (truth > 0)
    links = np.column_stack([found.basins[both] - 1, truth[both] + leaves])
    overlaps = RegionGraph.of_links(np.empty(0), links)
    shared: list[dict[int, float]] = [{} for _ in range(leaves)]
    for (basin, other), area in zip(overlaps.pairs.tolist(), overlaps.lengths, strict=True):
        shared[basin][other - leaves] = area
    for a, b in found.hierarchy.dendrogram().tolist():
        shared.append(shared[a] | {x: n + shared[a].get(x, 0) for x, n in shared[b].items()})
    return np.array(
        [
            any(3 * n > size + areas[x] for x, n in own.items())
            for own, size in zip(shared, found.sizes.tolist(), strict=True)
        ]
    )
