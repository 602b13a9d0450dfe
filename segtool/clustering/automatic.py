"""The method `auto`: the basins of a nearest-neighbour density that chance does not explain."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from segtool.clustering.basin_tree import basin_leaves
from segtool.clustering.gaps import without_corridors
from segtool.clustering.leaves import SampleLeaves
from segtool.clustering.sample_space import Space, link_samples
from segtool.clustering.significance import chance_level
from segtool.engine.basins import (
    FEWEST_MEASURED_VALUES,
    default_neighbours,
    estimate_density,
    replicate_sets,
)
from segtool.features.embedding import above_noise
from segtool.features.samples import Samples, standardized
from segtool.features.screening import SWAMPING, spread_ratios
from segtool.graph.hierarchy import Hierarchy
from segtool.parameters.cluster import ClusterParameters

# Another view of the data is taken if its clusters are this many times as significant.
_CLEARER = 1.5
# Fewer sets of near-copies than this are the clusters themselves.
_FEWEST_REPLICATED = 16
_MOST_COLUMNS_OF_A_BAND = 64


class _View(NamedTuple):
    samples: Samples
    leaves: SampleLeaves
    clusters: int
    weakest: float
    """The significance of the least clear cluster, or 0 if there is only one."""

    def beats(self, other: _View) -> bool:
        return self.clusters >= other.clusters and self.weakest > _CLEARER * other.weakest


def seek_basins(
    samples: Samples, space: Space | None, parameters: ClusterParameters
) -> tuple[Samples, SampleLeaves]:
    """The basins, and the view of the samples in which they were found."""
    view = _view(samples, parameters)
    if not parameters.has_usual_merge:
        return view.samples, replace(view.leaves, hierarchy=None)
    if (
        parameters.rank is None
        and samples.points is not None
        and len(samples) >= FEWEST_MEASURED_VALUES
    ):
        for attempt in (_on_one_scale, _without_noise):
            if view.weakest < math.inf:
                view = attempt(view, parameters)
    return view.samples, view.leaves


def _on_one_scale(view: _View, parameters: ClusterParameters) -> _View:
    """Unequal units often hide clusters. If they hide most columns, they need a reason to stay."""
    samples = view.samples
    ratios = spread_ratios(samples)
    swamped = samples.distances.items.T[ratios > SWAMPING]
    if not len(swamped) or any(len(np.unique(x)) < FEWEST_MEASURED_VALUES for x in swamped):
        return view
    other = _view(standardized(samples), parameters)
    level = chance_level(len(samples), _axes(samples))
    hidden = ratios > SWAMPING**2
    if other.beats(view):
        reason = "the clusters are clearer with the columns on one scale"
    elif (
        hidden.any()
        and other.clusters >= view.clusters
        and other.weakest > max(_CLEARER * level, view.weakest / _CLEARER)
    ):
        reason = "a column varies too little to count in its own units, but holds clusters"
    elif hidden.mean() > 0.5 and view.weakest < _CLEARER * level:
        reason = "most columns vary too little to count in their own units"
    else:
        return view
    notice = f"{reason}, so --standardize was used"
    return other._replace(samples=other.samples.noting(notice, standardize=True))


def _without_noise(view: _View, parameters: ClusterParameters) -> _View:
    """So do many axes of noise. But the levels of ratings would look like clusters on few axes."""
    points = view.samples.distances.items
    if all(len(np.unique(column)) < FEWEST_MEASURED_VALUES for column in points.T) and (
        len(view.samples) < len(view.samples.of_row) / 2
    ):
        return view
    if (signal := above_noise(points)) is None:
        return view
    rank = signal.shape[1]
    notice = f"the clusters are clearer without the weakest axes, so --rank {rank} was used"
    other = _view(view.samples.moved_to(signal).noting(notice, rank=rank), parameters)
    return other if other.beats(view) else view


def _axes(samples: Samples) -> float:
    """A band that is thinner than a neighbourhood is long has one axis, whatever its columns."""
    if (
        samples.points is None
        or not 1 < samples.points.shape[1] <= _MOST_COLUMNS_OF_A_BAND
        or len(samples) < 3
    ):
        return samples.axes
    variances = np.linalg.eigvalsh(np.cov(samples.points.T))
    reach = default_neighbours(len(samples)) / len(samples)
    return 1 if variances[:-1].sum() < variances[-1] * (reach / 4) ** 2 else samples.axes


def _view(samples: Samples, parameters: ClusterParameters) -> _View:
    axes = _axes(samples)
    neighbours = parameters.neighbours or default_neighbours(len(samples), axes)
    neighbours = max(1, min(neighbours, len(samples) - 1))
    if parameters.metric != "geodesic":
        samples = samples.noting(neighbours=neighbours)
    weights, everyone = samples.weights, np.arange(len(samples))
    if len(samples) < FEWEST_MEASURED_VALUES and len(samples) ** 2 <= weights.sum():
        # So few values, so often repeated, are categories.
        leaves = SampleLeaves(everyone, everyone, weights, hierarchy=Hierarchy.flat(len(samples)))
        return _View(samples, leaves, len(samples), math.inf)
    near = link_samples(samples, neighbours)
    sets = None if parameters.neighbours else replicate_sets(near)
    if sets is not None and sets.max() + 1 >= _FEWEST_REPLICATED:
        firsts = np.unique(sets, return_index=True)[1]
        folded = _view(samples.folded(firsts, sets), parameters)
        labels, anchors = folded.leaves.labels[sets], firsts[folded.leaves.anchors]
        leaves = replace(folded.leaves, labels=labels, anchors=anchors)
        return folded._replace(samples=samples.noting(**folded.samples.used), leaves=leaves)
    density = estimate_density(without_corridors(near), neighbours, weights, axes)
    leaves = basin_leaves(density, samples.distances, weights)
    tree = leaves.hierarchy
    assert tree is not None
    kept = tree.heights[tree.leaves - tree.natural :]
    return _View(samples, leaves, tree.natural, float(kept[0]) if len(kept) else 0)
