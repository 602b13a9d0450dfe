"""`cluster --method auto`: the significant basins of a k-NN density.

The data is also tried standardised and denoised, and the view with the clearest clusters is kept.
Small sets in two or three dimensions are then reviewed by a fitted model.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.clustering.basins.constants import POINTS
from segtool.clustering.basins.density import (
    default_neighbours,
    dithered,
    estimate_density,
    replicate_sets,
)
from segtool.clustering.basins.gaps import without_corridors
from segtool.clustering.basins.review import reviewed, reviewed_members
from segtool.clustering.basins.significance import chance_level
from segtool.clustering.basins.tree import basin_leaves
from segtool.clustering.leaves import SampleLeaves
from segtool.clustering.sample_clusters import completed
from segtool.clustering.sample_space import Space, link_samples
from segtool.clustering.splitting import split
from segtool.features.embedding import above_noise, embed, euclidean_rank
from segtool.features.samples import Samples, prepare, standardized
from segtool.features.screening import SWAMPING, spread_ratios
from segtool.graph.hierarchy import Hierarchy
from segtool.parameters.cluster import ClusterParameters

_MOST_COLUMNS_OF_A_BAND = 64


class _View(NamedTuple):
    """The samples under one transformation, and their clusters."""

    samples: Samples
    leaves: SampleLeaves
    clusters: int
    weakest: float
    """The significance of the least clear cluster, or 0 if there is only one."""
    has_replicates: bool = False

    def beats(self, other: _View) -> bool:
        return self.clusters >= other.clusters and self.weakest > POINTS.clearer * other.weakest


def seek_basins(
    samples: Samples, space: Space | None, parameters: ClusterParameters
) -> tuple[Samples, SampleLeaves]:
    """Find the basins and their hierarchy. Also returns the samples, which may be transformed."""
    if not parameters.has_usual_merge:
        view = _cluster_view(samples, parameters)
        return view.samples, replace(view.leaves, hierarchy=None)
    view = _clearest_view(samples, parameters)
    points = _reviewable_points(view)
    return view.samples, view.leaves if points is None else reviewed(points, view.leaves)


def _clearest_view(samples: Samples, parameters: ClusterParameters) -> _View:
    view = _cluster_view(samples, parameters)
    if (
        parameters.rank is None
        and samples.points is not None
        and len(samples) >= POINTS.fewest_measured_values
    ):
        for attempt in (_try_standardized, _try_denoised):
            if view.weakest < math.inf:
                view = attempt(view, parameters)
    return view


def _reviewable_points(view: _View) -> Floats | None:
    """Give coordinates to the samples if they are like those that the border model learnt from."""
    samples, (fewest, *_, most) = view.samples, POINTS.reviewed_sizes
    if view.has_replicates or not fewest <= len(samples) <= most:
        return None
    if samples.weights.mean() > POINTS.most_reviewed_weight * samples.weights.min():
        return None
    if (points := samples.points) is not None:
        points = points[:, np.ptp(points, axis=0) > 0]
    elif rank := euclidean_rank(samples.distances):
        points = embed(samples.distances, samples.weights, rank).points
    if points is None or not 1 < min(points.shape[1], _axes(samples)) <= POINTS.most_reviewed_axes:
        return None
    if min(len(np.unique(x)) for x in points.T) < POINTS.fewest_measured_values:
        return None
    if reviewed_members(view.leaves).sum() < fewest:
        return None
    points = dithered(points)
    return np.asarray((points - points.mean(axis=0)) / np.ptp(points, axis=0).max())


def cluster_points(points: Floats, count: int) -> Ints:
    """Cut the basins' hierarchy, without a review, into `count` clusters. Labels are from 0."""
    parameters = ClusterParameters.fill({"clusters": count})
    samples, leaves, *_ = _clearest_view(prepare(points, parameters), parameters)
    assert leaves.hierarchy is not None
    if count > len(leaves.anchors):
        return split(samples, leaves, count).labels[samples.of_row]
    return completed(leaves.hierarchy, samples, leaves).cut(count)[leaves.labels[samples.of_row]]


def _try_standardized(view: _View, parameters: ClusterParameters) -> _View:
    """Retry on standardised columns, if their spreads differ widely.

    If most columns are swamped, standardise unless the raw clusters are significant.
    """
    samples = view.samples
    ratios = spread_ratios(samples)
    swamped = samples.distances.items.T[ratios > SWAMPING]
    if not len(swamped) or any(len(np.unique(x)) < POINTS.fewest_measured_values for x in swamped):
        return view
    other = _cluster_view(standardized(samples), parameters)
    level = chance_level(len(samples), _axes(samples))
    hidden = ratios > SWAMPING**2
    if other.beats(view):
        reason = "the clusters are clearer with the columns on one scale"
    elif (
        hidden.any()
        and other.clusters >= view.clusters
        and other.weakest > max(POINTS.clearer * level, view.weakest / POINTS.clearer)
    ):
        reason = "a column varies too little to count in its own units, but holds clusters"
    elif hidden.mean() > 0.5 and view.weakest < POINTS.clearer * level:
        reason = "most columns vary too little to count in their own units"
    else:
        return view
    notice = f"{reason}, so --standardize was used"
    return other._replace(samples=other.samples.noting(notice, standardize=True))


def _try_denoised(view: _View, parameters: ClusterParameters) -> _View:
    """Retry on the leading principal components."""
    points = view.samples.distances.items
    # Projected on a few axes, the levels of ratings would look like clusters.
    if all(len(np.unique(column)) < POINTS.fewest_measured_values for column in points.T) and (
        len(view.samples) < len(view.samples.of_row) / 2
    ):
        return view
    if (signal := above_noise(points)) is None:
        return view
    rank = signal.shape[1]
    notice = f"the clusters are clearer without the weakest axes, so --rank {rank} was used"
    other = _cluster_view(view.samples.moved_to(signal).noting(notice, rank=rank), parameters)
    return other if other.beats(view) else view


def _axes(samples: Samples) -> float:
    """Count the axes of the data. A band much thinner than a neighbourhood counts as a line."""
    if (
        samples.points is None
        or not 1 < samples.points.shape[1] <= _MOST_COLUMNS_OF_A_BAND
        or len(samples) < 3
    ):
        return samples.axes
    variances = np.linalg.eigvalsh(np.cov(samples.points.T))
    reach = default_neighbours(len(samples)) / len(samples)
    return 1 if variances[:-1].sum() < variances[-1] * (reach / 4) ** 2 else samples.axes


def _cluster_view(samples: Samples, parameters: ClusterParameters) -> _View:
    axes = _axes(samples)
    neighbours = parameters.neighbours or default_neighbours(len(samples), axes)
    neighbours = max(1, min(neighbours, len(samples) - 1))
    if parameters.metric != "geodesic":
        samples = samples.noting(neighbours=neighbours)
    weights, everyone = samples.weights, np.arange(len(samples))
    if len(samples) < POINTS.fewest_measured_values and len(samples) ** 2 <= weights.sum():
        # A few distinct rows that repeat often are categories: each is a cluster.
        leaves = SampleLeaves(everyone, everyone, weights, hierarchy=Hierarchy.flat(len(samples)))
        return _View(samples, leaves, len(samples), math.inf)
    near = link_samples(samples, neighbours, any_ties=True)
    sets = None if parameters.neighbours else replicate_sets(near)
    if sets is not None and sets.max() + 1 >= POINTS.fewest_replicate_sets:
        firsts = np.unique(sets, return_index=True)[1]
        folded = _cluster_view(samples.folded(firsts, sets), parameters)
        labels, anchors = folded.leaves.labels[sets], firsts[folded.leaves.anchors]
        leaves = replace(folded.leaves, labels=labels, anchors=anchors)
        samples = samples.noting(**folded.samples.used)
        return folded._replace(samples=samples, leaves=leaves, has_replicates=True)
    density = estimate_density(without_corridors(near), neighbours, weights, axes)
    leaves = basin_leaves(density, samples.distances, weights)
    tree = leaves.hierarchy
    assert tree is not None
    kept = tree.heights[tree.leaves - tree.natural :]
    return _View(samples, leaves, tree.natural, float(kept[0]) if len(kept) else 0)
