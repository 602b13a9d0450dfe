"""The operators that spread evidence between the regions of a view."""

from __future__ import annotations

from copy import copy

import numpy as np
from scipy import ndimage
from scipy.sparse.csgraph import dijkstra

from segtool.arrays import Floats, Mask
from segtool.graph.random_walk import random_walker
from segtool.merge.semantic import unit_vectors
from segtool.segmentation.selection.constants import SELECTION
from segtool.segmentation.selection.view import CropView

_FAR = 30.0
_DENSITY_FLOOR = 1e-4


class Affinities:
    """Kernels, random walks, geodesics and tree nodes. O(R²) in time and memory, for R regions.

    A method that gives several cues gives a row for each.
    """

    def __init__(self, view: CropView) -> None:
        self.view, graph, tree = view, view.graph, view.hierarchy
        side = view.labels.size**0.5
        self.places: Floats = graph.means("place") / side
        colours = graph.means("colour") / SELECTION.colour_bandwidths
        self._kernels = _kernels(view, colours, self.places)

        heights = np.append(tree.heights, 1)[tree.meeting_steps(graph.pairs)]
        steps = np.linalg.norm(graph.differences(colours), axis=1)
        barriers = [np.sqrt(heights.clip(0, 25)) + steps / 10]
        if view.features is not None:
            gaps = np.square(graph.differences(view.features)).sum(axis=1)
            barriers.append(3 * gaps + barriers[0] / 4)
            self._hat = _hat_matrix(view.features, view.areas)
        self._lengths = [graph.adjacency(x**2 + 1e-4) for x in barriers]
        self.conductances = [graph.lengths / side / (1 + (x / 0.15) ** 3) for x in barriers]
        self._walkers = [
            random_walker(graph, reach * weights, view.areas)
            for weights in self.conductances
            for reach in SELECTION.walk_reaches
        ]
        self._cuts = [tree.cut(count) for count in SELECTION.cuts]
        nodes = np.eye(graph.count + len(tree.pairs), graph.count, dtype=np.float32)
        for node, (a, b) in enumerate(tree.dendrogram().tolist(), graph.count):
            np.add(nodes[a], nodes[b], out=nodes[node])
        kept = np.argsort(nodes @ view.areas.astype(np.float32), kind="stable")[
            -SELECTION.tree_nodes :
        ]
        self.nodes: Floats = nodes[kept]
        """A row for each large node of the hierarchy, with 1 for its regions."""
        self.node_areas: Floats = self.nodes @ view.areas
        boxes = ndimage.find_objects(view.labels)
        self.boxes = np.array([(y.start, x.start, y.stop, x.stop) for y, x in boxes], np.float32)

    def log_ratios(self, own: Floats, other: Floats) -> Floats:
        """Compare two distributions of mass over the regions, by each kernel density."""
        first, second = (
            x.astype(np.float32) @ self._kernels + _DENSITY_FLOOR for x in (own, other)
        )
        return np.asarray(np.log(first / second))

    def nearest(self, seeds: Mask) -> Floats:
        """Find each region's greatest affinity to any seed, by each kernel."""
        return np.asarray(np.maximum(self._kernels[:, seeds].max(axis=1, initial=0), seeds) ** 0.25)

    def smoothed(self, values: Floats) -> Floats:
        """Average values by each random walk, over each cut's clusters, and by ridge regression."""
        areas = self.view.areas
        rows = [walk(values[:, None])[:, 0] for walk in self._walkers]
        rows += [(np.bincount(x, values * areas) / np.bincount(x, areas))[x] for x in self._cuts]
        if self.view.features is not None:
            mean = values @ areas
            rows.append(mean + self._hat @ (values - mean).astype(np.float32))
        return np.array(rows)

    def geodesics(self, seeds: Mask) -> Floats:
        """Compute the log distance from the seeds, where strong borders are long."""
        return np.log(0.01 + np.array([_distances(x, seeds) for x in self._lengths]))

    def tolls(self, seeds: Mask, costs: Floats) -> Floats:
        """Compute the log of the least total cost of the regions on a path from the seeds."""
        links = copy(self._lengths[0])
        links.data = costs[links.indices] + 1e-3
        return np.asarray(np.log(0.1 + _distances(links, seeds)))

    def best_ancestor(self, scores: Floats) -> Floats:
        """Give each region the highest score, from 0, of the nodes that hold it."""
        return np.asarray((self.nodes * scores.astype(np.float32)[:, None]).max(axis=0))


def _distances(lengths: object, seeds: Mask) -> Floats:
    if not seeds.any():
        return np.full(len(seeds), _FAR)
    return np.asarray(dijkstra(lengths, indices=np.flatnonzero(seeds), min_only=True).clip(0, _FAR))


def _kernels(view: CropView, colours: Floats, places: Floats) -> Floats:
    """Stack Gaussian kernels on appearance and place. No region counts as its own neighbour."""
    words = view.words / SELECTION.word_bandwidth**0.5
    near, around = (places / x for x in SELECTION.place_bandwidths)
    spaces = [[near], [colours], [words], [0.6 * colours, around]]
    if view.features is None:
        spaces += [[words, around], [colours / 2, words / 2]]
    else:
        centred = unit_vectors(view.features - view.areas @ view.features / 2)
        narrow, wide = (centred / x**0.5 for x in SELECTION.network_bandwidths)
        spaces += [[narrow], [wide], [wide, 0.6 * colours, 0.7 * around]]
    kernels = np.empty((len(spaces), len(places), len(places)), np.float32)
    for kernel, parts in zip(kernels, spaces, strict=True):
        points = np.hstack(parts, dtype=np.float32)
        halves = -np.square(points).sum(axis=1, keepdims=True) / 2
        ones = np.ones_like(halves)
        np.matmul(
            np.hstack([points, halves, ones]), np.hstack([points, ones, halves]).T, out=kernel
        )
        np.exp(np.maximum(kernel, -30, out=kernel), out=kernel)  # no slow subnormals
        np.fill_diagonal(kernel, 0)
    return kernels


def _hat_matrix(features: Floats, areas: Floats) -> Floats:
    """Make the matrix that maps values to their weighted ridge regression on the features."""
    centred = (features - areas @ features).astype(np.float32)
    weighted = centred.T * (areas * len(areas)).astype(np.float32)
    gram = weighted @ centred + SELECTION.ridge * np.eye(len(weighted), dtype=np.float32)
    return np.asarray(centred @ np.linalg.solve(gram, weighted))
