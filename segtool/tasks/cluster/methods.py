"""Each method's own clusters, which become the leaves of the hierarchy."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.bandwidths import choose_matrix_window, choose_window, neighbour_count
from segtool.engine.basins import link_count, unrounded
from segtool.engine.kmeans import kmeans
from segtool.engine.matrix import MEDOID_ROWS, MatrixSpace
from segtool.engine.meanshift import mean_shift
from segtool.engine.quickshift import quick_shift
from segtool.engine.space import Clusters, Window
from segtool.engine.vectors import VectorSpace
from segtool.features.distances import Distances, euclidean
from segtool.features.embedding import regularised
from segtool.features.neighbours import TREE_DIMENSIONS, Neighbours
from segtool.limits import check_memory, check_time
from segtool.merge.hierarchy import Hierarchy
from segtool.parameters.cluster import ClusterParameters
from segtool.registry import resolve
from segtool.registry.methods import METHODS
from segtool.tasks.cluster.samples import Samples

Space = VectorSpace | MatrixSpace

_TAU_IN_BANDWIDTHS = {"gaussian": 3, "flat": 1.5}
_USUAL_STEPS = 30
_MOST_CENTRES = 100
_ALWAYS_QUICK = 20_000


@dataclass(frozen=True)
class Leaves:
    labels: Ints
    """Each sample's leaf."""
    anchors: Ints
    """The sample at or nearest to each leaf's mode."""
    standing: Floats
    """Of the leaves that unite, the one that stands highest gives the cluster its mode."""
    modes: Floats | None = None
    hierarchy: Hierarchy | None = None
    """The method's own, if it has one."""


def make_space(samples: Samples, parameters: ClusterParameters) -> tuple[Samples, Space]:
    """The samples, rescaled if the window is regularised, and their space."""
    rule, flat, weights = parameters.bandwidth, parameters.window == "flat", samples.weights
    if rule in ("knn", "anisotropic"):
        _check_neighbours(samples, parameters.neighbours or neighbour_count(len(samples)))
    if (points := samples.points) is None:
        distances, neighbours = samples.distances, parameters.neighbours
        _check_matrix_work(distances, parameters)
        window, dimensions = choose_matrix_window(distances, rule, flat, weights, neighbours)
        return samples, MatrixSpace(distances, window, weights, dimensions)
    if rule == "anisotropic":
        what = f"a covariance for each of {len(points):,} rows in {points.shape[1]:,} dimensions"
        check_memory(6 * points.size * points.shape[1], what, "give --rank, or --bandwidth knn")

    def fit(points: Floats) -> Window:
        return choose_window(points, rule, flat, weights=weights, neighbours=parameters.neighbours)

    window = fit(points)
    if parameters.regularize is not None:
        points = regularised(points, weights, window.bandwidth, parameters.regularize)
        samples, window = samples.moved_to(points), window if window.shapes is None else fit(points)
    space = VectorSpace(points, window, weights)
    _check_vector_work(space, parameters)
    return samples, space


def link_samples(samples: Samples, neighbours: int) -> Neighbours:
    """The graph along which clusters touch."""
    count = link_count(len(samples), neighbours)
    _check_neighbours(samples, count)
    points = samples.points
    return (samples.distances if points is None else euclidean(unrounded(points))).neighbours(count)


def find_leaves(
    samples: Samples, space: Space | None, parameters: ClusterParameters
) -> tuple[Samples, Leaves]:
    """Run the method's recipe for points, or else its function on the space."""
    method = METHODS[parameters.method]
    if recipe := method.recipes.get("cluster"):
        result: tuple[Samples, Leaves] = resolve(recipe)(samples, space, parameters)
        return result
    assert space is not None
    found: Clusters = method.seek(space, parameters)
    if found.roots is None:
        assert isinstance(space, VectorSpace) and found.modes is not None
        return samples, _around_modes(space.points, found, space.shift(found.modes)[1])
    return samples, Leaves(found.labels, found.roots, space.density()[found.roots])


def link_to_denser(
    samples: Samples, space: Space, parameters: ClusterParameters
) -> tuple[Samples, Leaves]:
    """Every sample as a leaf, under quick shift's whole tree."""
    everyone, parent = np.arange(len(samples)), quick_shift(space).parent
    linked = np.flatnonzero(parent != everyone)
    # The forest's own lengths are float32, too coarse to compare with a τ as the user typed it.
    lengths = samples.distances.between(linked, parent[linked])
    tree = Hierarchy.single_linkage(
        len(samples), np.column_stack([linked, parent[linked]]), lengths
    )
    tau = parameters.tau or _TAU_IN_BANDWIDTHS[parameters.window] * space.window.bandwidth
    leaves = Leaves(everyone, everyone, space.density(), hierarchy=tree)
    if parameters.merge != "none":
        leaves = coarsened(leaves, tree.cut(tree.count_at(tau)))
    return samples.noting(tau=tau), leaves


def shift_to_means(
    samples: Samples, space: Space, parameters: ClusterParameters
) -> tuple[Samples, Leaves]:
    assert isinstance(space, VectorSpace)
    from_medoids = parameters.start_from == "medoids"
    found = mean_shift(space, from_medoids=from_medoids, max_iterations=parameters.max_iterations)
    assert found.modes is not None
    return samples, _around_modes(space.points, found, space.shift(found.modes)[1])


def centre_count(size: int, parameters: ClusterParameters) -> int:
    if parameters.merge == "none" and parameters.count:
        return parameters.count
    usual = max(min(math.isqrt(size), _MOST_CENTRES), 2 * (parameters.count or 1))
    return min(parameters.centres or usual, size)


def find_centres(
    samples: Samples, space: Space | None, parameters: ClusterParameters
) -> tuple[Samples, Leaves]:
    count = centre_count(len(samples), parameters)
    if parameters.merge != "none":
        samples = samples.noting(centres=count)
    points, weights = samples.distances.items, samples.weights
    work = len(points) * count * (1 + points.shape[1] / 10) * _USUAL_STEPS * parameters.restarts
    check_time(work, f"k-means with {count:,} centres", "ask for fewer, or lower --restarts")
    found = kmeans(
        points,
        count,
        weights=weights,
        seed=parameters.seed,
        restarts=parameters.restarts,
        max_iterations=parameters.max_iterations,
    )
    return samples, _around_modes(points, found, np.bincount(found.labels, weights).astype(float))


def coarsened(leaves: Leaves, groups: Ints) -> Leaves:
    """Each group of leaves as one."""
    tops = least_of_each(groups, -leaves.standing)
    modes = None if leaves.modes is None else leaves.modes[tops]
    return Leaves(groups[leaves.labels], leaves.anchors[tops], leaves.standing[tops], modes)


def least_of_each(groups: Ints, values: Floats) -> Ints:
    """Where each group has its least value."""
    order = np.lexsort([values, groups])
    return order[np.flatnonzero(np.diff(groups[order], prepend=-1))]


def _around_modes(points: Floats, found: Clusters, standing: Floats) -> Leaves:
    assert found.modes is not None
    anchors = least_of_each(found.labels, ((points - found.modes[found.labels]) ** 2).sum(axis=1))
    return Leaves(found.labels, anchors, standing, found.modes)


def _check_neighbours(samples: Samples, count: int) -> None:
    size, points = len(samples), samples.points
    what = f"finding {min(count, size):,} neighbours for each of {size:,} rows"
    check_memory(5 * size * min(count, size), what, "lower --neighbours, or use fewer rows")
    if points is not None and points.shape[1] > TREE_DIMENSIONS:
        work = size**2 * (3 + points.shape[1] / 20)
        check_time(work, what, f"give --rank {TREE_DIMENSIONS}, or use --method kmeans")


def _check_matrix_work(distances: Distances, parameters: ClusterParameters) -> None:
    if parameters.method == "medoidshift":
        work = len(distances) ** 3 * (0.05 + (distances.cost + 3) / MEDOID_ROWS)
        what = f"medoid shift on a matrix of {len(distances):,} rows"
        check_time(work, what, "give --rank auto, or use --method quickshift")


def _check_vector_work(space: VectorSpace, parameters: ClusterParameters) -> None:
    if space.points.size > _ALWAYS_QUICK:
        size, dimensions = space.points.shape
        steps = _USUAL_STEPS if parameters.method in ("meanshift", "mssc") else 1
        terms = dimensions ** (2 if parameters.bandwidth == "anisotropic" else 1)
        work = space.pairs_in_reach() * min(steps, parameters.max_iterations) * (3 + terms / 10)
        what = f"this window on {size:,} rows"
        check_time(work, what, "lower --bandwidth, or give no --method and no --merge")
