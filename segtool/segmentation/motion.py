"""Motion as a cue: regions that move differently merge later than their contrast alone says."""

from __future__ import annotations

import math
from collections.abc import Iterator
from heapq import heappop, heappush
from typing import NamedTuple

import cv2
import numpy as np

from segtool.arrays import Floats, Ints
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.label_maps import border_areas, region_means

# benchmarks/tune_video.py compares other values of these.
REGIONS = 150
"""The hierarchy is kept up to this many regions. The flow says little about smaller ones."""
DOUBLING_COST = 100.0
"""The Ward cost of two regions' motion, in pixels⁴, that doubles the height at which they merge."""
PLAIN = 1.0
"""The slope of lightness, in Lab a pixel each way, at which a leaf's flow counts half."""


def with_motion(leaves: Ints, tree: Hierarchy, flow: Floats, lightness: Floats) -> Hierarchy:
    """A complete contrast hierarchy with its last merges made again. O(N).

    The cost of a merge is the geometric mean of the old heights along the border, raised by the
    difference in motion against the camera's. Without any, the order stays as it was.
    """
    count = min(REGIONS, tree.leaves)
    if count < 3 or not flow.any():
        return tree
    clusters, kept = tree.cut(count), tree.leaves - count
    weights, motion = _leaf_motion(leaves, flow, lightness)
    sizes, x, y = (np.bincount(clusters, weights * each) for each in (1, *motion.T))

    pairs, lengths = border_areas(leaves)
    apart = clusters[pairs[:, 0]] != clusters[pairs[:, 1]]
    pairs, lengths = pairs[apart], lengths[apart]
    logs = lengths * np.log(tree.heights[tree.meeting_steps(pairs)].clip(1e-9, 1e9))
    graph = _Graph(sizes.tolist(), (x + 1j * y).tolist())
    for index, (a, b) in enumerate(clusters[pairs].tolist()):
        graph.add(a, b, _Border(float(lengths[index]), float(logs[index]), index))
    costs, crossed = zip(*graph.merges(), strict=True)
    merges = np.concatenate([tree.pairs[:kept], pairs[list(crossed)]])
    heights = np.maximum.accumulate(np.append(tree.heights[:kept], costs))
    return Hierarchy(tree.leaves, merges, heights, tree.natural)


def _leaf_motion(leaves: Ints, flow: Floats, lightness: Floats) -> tuple[Floats, Floats]:
    """Each leaf's area, as far as it has the texture to show motion, and its own motion."""
    # The slope in the weaker direction, since the flow along a straight line is a guess.
    slopes = np.sqrt(abs(cv2.cornerMinEigenVal(lightness, 5))) / 2
    planes = np.array([*cv2.split(flow), *np.indices(leaves.shape, np.float32), slopes])
    areas, means = region_means(leaves, planes)
    weights = areas * (1e-6 + means[:, 4] ** 4 / (means[:, 4] ** 4 + PLAIN**4))
    return weights, residual_motion(means[:, 2:4] / max(leaves.shape), means[:, :2], weights)


class _Border(NamedTuple):
    length: float
    log_heights: float
    """Summed along it."""
    pair: int
    """One of the pairs of leaves that meet there."""


class _Graph:
    """Regions with their sizes, and their motion summed over those as complex numbers."""

    def __init__(self, sizes: list[float], motion: list[complex]) -> None:
        self._sizes, self._motion = sizes, motion
        self._borders: list[dict[int, _Border]] = [{} for _ in sizes]

    def add(self, a: int, b: int, new: _Border) -> None:
        if old := self._borders[a].get(b):
            new = _Border(old.length + new.length, old.log_heights + new.log_heights, old.pair)
        self._borders[a][b] = self._borders[b][a] = new

    def merges(self) -> Iterator[tuple[float, int]]:
        """The cost of each, and its pair of leaves, always taking the cheapest."""
        borders = self._borders
        queue = sorted(self._offer(a, b) for a, near in enumerate(borders) for b in near if a < b)
        while queue:
            cost, a, b = offer = heappop(queue)
            if b not in borders[a] or offer != self._offer(a, b):
                continue
            yield cost, borders[a][b].pair
            self._sizes[a] += self._sizes[b]
            self._motion[a] += self._motion[b]
            while borders[b]:
                other, border = borders[b].popitem()
                del borders[other][b]
                if other != a:
                    self.add(a, other, border)
            for other in borders[a]:
                heappush(queue, self._offer(a, other))

    def _offer(self, a: int, b: int) -> tuple[float, int, int]:
        border, first, second = self._borders[a][b], self._sizes[a], self._sizes[b]
        gap = abs(self._motion[a] / first - self._motion[b] / second)
        ward = gap**2 * first * second / (first + second)
        return math.exp(border.log_heights / border.length) * (1 + ward / DOUBLING_COST), a, b


def residual_motion(places: Floats, flow: Floats, weights: Floats) -> Floats:
    """What is left of each sample's flow by an affine model, fitted robustly to the weighted."""
    design, robust = np.column_stack([places, np.ones(len(places))]), weights
    for _ in range(4):  # iteratively reweighted least squares, with Cauchy's weights
        weighted = design.T * (robust / robust.sum())
        residual = flow - design @ np.linalg.solve(
            weighted @ design + 1e-6 * np.eye(3), weighted @ flow
        )
        robust = weights / (0.1 + (residual**2).sum(axis=1))
    return np.asarray(residual)
