"""Building the engine's space and the k-NN graph of samples, within limits of time and memory."""

from __future__ import annotations

from segtool.arrays import Floats
from segtool.clustering.basins.density import dithered, link_count
from segtool.engine.bandwidths import choose_matrix_window, choose_window, neighbour_count
from segtool.engine.matrix import MEDOID_ROWS, MatrixSpace
from segtool.engine.space import Window
from segtool.engine.vectors import VectorSpace
from segtool.features.distances import euclidean
from segtool.features.embedding import euclidean_rank, regularised
from segtool.features.neighbours import TREE_DIMENSIONS, Neighbours, nearest_in_space
from segtool.features.samples import Samples
from segtool.limits import check_memory, check_time
from segtool.parameters.cluster import ClusterParameters
from segtool.registry.methods import METHODS

Space = VectorSpace | MatrixSpace

USUAL_STEPS = 30
_ALWAYS_QUICK = 20_000
_SHORT_LIST = 64  # of neighbours, which is kept sorted by insertion


def make_space(samples: Samples, parameters: ClusterParameters) -> tuple[Samples, Space]:
    """Choose the window and build the space. Regularising the window rescales the samples."""
    rule, flat, weights = parameters.bandwidth, parameters.window == "flat", samples.weights
    if rule in ("knn", "anisotropic"):
        _check_neighbours(samples, parameters.neighbours or neighbour_count(len(samples)))
    if (points := samples.points) is None:
        distances, neighbours = samples.distances, parameters.neighbours
        _check_matrix_work(samples, parameters)
        ready = parameters.input != "vectors" and isinstance(rule, str)
        axes = euclidean_rank(distances) if ready else None
        window, dimensions = choose_matrix_window(distances, rule, flat, weights, neighbours, axes)
        return samples, MatrixSpace(distances, window, weights, dimensions)
    if rule == "anisotropic":
        rows = f"{len(points):,} {samples.noun}s"
        what = f"a covariance for each of {rows} in {points.shape[1]:,} dimensions"
        check_memory(6 * points.size * points.shape[1], what, "give --rank, or --bandwidth knn")

    def fit(points: Floats) -> Window:
        return choose_window(points, rule, flat, weights=weights, neighbours=parameters.neighbours)

    window = fit(points)
    if parameters.regularize is not None:
        points = regularised(points, weights, window.bandwidth, parameters.regularize)
        samples, window = samples.moved_to(points), window if window.shapes is None else fit(points)
    space = VectorSpace(points, window, weights)
    _check_vector_work(space, parameters, samples.noun)
    return samples, space


def link_samples(samples: Samples, neighbours: int, *, any_ties: bool = False) -> Neighbours:
    """Build the k-NN graph along which clusters touch.

    `any_ties` allows a quicker search of large sets. The named methods must keep SciPy's ties.
    """
    count = link_count(len(samples), neighbours)
    _check_neighbours(samples, count)
    if (points := samples.points) is None:
        return samples.distances.neighbours(count)
    if any_ties and len(points) > _ALWAYS_QUICK and points.shape[1] <= 3 and count <= _SHORT_LIST:
        return nearest_in_space(dithered(points), count)
    return euclidean(dithered(points)).neighbours(count)


def _check_neighbours(samples: Samples, count: int) -> None:
    size, points = len(samples), samples.points
    what = f"finding {min(count, size):,} neighbours for each of {size:,} {samples.noun}s"
    advice = f"lower --neighbours, or use fewer {samples.noun}s"
    check_memory(5 * size * min(count, size), what, advice)
    if points is not None and points.shape[1] > TREE_DIMENSIONS:
        work = size**2 * (3 + points.shape[1] / 20)
        check_time(work, what, f"give --rank {TREE_DIMENSIONS}, or use --method kmeans")


def _check_matrix_work(samples: Samples, parameters: ClusterParameters) -> None:
    distances = samples.distances
    if METHODS[parameters.method].needs == "distances":
        work = len(distances) ** 3 * (0.05 + (distances.cost + 3) / MEDOID_ROWS)
        what = f"medoid shift on a matrix of {len(distances):,} {samples.noun}s"
        check_time(work, what, "give --rank auto, or use --method quickshift")


def _check_vector_work(space: VectorSpace, parameters: ClusterParameters, noun: str) -> None:
    by_lattice = space.lattice and parameters.merge_needs != "affinity"
    if space.points.size > _ALWAYS_QUICK and not by_lattice:
        size, dimensions = space.points.shape
        steps = USUAL_STEPS if METHODS[parameters.method].climbs else 1
        terms = dimensions ** (2 if parameters.bandwidth == "anisotropic" else 1)
        work = space.pairs_in_reach() * min(steps, parameters.max_iterations) * (3 + terms / 10)
        what = f"this window on {size:,} {noun}s"
        check_time(work, what, "lower --bandwidth, or give no --method and no --merge")
