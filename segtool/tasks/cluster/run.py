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
        samples, leaves = methods.find_leaves(samples, space, parameters)
        choice = {"clusters": parameters.count, "threshold": parameters.threshold}
        tree = Tree(samples, space, leaves, parameters)
        return tree.cut({name: x for name, x in choice.items() if x is not None})


def seek_automatically(
    samples: Samples, space: Space | None, parameters: ClusterParameters
) -> tuple[Samples, Leaves]:
    return seek_hills(samples, parameters)
