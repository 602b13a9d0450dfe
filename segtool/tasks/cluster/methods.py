"""Running each method on samples. Its clusters become the leaves of the hierarchy."""

from __future__ import annotations

import math

import numpy as np

from segtool.clustering.leaves import SampleLeaves, around_modes, coarsened
from segtool.clustering.sample_space import USUAL_STEPS, Space
from segtool.engine.kmeans import kmeans
from segtool.engine.meanshift import mean_shift
from segtool.engine.quickshift import quick_shift
from segtool.engine.space import Clusters
from segtool.engine.vectors import VectorSpace
from segtool.features.samples import Samples
from segtool.graph.hierarchy import Hierarchy
from segtool.limits import check_time
from segtool.parameters.cluster import ClusterParameters
from segtool.registry import resolve
from segtool.registry.methods import METHODS

_TAU_IN_BANDWIDTHS = {"gaussian": 3, "flat": 1.5}
_MOST_CENTRES = 100


def find_leaves(
    samples: Samples, space: Space | None, parameters: ClusterParameters
) -> tuple[Samples, SampleLeaves]:
    """Run the method's recipe for points, or else its function on the space."""
    method = METHODS[parameters.method]
    if recipe := method.recipes.get("cluster"):
        result: tuple[Samples, SampleLeaves] = resolve(recipe)(samples, space, parameters)
        return result
    assert space is not None
    found: Clusters = method.seek(space, parameters)
    if found.roots is None:
        assert isinstance(space, VectorSpace) and found.modes is not None
        return samples, around_modes(space.points, found, space.shift(found.modes)[1])
    return samples, SampleLeaves(found.labels, found.roots, space.density()[found.roots])


def run_quick_shift(
    samples: Samples, space: Space, parameters: ClusterParameters
) -> tuple[Samples, SampleLeaves]:
    """Run quick shift, and keep its whole tree with every sample as a leaf."""
    everyone, parent = np.arange(len(samples)), quick_shift(space).parent
    linked = np.flatnonzero(parent != everyone)
    # The forest's own lengths are float32, too coarse to compare with a τ as the user typed it.
    lengths = samples.distances.between(linked, parent[linked])
    tree = Hierarchy.single_linkage(
        len(samples), np.column_stack([linked, parent[linked]]), lengths
    )
    tau = parameters.tau or _TAU_IN_BANDWIDTHS[parameters.window] * space.window.bandwidth
    leaves = SampleLeaves(everyone, everyone, space.density(), hierarchy=tree)
    if parameters.merge != "none":
        leaves = coarsened(leaves, tree.cut(tree.count_at(tau)))
    return samples.noting(tau=tau), leaves


def run_mean_shift(
    samples: Samples, space: Space, parameters: ClusterParameters
) -> tuple[Samples, SampleLeaves]:
    assert isinstance(space, VectorSpace)
    from_medoids = parameters.start_from == "medoids"
    found = mean_shift(space, from_medoids=from_medoids, max_iterations=parameters.max_iterations)
    assert found.modes is not None
    return samples, around_modes(space.points, found, space.shift(found.modes)[1])


def centre_count(size: int, parameters: ClusterParameters) -> int:
    if parameters.merge == "none" and parameters.count:
        return parameters.count
    usual = max(min(math.isqrt(size), _MOST_CENTRES), 2 * (parameters.count or 1))
    return min(parameters.centres or usual, size)


def find_centres(
    samples: Samples, space: Space | None, parameters: ClusterParameters
) -> tuple[Samples, SampleLeaves]:
    count = centre_count(len(samples), parameters)
    if parameters.merge != "none":
        samples = samples.noting(centres=count)
    points, weights = samples.distances.items, samples.weights
    work = len(points) * count * (1 + points.shape[1] / 10) * USUAL_STEPS * parameters.restarts
    check_time(work, f"k-means with {count:,} centres", "ask for fewer, or lower --restarts")
    found = kmeans(
        points,
        count,
        weights=weights,
        seed=parameters.seed,
        restarts=parameters.restarts,
        max_iterations=parameters.max_iterations,
    )
    return samples, around_modes(points, found, np.bincount(found.labels, weights).astype(float))
