"""Candidate objects: the density's basins of attraction, and their unions by persistence."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.engine.ascent import basins_of_attraction
from segtool.features.filters import box_maximum, smoothed
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.label_maps import border_maxima, borders, distinct_pairs
from segtool.graph.region_graph import RegionGraph, sum_rows
from segtool.merge.persistence import persistence_hierarchy
from segtool.segmentation.counting.density import ObjectScale
from segtool.segmentation.counting.detector import Detector

MEASURES = 17
"""Of each candidate."""
_DEPTH_FLOOR = 0.1  # added to the depth, so that its logarithm is finite


class Candidates(NamedTuple):
    """One for each node of the hierarchy: the basins, and then their unions."""

    basins: Ints
    """From 1 in raster order; 0 is background or no data."""
    hierarchy: Hierarchy
    sizes: Floats
    """In samples."""
    measures: Floats
    """Measures × candidates: the input of the detector's judge."""


def find_candidates(
    maps: Floats, valid: Mask, scale: ObjectScale, detector: Detector
) -> Candidates:
    """Seek the modes of the estimated depth within the estimated foreground. O(N)."""
    inside, depth = maps[0], smoothed(maps[1], scale.samples(0.04))
    half_maximum = box_maximum(inside, scale.samples(0.3)).clip(max=1) / 2
    foreground = valid & (inside > np.maximum(half_maximum, detector.least_inside))
    basins, peaks = basins_of_attraction(depth, foreground, scale.spacing)
    if not len(peaks):
        return Candidates(basins, Hierarchy.flat(0), np.empty(0), np.empty((0, 0), np.float32))
    pairs, saddles = border_maxima(basins, lambda a, b: np.minimum(depth.take(a), depth.take(b)))
    logs = (np.log(x.clip(0) + _DEPTH_FLOOR) for x in (peaks, saddles))
    tree = persistence_hierarchy(next(logs), pairs, next(logs))

    planes = np.array([inside, depth, inside * inside, depth * depth])
    graph = RegionGraph.of_label_map(basins, maps=planes)
    sums = tree.node_sums(np.column_stack([graph.sizes, graph.nodes["maps"]]))
    octaves = np.log2(diameters(sums[:, 0], scale.spacing) / scale.diameter)
    measures = [
        *(sums[:, 1:] / sums[:, :1]).T,
        octaves.clip(-3, 3),
        *_persistences(tree),
        *_shapes(basins, tree, scale.spacing),
        *_outlines(basins, tree, sums[:, 0], planes[:2]),
        np.full(len(sums), basins.ndim - 2),
    ]
    return Candidates(basins, tree, sums[:, 0], np.array(measures, np.float32))


def diameters(sizes: Floats, spacing: tuple[float, ...]) -> Floats:
    """Compute the diameters of the balls that hold these numbers of samples."""
    return np.asarray(
        2 * (sizes * math.prod(spacing) / _unit_ball(len(spacing))) ** (1 / len(spacing))
    )


def _unit_ball(axes: int) -> float:
    return float(math.pi ** (axes / 2) / math.gamma(axes / 2 + 1))


def _persistences(tree: Hierarchy) -> tuple[Floats, Floats]:
    """List the heights at which each node forms, and at which it is merged."""
    births = np.append(np.zeros(tree.leaves), tree.heights).clip(max=2)
    deaths = np.full(len(births), 2.0)
    deaths[tree.dendrogram()] = births[tree.leaves :, None]
    return np.sqrt(births), np.sqrt(deaths)


def _shapes(basins: Ints, tree: Hierarchy, spacing: tuple[float, ...]) -> tuple[Floats, Floats]:
    """Measure how nearly each node fills the ellipsoid of its moments, and how long that is."""
    places, axes = np.nonzero(basins), basins.ndim
    owners, count = basins[places] - 1, tree.leaves
    scaled = [
        np.ones(len(owners)),
        *(x * float(step) for x, step in zip(places, spacing, strict=True)),
    ]
    moments: Floats = np.empty((count, axes + 1, axes + 1))
    for a, b in zip(*np.triu_indices(axes + 1), strict=True):
        moments[:, a, b] = moments[:, b, a] = np.bincount(owners, scaled[a] * scaled[b], count)
    moments = tree.node_sums(moments)
    sizes, means = moments[:, 0, 0], moments[:, 1:] / moments[:, :1, :1]
    spread = (
        means[..., 1:] - means[..., :1] * means[:, None, :, 0] + np.diag(np.square(spacing) / 12)
    )
    logs = np.log(np.linalg.eigvalsh(spread) * (axes + 2)) / 2
    filling = np.log(sizes * math.prod(spacing) / _unit_ball(axes)) - logs.sum(axis=1)
    return np.sqrt(-filling.clip(-1, 0)), (logs[:, -1] - logs[:, 0]).clip(max=2)


def _outlines(basins: Ints, tree: Hierarchy, sizes: Floats, maps: Floats) -> list[Floats]:
    """Measure each node's outline, and the border that its own merge crossed.

    Of both: the length against the node's size. Of the outline: the share that touches other
    basins. Of that share, and of the border: each map's mean.
    """
    first, second = borders(basins + 1)
    pairs, which = distinct_pairs(basins.take(first), basins.take(second))
    values = [np.ones(len(first)), *((x.take(first) + x.take(second)) / 2 for x in maps)]
    sums, shared = sum_rows(np.column_stack(values), which), pairs[:, 0] > 0
    sums = np.column_stack([sums * shared[:, None], sums[:, 0]])
    around, crossed = np.zeros((2, len(sizes) + 1, sums.shape[1]))
    np.add.at(around, pairs, sums[:, None])
    np.add.at(crossed, tree.leaves + tree.meeting_steps(pairs[shared] - 1), sums[shared])
    outline = tree.node_sums(around[1 : tree.leaves + 1], -2 * crossed[tree.leaves : -1]).T
    border, section = crossed[:-1].T, sizes ** (1 - 1 / basins.ndim)
    return [
        (outline[-1] / section).clip(max=12),
        outline[0] / outline[-1].clip(1),
        *(outline[1:-1] / outline[0].clip(1)),
        (border[0] / section).clip(max=3),
        *(border[1:-1] / border[0].clip(1)),
    ]
