"""Splitting clusters by a dip test between the components of a Gaussian mixture.

The samples of two components are projected on Fisher's discriminant. A dip there is far less noisy
than the k-NN density at any one saddle, so shallower valleys can be found.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.clustering.basins.constants import POINTS
from segtool.clustering.basins.mixture import best_mixture
from segtool.features.distances import Distances, Euclidean, euclidean
from segtool.features.embedding import embed
from segtool.graph.hierarchy import Hierarchy

_JUST_SIGNIFICANT = 1.001


class Valleys(NamedTuple):
    parts: Ints
    strengths: Floats
    """Each split's valley depth, as a multiple of the least that counts."""
    components: Ints
    """Each sample's component within its cluster, from 0: a guide for finer cuts."""


def split_at_valleys(distances: Distances, clusters: Ints) -> Valleys:
    """Fit a mixture to each cluster, and split it where a valley lies between components."""
    parts, components, strengths = clusters.copy(), np.zeros_like(clusters), list[float]()
    sizes = np.bincount(clusters)
    for cluster in np.argsort(-sizes, kind="stable")[: POINTS.most_mixture_clusters]:
        if sizes[cluster] < POINTS.fewest_mixture_samples:
            break
        members = np.flatnonzero(clusters == cluster)
        probes = np.sort(
            np.random.default_rng(0).permutation(len(members))[: POINTS.most_mixture_samples]
        )
        some = distances.subset(members[probes])
        points = _coordinates(some)
        labels, gain = best_mixture(points)
        # Skip single Gaussians, and shapes that need the most components allowed.
        if not 1 < labels.max() + 1 < POINTS.most_components:
            continue
        tree = _by_depth(points, labels)
        if len(probes) < len(members):
            labels = labels[some.nearest(distances.items[members])]
        separate = gain > POINTS.separate_gain
        if separate:
            components[members] = labels
        # If the data would stay one cluster, separate components need only one standard error.
        least = 1 / POINTS.valley_depth if separate and len(sizes) == tree.natural == 1 else 1
        groups = tree.cut(tree.count_at(least))[labels]
        for group, height in enumerate(tree.heights[tree.heights > least], 1):
            parts[members[groups == group]] = len(sizes) + len(strengths)
            strengths.append(max(height, _JUST_SIGNIFICANT))
    return Valleys(parts, np.array(strengths), components)


def _coordinates(distances: Distances) -> Floats:
    """Project on the leading principal components, after dithering rounded values."""
    ones = np.ones(len(distances))
    if isinstance(distances, Euclidean):
        points = distances.items
        gaps = (np.diff(np.unique(column)) for column in points.T)
        steps = np.array([np.median(x) if len(x) else 0 for x in gaps])
    else:
        points = embed(distances, ones, POINTS.most_mixture_axes).points
        steps = distances.neighbours(1).distances.min()
    points = points + steps * np.random.default_rng(0).uniform(-0.5, 0.5, points.shape)
    return embed(euclidean(points), ones, POINTS.most_mixture_axes).points


def _by_depth(points: Floats, labels: Ints) -> Hierarchy:
    """Merge components by single linkage on the depths of the valleys between them."""
    count = int(labels.max()) + 1
    pairs = np.array(list(itertools.combinations(range(count), 2)))
    depths = np.array([valley_depth(points[labels == a], points[labels == b]) for a, b in pairs])
    return Hierarchy.single_linkage(count, pairs, depths / POINTS.valley_depth).natural_at(1)


def valley_depth(first: Floats, second: Floats) -> float:
    """Measure the deepest dip along Fisher's discriminant, in standard errors of Poisson counts."""
    if min(len(first), len(second)) < POINTS.fewest_in_component:
        return 0
    start, stop = first.mean(axis=0), second.mean(axis=0)
    residuals = np.vstack([first - start, second - stop])
    axis = np.linalg.lstsq(residuals.T @ residuals, stop - start)[0]
    if (length := (stop - start) @ axis) <= 0:
        return 0
    places = np.sort((np.vstack([first, second]) - start) @ axis / length)
    centres = np.linspace(0, 1, POINTS.valley_windows)
    counts = places.searchsorted(centres + POINTS.valley_reach) - places.searchsorted(
        centres - POINTS.valley_reach
    )
    peaks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    return float(
        (
            (peaks - counts) / np.sqrt(peaks + counts + 1) * (counts < POINTS.valley_floor * peaks)
        ).max()
    )
