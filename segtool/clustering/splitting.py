"""Divisive clustering, for when more clusters are asked for than a method found."""

from __future__ import annotations

import heapq

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.clustering.leaves import SampleLeaves
from segtool.features.distances import Distances
from segtool.features.samples import Samples
from segtool.parallel import track

_REFINEMENTS = 2
_CANDIDATES = 32
_REFERENCES = 1000


def split(samples: Samples, leaves: SampleLeaves, count: int) -> SampleLeaves:
    """Bisect the leaves, by falling gain in variance, until there are `count`. Cuts are nested."""
    distances, weights, before = samples.distances, samples.weights, len(leaves.anchors)
    order = np.argsort(leaves.labels, kind="stable")
    groups: list[Ints] = [*np.split(order, np.bincount(leaves.labels).cumsum()[:-1])]
    queue: list[tuple[float, int, Ints, Ints]] = []

    def offer(leaf: int) -> None:
        if len(members := groups[leaf]) > 1:
            gain, *halves = _halve(distances.subset(members), weights[members])
            heapq.heappush(queue, (-gain, leaf, members[halves[0]], members[halves[1]]))

    for leaf in range(before):
        offer(leaf)
    labels, changed = leaves.labels.copy(), set()
    for new in track(range(before, count), count - before, "splitting"):
        _, leaf, groups[leaf], second = heapq.heappop(queue)
        groups.append(second)
        labels[second] = new
        for part in (leaf, new):
            changed.add(part)
            offer(part)

    anchors = np.resize(leaves.anchors, count)
    modes = None if leaves.modes is None else leaves.modes[np.arange(count) % before]
    for leaf in changed:
        members = groups[leaf]
        anchors[leaf] = members[_medoid(distances.subset(members), weights[members])]
        if modes is not None:
            modes[leaf] = distances.items[anchors[leaf]]
    return SampleLeaves(labels, anchors, np.bincount(labels, weights).astype(float), modes)


def _halve(distances: Distances, weights: Floats) -> tuple[float, Ints, Ints]:
    """Bisect between two far samples, and refine as 2-means does. Returns the gain and halves."""
    first = distances.block(slice(1)).argmax(axis=1)
    found = _cut_between(first, distances.block(first).argmax(axis=1), distances, weights)
    for _ in range(_REFINEMENTS):
        first, second = (half[:: -(-len(half) // _CANDIDATES)] for half in found[1:])
        found = _cut_between(first, second, distances, weights)
    return found


def _cut_between(
    first: Ints, second: Ints, distances: Distances, weights: Floats
) -> tuple[float, Ints, Ints]:
    """Project on the line through two sets' centroids, and cut where the variance falls most."""
    places = (distances.block(first) ** 2).mean(axis=0) - (distances.block(second) ** 2).mean(
        axis=0
    )
    places /= np.sqrt(2 * abs(places[second].mean() - places[first].mean())) or 1
    order = np.argsort(places, kind="stable")
    places, weights = places[order] - np.average(places, weights=weights), weights[order]
    left, total = weights.cumsum()[:-1], weights.sum()
    gains = (places * weights).cumsum()[:-1] ** 2 * total / (left * (total - left))
    cut = int(gains.argmax()) + 1
    return float(gains.max()), order[:cut], order[cut:]


def _medoid(distances: Distances, weights: Floats) -> int:
    """Approximate the medoid from evenly spaced subsamples."""
    size = len(distances)
    candidates = np.arange(0, size, -(-size // _CANDIDATES))
    references = slice(None, None, -(-size // _REFERENCES))
    return int(
        candidates[(distances.block(candidates, references) ** 2 @ weights[references]).argmin()]
    )
