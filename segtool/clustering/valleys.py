"""Splitting clusters along valleys of density that are too shallow for neighbourhoods to show.

A Gaussian mixture proposes parts. All the samples of two parts are then projected on the line
that separates them best, where a dip is far less noisy than at any one saddle.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.mixture import MOST_COMPONENTS, best_mixture
from segtool.features.distances import Distances, Euclidean, euclidean
from segtool.features.embedding import embed
from segtool.graph.hierarchy import Hierarchy

DEPTH = 3.2
"""The least depth of a valley, in standard errors. From benchmarks/tune_points.py."""

# A valley's floor is at most this share of the lower peak, however many samples there are.
_FLOOR = 0.7
# Windows along the line between two means: how many, and their reach as a share of that line.
_WINDOWS, _REACH = 13, 1 / 6
# A mixture that gains this much log likelihood a sample, less its entropy, has separate parts.
_LEAST_GAIN = 0.1
_JUST_SIGNIFICANT = 1.001
_FEWEST_SAMPLES, _MOST_SAMPLES = 30, 1500
_FEWEST_IN_A_PART = 5
_MOST_AXES = 6
_MOST_CLUSTERS = 64


class Valleys(NamedTuple):
    parts: Ints
    strengths: Floats
    """For each added part, the depth of its valley over the least needed."""
    components: Ints
    """Each sample's component within its cluster, from 0: a guide for finer cuts."""


def split_at_valleys(distances: Distances, clusters: Ints) -> Valleys:
    parts, components, strengths = clusters.copy(), np.zeros_like(clusters), list[float]()
    sizes = np.bincount(clusters)
    for cluster in np.argsort(-sizes, kind="stable")[:_MOST_CLUSTERS]:
        if sizes[cluster] < _FEWEST_SAMPLES:
            break
        members = np.flatnonzero(clusters == cluster)
        probes = np.sort(np.random.default_rng(0).permutation(len(members))[:_MOST_SAMPLES])
        some = distances.subset(members[probes])
        points = _coordinates(some)
        labels, gain = best_mixture(points)
        # A shape that takes every component is no mixture of a few Gaussians.
        if not 1 < labels.max() + 1 < MOST_COMPONENTS:
            continue
        tree = _by_depth(points, labels)
        if len(probes) < len(members):
            labels = labels[some.nearest(distances.items[members])]
        separate = gain > _LEAST_GAIN
        if separate:
            components[members] = labels
        # If nothing else parts the data, such a mixture needs only a dip to confirm it.
        least = 1 / DEPTH if separate and len(sizes) == tree.natural == 1 else 1
        groups = tree.cut(tree.count_at(least))[labels]
        for group, height in enumerate(tree.heights[tree.heights > least], 1):
            parts[members[groups == group]] = len(sizes) + len(strengths)
            strengths.append(max(height, _JUST_SIGNIFICANT))
    return Valleys(parts, np.array(strengths), components)


def _coordinates(distances: Distances) -> Floats:
    """The leading principal components. Dither fills the gaps that rounding leaves."""
    ones = np.ones(len(distances))
    if isinstance(distances, Euclidean):
        points = distances.items
        gaps = (np.diff(np.unique(column)) for column in points.T)
        steps = np.array([np.median(x) if len(x) else 0 for x in gaps])
    else:
        points = embed(distances, ones, _MOST_AXES).points
        steps = distances.neighbours(1).distances.min()
    points = points + steps * np.random.default_rng(0).uniform(-0.5, 0.5, points.shape)
    return embed(euclidean(points), ones, _MOST_AXES).points


def _by_depth(points: Floats, labels: Ints) -> Hierarchy:
    count = int(labels.max()) + 1
    pairs = np.array(list(itertools.combinations(range(count), 2)))
    depths = np.array([valley_depth(points[labels == a], points[labels == b]) for a, b in pairs])
    return Hierarchy.single_linkage(count, pairs, depths / DEPTH).natural_at(1)


def valley_depth(first: Floats, second: Floats) -> float:
    """The deepest dip along Fisher's discriminant, in standard errors of Poisson counts."""
    if min(len(first), len(second)) < _FEWEST_IN_A_PART:
        return 0
    start, stop = first.mean(axis=0), second.mean(axis=0)
    residuals = np.vstack([first - start, second - stop])
    axis = np.linalg.lstsq(residuals.T @ residuals, stop - start)[0]
    if (length := (stop - start) @ axis) <= 0:
        return 0
    places = np.sort((np.vstack([first, second]) - start) @ axis / length)
    centres = np.linspace(0, 1, _WINDOWS)
    counts = places.searchsorted(centres + _REACH) - places.searchsorted(centres - _REACH)
    peaks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    return float(((peaks - counts) / np.sqrt(peaks + counts + 1) * (counts < _FLOOR * peaks)).max())
