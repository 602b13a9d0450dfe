"""Merging superpixels by the odds that they show different things, given a network's features."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.features.dinov2 import Network
from segtool.features.scale import bounding_box
from segtool.fitted import FOLDER
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.label_maps import border_areas, distinct_pairs
from segtool.io.pixels import Pixels, preview

PATCHES = 780
COEFFICIENTS = FOLDER / "semantic.npz"
"""Written by benchmarks/tune_semantic.py."""

_SUPERPIXELS, _MOST_SUPERPIXELS = 250, 4000
_BANDWIDTH = 0.13  # of the mean-shift step, in cosine distance
_POOLED_PIXELS = 1 << 16


class Odds(NamedTuple):
    """A logistic regression: the log odds that two neighbouring regions show different things."""

    slopes: Floats
    """One for each of `Regions.terms`."""
    axes: Floats
    """Features × rank. With `gains`, a quadratic form in the difference of the two features."""
    gains: Floats
    prior: Floats
    """A linear form in their sum: some kinds of thing stand apart more often than others."""

    def log(self, terms: Floats, first: Floats, second: Floats) -> Floats:
        learnt = ((first - second) @ self.axes) ** 2 @ self.gains + (first + second) @ self.prior
        return np.asarray(terms @ self.slopes + learnt)


@dataclass(frozen=True)
class Regions:
    """A region graph of sums, which add up when regions unite."""

    features: Floats
    """M×2×d: the patch features over each region, as they are and after a mean-shift step."""
    pairs: Ints
    borders: Floats
    """For each pair: the length, then root contrast and feature distance summed along that."""
    variance: float
    """Of the features over the whole picture."""

    def terms(self, edges: Ints) -> tuple[Floats, Floats, Floats]:
        """What `Odds.log` takes, for some rows of `pairs`."""
        first, second = _unit(self.features[self.pairs[edges].T])
        terms = np.ones((len(edges), 5))
        terms[:, :2] = np.log(self.borders[edges, 1:] / self.borders[edges, :1] + 0.01)
        terms[:, 2] = 1 - np.einsum("ij,ij->i", first[:, 1], second[:, 1])
        terms[:, 3] = self.variance
        return terms, first[:, 0], second[:, 0]


def merge_by_network(
    leaves: Ints, contrast: Hierarchy, pixels: Pixels, network: Network
) -> Hierarchy:
    """Keep the first merges of `contrast`, and make the others anew. The natural level is 1."""
    if not len(contrast.pairs):
        return contrast
    box = bounding_box(leaves > 0)
    picture = preview(pixels)[box]
    if pixels.valid is not None:  # where there is no data, a flat grey draws the least attention
        picture = np.where(pixels.valid[box][..., None], picture, np.uint8(118))
    regions, _, touching = superpixel_graph(
        leaves[box], contrast, network.patches(picture, PATCHES)
    )
    crossed, log_odds = agglomerate(regions, fitted_odds())

    done = contrast.leaves - len(regions.features)
    early, late = contrast.heights[:done], np.exp(np.maximum.accumulate(log_odds))
    if done and early[-1] > (ceiling := late.min(initial=1)):
        early = early * (ceiling / early[-1])
    pairs = np.concatenate([contrast.pairs[:done], touching[crossed]])
    heights = np.maximum.accumulate(np.concatenate([early, late]))
    return Hierarchy(contrast.leaves, pairs, heights, 1).natural_at(1)


@cache
def fitted_odds() -> Odds:
    with np.load(COEFFICIENTS) as arrays:
        return Odds(*(arrays[name].astype(np.float32) for name in Odds._fields))


def superpixel_graph(
    leaves: Ints, contrast: Hierarchy, patches: Floats
) -> tuple[Regions, Ints, Ints]:
    """The graph of a fine cut, each leaf's region in it, and two touching leaves on each border."""
    clusters = contrast.cut(min(max(_SUPERPIXELS, 2 * contrast.natural), _MOST_SUPERPIXELS))
    fine, lengths = border_areas(leaves)
    apart = np.not_equal(*clusters[fine.T])
    fine, lengths = fine[apart], lengths[apart]
    pairs, which = distinct_pairs(*clusters[fine.T])
    touching = np.empty_like(pairs)
    touching[which] = fine

    sums, areas = _pooled(leaves, clusters, _unit(patches))
    points = _unit(sums)
    # One step of mean shift draws the parts of an object towards their common mode.
    kernel = np.exp((points @ points.T - 1) / _BANDWIDTH) * areas
    shifted = kernel @ points / kernel.sum(axis=1, keepdims=True)
    first, second = _unit(shifted)[pairs.T]
    distances = (1 - np.einsum("ij,ij->i", first, second)).clip(0)
    contrasts = np.sqrt(contrast.heights.take(contrast.meeting_steps(touching), mode="clip"))
    cues = np.column_stack([np.ones(len(pairs)), contrasts, distances])
    borders = cues * np.bincount(which, lengths)[:, None]
    features = np.stack([sums, shifted * areas[:, None]], axis=1)
    variance = 1 - float(np.square(sums.sum(axis=0)).sum())
    return Regions(features, pairs, borders, variance), clusters, touching


def agglomerate(start: Regions, odds: Odds) -> tuple[Ints, Floats]:
    """The border that each merge crosses, likeliest first, and its log odds. O(M²)."""
    features, pairs, borders = start.features.copy(), start.pairs.copy(), start.borders.copy()
    regions = Regions(features, pairs, borders, start.variance)
    costs = odds.log(*regions.terms(np.arange(len(pairs))))
    crossed, paid = [], []
    while costs.min(initial=np.inf) < np.inf:
        crossed.append(edge := costs.argmin())
        paid.append(costs[edge])
        kept, gone = pairs[edge]
        features[kept] += features[gone]
        pairs[edge], costs[edge] = -1, np.inf
        pairs[pairs == gone] = kept
        around = np.flatnonzero(pairs == kept) // 2
        around = around[np.argsort(pairs[around].sum(axis=1), kind="stable")]
        # A neighbour of both regions now has two borders, which become one.
        twice = np.flatnonzero(np.diff(pairs[around].sum(axis=1)) == 0)
        spare = around[twice + 1]
        borders[around[twice]] += borders[spare]
        pairs[spare], costs[spare] = -1, np.inf
        around = around[pairs[around, 0] >= 0]
        costs[around] = odds.log(*regions.terms(around))
    return np.array(crossed, np.intp), np.array(paid, float)


def _pooled(leaves: Ints, clusters: Ints, patches: Floats) -> tuple[Floats, Floats]:
    """The bilinearly interpolated features summed over each cluster, and its share of the area."""
    rows, columns, _ = patches.shape
    flat, count = leaves.ravel(), int(clusters.max()) + 1
    step = max(1, round((leaves.size / _POOLED_PIXELS) ** 0.5))
    y, x = np.nonzero(leaves[::step, ::step])
    places = y * step * leaves.shape[1] + x * step
    missed = np.bincount(clusters[flat[places] - 1], minlength=count) == 0
    if missed.any():  # thin enough to pass between the samples
        thin = np.flatnonzero(np.append(False, missed[clusters])[flat])
        places = np.concatenate([places, thin[np.unique(flat[thin], return_index=True)[1]]])
    starts = clusters[flat[places] - 1].astype(np.intp) * (rows * columns)
    down, across = map(
        _nearest_cells, np.divmod(places, leaves.shape[1]), leaves.shape, (rows, columns)
    )
    votes = sum(
        np.bincount(starts + row * columns + column, a * b, count * rows * columns)
        for row, a in down
        for column, b in across
    )
    shares = np.asarray(votes, np.float32).reshape(count, -1) / len(places)
    return shares @ patches.reshape(rows * columns, -1), shares.sum(axis=1)


def _nearest_cells(places: Ints, length: int, cells: int) -> list[tuple[Ints, Floats]]:
    """The cell on either side of each pixel along an axis, with its weight."""
    part, low = np.modf(((places + 0.5) * (cells / length) - 0.5).clip(0, cells - 1))
    return [(low.astype(np.intp), 1 - part), ((low + (part > 0)).astype(np.intp), part)]


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.sqrt(np.einsum("...i,...i", vectors, vectors))[..., None])
