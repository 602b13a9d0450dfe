"""A method's clusters of samples as the input of a merge, and completing their hierarchy."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.clustering.basins.density import crossings, default_neighbours
from segtool.clustering.leaves import SampleLeaves, least_of_each
from segtool.clustering.sample_space import Space, link_samples
from segtool.features.distances import Distances, euclidean
from segtool.features.samples import Samples
from segtool.graph.agglomeration import agglomerate
from segtool.graph.hierarchy import Hierarchy, unite
from segtool.graph.region_graph import RegionGraph, sum_rows
from segtool.limits import check_memory
from segtool.merge.ward import Ward
from segtool.registry.merges import MERGES

_PAIRS_AT_ONCE = 1 << 20
_FEWEST_LINKS = 16


@dataclass(frozen=True)
class SampleClusters:
    """A method's clusters of table rows, as the merges need them."""

    samples: Samples
    space: Space | None
    """None unless the method or the merge has a window."""
    leaves: SampleLeaves
    merge: str
    wanted: int | None

    @property
    def count(self) -> int:
        return len(self.leaves.anchors)

    @property
    def most_natural(self) -> int:
        return self.count if MERGES[self.merge].has_window else math.isqrt(len(self.samples))

    @property
    def bandwidth(self) -> float:
        assert self.space is not None
        return self.space.window.bandwidth

    def graph(self) -> RegionGraph:
        points, weights = self.samples.distances.items, self.samples.weights
        # Centred and scaled, so that sums of squares neither cancel nor underflow.
        points = (points - np.average(points, 0, weights)) / np.ptp(points, axis=0).max()
        sums, labels = points * weights[:, None], self.leaves.labels
        squares = sum_rows((sums * points).sum(axis=1), labels)
        graph = _graph_of_means(sum_rows(weights, labels), sum_rows(sums, labels))
        return graph.with_nodes(squares=squares)

    def affinity(self) -> tuple[Any, None]:
        assert self.space is not None
        size, share = self.count, self.count / len(self.samples)
        pairs = min(size**2, self.space.pairs_in_reach() * share**2 + size)
        values = MERGES[self.merge].values_a_pair * pairs
        check_memory(values, f"the affinity of {size:,} clusters", "use --merge persistence")
        return self.space.affinity(self.leaves.labels, size), None

    def mode_distances(self) -> tuple[Ints, Floats]:
        return spanning_links(leaf_modes(self.samples, self.leaves))

    def saddles(self) -> tuple[Floats, Ints, Floats]:
        assert self.space is not None
        return _saddles(self.samples, self.space, self.leaves)


def merge_centres(leaves: SampleLeaves) -> Hierarchy:
    """Merge k-means' centres by Ward's linkage, which adds the least to k-means' own cost."""
    assert leaves.modes is not None
    sizes = leaves.priority
    return agglomerate(_graph_of_means(sizes, leaves.modes * sizes[:, None]), Ward())


def _graph_of_means(sizes: Floats, sums: Floats) -> RegionGraph:
    """Build the graph in which clusters are neighbours if `spanning_links` joins their means."""
    links, _ = spanning_links(euclidean(sums / sizes[:, None]))
    return RegionGraph.of_links(sizes, links).with_nodes(features=sums)


def completed(tree: Hierarchy, samples: Samples, leaves: SampleLeaves) -> Hierarchy:
    """Join the remaining clusters at infinite cost, by single linkage on their modes."""
    if tree.fewest == 1:
        return tree
    tops = least_of_each(tree.cut(1), -leaves.priority)
    links = spanning_links(leaf_modes(samples, leaves).subset(tops))
    return continued(tree, Hierarchy.single_linkage(len(tops), *links))


def continued(tree: Hierarchy, pieces: Hierarchy) -> Hierarchy:
    """Append to `tree` the merges of the clusters that it leaves, at infinite cost."""
    last = np.unique(tree.cut(1), return_index=True)[1][pieces.pairs]
    return replace(
        tree,
        pairs=np.concatenate([tree.pairs, last], dtype=np.int32),
        heights=np.concatenate([tree.heights, np.full(len(last), np.inf)]),
    )


def leaf_modes(samples: Samples, leaves: SampleLeaves) -> Distances:
    if leaves.modes is None:
        return samples.distances.subset(leaves.anchors)
    return euclidean(leaves.modes)


def spanning_links(distances: Distances) -> tuple[Ints, Floats]:
    """List pairs that connect all items, and their lengths: all pairs, or a k-NN graph if many."""
    members, pairs = np.arange(len(distances)), [np.empty((0, 2), int)]
    lengths: list[Floats] = [np.empty(0)]
    while (size := len(members)) > 1:
        count = min(max(_PAIRS_AT_ONCE // size, _FEWEST_LINKS), size - 1)
        near = distances.subset(members).neighbours(count)
        links = np.column_stack([np.repeat(np.arange(size), count), near.indices.ravel()])
        pairs.append(members[links])
        lengths.append(near.distances.ravel())
        members = members[np.unique(unite(size, links)[0], return_index=True)[1]]
    return np.concatenate(pairs), np.concatenate(lengths)


def _saddles(samples: Samples, space: Space, leaves: SampleLeaves) -> tuple[Floats, Ints, Floats]:
    """Estimate the saddles on the k-NN links between different clusters."""
    logs, window = np.log(space.density()), space.window
    near = link_samples(samples, default_neighbours(len(samples), samples.axes))
    a, b, lengths = crossings(*near, leaves.labels)
    shapes = np.ones(len(samples)) if window.shapes is None else window.shapes
    if shapes.ndim == 3:
        shapes = np.trace(shapes, axis1=1, axis2=2) / shapes.shape[1]
    sigma = window.bandwidth / (2 if window.flat else 1)
    dips = (lengths / sigma) ** 2 / (4 * (shapes[a] + shapes[b]))  # a Gaussian, half a link away
    # No saddle counts as lower than one sample's kernel, or every stray would be a deep mode.
    floors = np.log(np.minimum(space.heights[a], space.heights[b]))
    saddles = np.maximum(np.minimum(logs[a], logs[b]) - dips, floors)
    order = np.argsort(lengths, kind="stable")
    pairs = np.column_stack([leaves.labels[a], leaves.labels[b]])
    peaks = logs[least_of_each(leaves.labels, -logs)]
    return peaks, pairs[order], saddles[order]
