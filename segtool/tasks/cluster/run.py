"""The whole task: samples, the method's clusters, and a cut of their hierarchy."""

from __future__ import annotations

from typing import Any

from segtool.parallel import using_threads
from segtool.parameters.cluster import ClusterParameters
from segtool.tasks.cluster import methods
from segtool.tasks.cluster.automatic import seek_hills
from segtool.tasks.cluster.methods import Leaves, Space
from segtool.tasks.cluster.result import Clustering, Tree
from segtool.tasks.cluster.samples import Samples, prepare

_TAU_IN_BANDWIDTHS = {"gaussian": 3, "flat": 1.5}


def cluster(data: Any, **flags: Any) -> Clustering:
    """Cluster the rows of an N×d array, or an N×N one with `input="distances"` or `"kernel"`.

    Keywords are named as the flags of `segtool cluster`. With none, the clusters and their number
    are found. `metric` may be a function of two rows, and `data` then a list of anything.
    """
    return cluster_with(data, ClusterParameters.fill(flags))


def cluster_with(data: Any, parameters: ClusterParameters) -> Clustering:
    with using_threads(parameters.threads):
        samples, space = prepare(data, parameters), None
        if parameters.uses_window:
            samples, space = methods.make_space(samples, parameters)
            samples = samples.noting(bandwidth=space.window.bandwidth)
            if isinstance(parameters.bandwidth, str):
                samples = samples.noting(bandwidth_rule=parameters.bandwidth)
        samples, leaves = _seek(samples, space, parameters)
        choice = {"clusters": parameters.count, "threshold": parameters.threshold}
        tree = Tree(samples, space, leaves, parameters)
        return tree.cut({name: x for name, x in choice.items() if x is not None})


def _seek(
    samples: Samples, space: Space | None, parameters: ClusterParameters
) -> tuple[Samples, Leaves]:
    if parameters.method == "auto":
        return seek_hills(samples, parameters)
    if parameters.method == "kmeans":
        count = methods.centre_count(len(samples), parameters)
        used = {} if parameters.merge == "none" else {"centres": count}
        return samples.noting(**used), methods.find_centres(samples, count, parameters)
    assert space is not None
    if parameters.method == "medoidshift":
        return samples, methods.shift_to_medoids(space, parameters)
    if parameters.method != "quickshift":
        return samples, methods.shift_to_means(space, parameters)
    tau = parameters.tau or _TAU_IN_BANDWIDTHS[parameters.window] * space.window.bandwidth
    leaves = methods.link_to_denser(samples, space)
    if parameters.merge != "none" and (tree := leaves.hierarchy):
        leaves = methods.coarsened(leaves, tree.cut(tree.count_at(tau)))
    return samples.noting(tau=tau), leaves
