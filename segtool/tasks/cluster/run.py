"""The recipe of `cluster`: prepare samples, run the method, and cut its hierarchy."""

from __future__ import annotations

from typing import Any

from segtool.clustering.sample_space import make_space
from segtool.features.samples import prepare
from segtool.features.screening import dominance_warnings
from segtool.parallel import using_threads
from segtool.parameters.cluster import ClusterParameters
from segtool.registry.methods import METHODS
from segtool.tasks.cluster import methods
from segtool.tasks.cluster.result import Clustering, ClusterTree
from segtool.tasks.cluster.source import ClusterInput, read_source


def cluster(data: Any, **flags: Any) -> Clustering:
    """Cluster the rows of an N×d array, or an N×N one with `input="distances"` or `"kernel"`.

    Keywords are named as the flags of `segtool cluster`. With none, the clusters and their number
    are found. `metric` may be a function of two rows, and `data` then a list of anything.
    """
    choice = {name: flags.pop(name, None) for name in ("columns", "ignore", "sample_weight")}
    return cluster_with(data, ClusterParameters.fill(flags), **choice)


def cluster_with(data: Any, parameters: ClusterParameters, **columns: Any) -> Clustering:
    """Read and cluster the data. `columns` are the keywords of `read_source`."""
    return cluster_source(read_source(data, parameters, **columns), parameters)


def cluster_source(source: ClusterInput, parameters: ClusterParameters) -> Clustering:
    with using_threads(parameters.threads):
        samples, space = prepare(source.data, parameters, source.weights, source.noun), None
        if source.names and not METHODS[parameters.method].is_recipe:
            screened = source.table is not None and not source.table.is_bare
            samples = samples.noting(*dominance_warnings(samples, source.names, screened=screened))
        if parameters.uses_window:
            samples, space = make_space(samples, parameters)
            samples = samples.noting(bandwidth=space.window.bandwidth)
            if isinstance(parameters.bandwidth, str):
                samples = samples.noting(bandwidth_rule=parameters.bandwidth)
        samples, leaves = methods.find_leaves(samples, space, parameters)
        choice = {"clusters": parameters.count, "threshold": parameters.threshold}
        tree = ClusterTree(source, samples, space, leaves, parameters)
        return tree.cut({name: x for name, x in choice.items() if x is not None})
