"""The method `auto`: the basins of a nearest-neighbour density that chance does not explain."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from segtool.engine.basins import (
    FEWEST_MEASURED_VALUES,
    coarse_dimensions,
    default_neighbours,
    estimate_density,
)
from segtool.engine.sample_space import Space, link_samples
from segtool.features.embedding import above_noise
from segtool.features.samples import Samples, standardized
from segtool.merge.hierarchy import Hierarchy
from segtool.merge.sample_leaves import Leaves
from segtool.merge.significance import significance_hierarchy
from segtool.parameters.cluster import ClusterParameters

# A column this many times as spread as another hides it.
_SWAMPING = 5
# Another view of the data is taken if its clusters are this many times as significant.
_CLEARER = 1.5


def seek_basins(
    samples: Samples, space: Space | None, parameters: ClusterParameters
) -> tuple[Samples, Leaves]:
    """The basins, and the view of the samples in which they were found."""
    neighbours = parameters.neighbours or default_neighbours(len(samples), samples.axes)
    neighbours = max(1, min(neighbours, len(samples) - 1))
    if parameters.metric != "geodesic":
        samples = samples.noting(neighbours=neighbours)
    leaves = _find_basins(samples, neighbours)
    if parameters.uses_window:
        return samples, replace(leaves, hierarchy=None)
    if parameters.rank is None:
        for view in _other_views(samples):
            count, weakest = _weakest_split(leaves)
            if weakest == math.inf:
                break
            other = _find_basins(view, neighbours)
            if _weakest_split(other)[0] >= count and _weakest_split(other)[1] > _CLEARER * weakest:
                samples, leaves = view, other
    return samples, leaves


def _find_basins(samples: Samples, neighbours: int) -> Leaves:
    weights, everyone = samples.weights, np.arange(len(samples))
    if len(samples) < FEWEST_MEASURED_VALUES and len(samples) ** 2 <= weights.sum():
        # So few values, so often repeated, are categories.
        apart = Hierarchy.single_linkage(len(samples), np.empty((0, 2), int), np.empty(0))
        return Leaves(everyone, everyone, weights, hierarchy=apart)
    density = estimate_density(link_samples(samples, neighbours), neighbours, weights, samples.axes)
    basins = density.basins()
    assert basins.roots is not None
    hierarchy = significance_hierarchy(
        density, basins, weights, coarse_dimensions(samples.distances, neighbours)
    )
    return Leaves(basins.labels, basins.roots, density.levels[basins.roots], hierarchy=hierarchy)


def _weakest_split(leaves: Leaves) -> tuple[int, float]:
    """The number of clusters, and the significance of the weakest."""
    tree = leaves.hierarchy
    assert tree is not None
    kept = tree.heights[tree.leaves - tree.natural :]
    return tree.natural, 0 if tree.natural == 1 else float(kept.min(initial=math.inf))


def _other_views(samples: Samples) -> Iterator[Samples]:
    """The samples without what often hides clusters: many axes of noise, and unequal units."""
    if (points := samples.points) is None or len(samples) < FEWEST_MEASURED_VALUES:
        return
    if (signal := above_noise(points)) is not None:
        rank = signal.shape[1]
        notice = f"the clusters are clearer without the weakest axes, so --rank {rank} was used"
        yield samples.moved_to(signal).noting(notice, rank=rank)
    spreads = points.std(axis=0)
    swamped = points.T[(_SWAMPING * spreads < spreads.max()) & (np.ptp(points, axis=0) > 0)]
    measured = [len(np.unique(column)) >= FEWEST_MEASURED_VALUES for column in swamped]
    if samples.units is not None and measured and all(measured):
        notice = "the clusters are clearer with the columns on one scale, so --standardize was used"
        yield standardized(samples).noting(notice, standardize=True)
