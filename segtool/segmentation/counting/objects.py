"""Choosing the likeliest objects among nested candidates (Arteta et al. 2012)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.features.filters import distance_transform
from segtool.graph.label_maps import make_connected, relabelled
from segtool.graph.region_graph import RegionGraph
from segtool.segmentation.counting.candidates import Candidates, find_candidates
from segtool.segmentation.counting.density import ObjectScale, object_density
from segtool.segmentation.counting.detector import Detector


class Objects(NamedTuple):
    of_basin: Ints
    """Each basin's object, from 0 in raster order, or −1."""
    sizes: Floats
    probabilities: Floats


def find_objects(
    planes: Floats,
    scale: ObjectScale,
    detector: Detector,
    threshold: float | None = None,
    min_size: int | None = None,
) -> Ints:
    """Label the objects, connected and from 1; 0 is background or no data (NaN). O(N)."""
    valid = ~np.isnan(planes[0])
    found = find_candidates(object_density(planes, scale, detector), valid, scale, detector)
    return label_objects(found, valid, scale, detector, threshold, min_size)


def label_objects(
    found: Candidates,
    valid: Mask,
    scale: ObjectScale,
    detector: Detector,
    threshold: float | None = None,
    min_size: int | None = None,
) -> Ints:
    """Choose among the candidates, and paint them."""
    labels = relabelled(found.basins, choose_objects(found, detector, threshold, min_size).of_basin)
    if detector.fills:
        _share_lines(labels, valid, scale.samples(detector.line_width / 2))
    return _without_holes(labels, valid)


def _without_holes(labels: Ints, valid: Mask) -> Ints:
    """Give each object the background that it alone encloses, unless that is larger than itself."""
    parts = labels + 1
    owners = np.zeros(make_connected(parts, np.empty(0, np.float32), 0), np.int32)
    owners[parts - 1] = labels
    graph = RegionGraph.of_label_map(parts)
    is_hole = (owners == 0) & (np.bincount(graph.pairs.ravel(), minlength=graph.count) == 1)
    for axis in range(parts.ndim):
        is_hole[parts.take([0, -1], axis) - 1] = False
    is_hole[parts[~valid] - 1] = False
    for hole, around in (graph.pairs.T, graph.pairs.T[::-1]):
        enclosed = is_hole[hole] & (graph.sizes[hole] < graph.sizes[around])
        owners[hole[enclosed]] = owners[around[enclosed]]
    return graph.paint(owners)


def choose_objects(
    found: Candidates,
    detector: Detector,
    threshold: float | None = None,
    min_size: int | None = None,
) -> Objects:
    """Take the disjoint candidates with the greatest total of size × (probability − threshold).

    That is the usual threshold; where none reaches it, take the likeliest. `threshold` then
    filters them, so that a stricter one only ever removes objects.
    """
    if not (leaves := found.hierarchy.leaves):
        return Objects(np.empty(0, np.int32), np.empty(0), np.empty(0))
    chances = 1 / (1 + np.exp(-detector.judge(found.measures)[0].clip(-30, 30)))
    gains = found.sizes * (np.maximum(chances - detector.threshold, 0) + (chances / 100) ** 2)
    children, best = found.hierarchy.dendrogram().tolist(), gains.tolist()
    owners = list(range(len(best)))
    for node, (a, b) in enumerate(children, leaves):
        if best[a] + best[b] > best[node]:
            best[node], owners[node] = best[a] + best[b], -1
    for node, (a, b) in reversed(list(enumerate(children, leaves))):
        if owners[node] >= 0:
            owners[a] = owners[b] = owners[node]
    nodes, firsts, of_basin = np.unique(owners[:leaves], return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    least = detector.threshold if threshold is None else threshold
    smallest = detector.least_area if min_size is None else min_size
    order = order[(chances[nodes[order]] >= least) & (found.sizes[nodes[order]] >= smallest)]
    numbers = np.full(len(nodes), -1, np.int32)
    numbers[order] = np.arange(len(order))
    return Objects(numbers[of_basin], found.sizes[nodes[order]], chances[nodes[order]])


def _share_lines(labels: Ints, valid: Mask, radii: list[float]) -> None:
    """Grow the objects, in place, into the gaps that a closing of that radius fills."""
    steps = [1 / radius for radius in radii]
    if labels.all() or not labels.any():
        return
    near = distance_transform(labels == 0, steps) <= 1
    closed = near if near.all() else distance_transform(near, steps) > 1
    gaps = np.argwhere(closed & (labels == 0) & valid)
    for step in range(1, 2 * math.ceil(max(radii)) + 1):
        grown = np.zeros(len(gaps), labels.dtype)
        for axis, radius in enumerate(radii):
            # A coarse axis takes fewer steps, so that the growth is even in real lengths.
            if int(step * radius / max(radii) + 0.5) > int((step - 1) * radius / max(radii) + 0.5):
                for sign in (-1, 1):
                    beside = gaps.T.copy()
                    beside[axis] = (beside[axis] + sign).clip(0, labels.shape[axis] - 1)
                    grown = np.where(grown, grown, labels[*beside])
        labels[*gaps.T] = grown
        gaps = gaps[grown == 0]
