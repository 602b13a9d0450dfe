"""The papers' algorithms on a collection of photos."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from segtool.clustering.photos.constants import GROUPS
from segtool.clustering.photos.distances import PhotoDistances
from segtool.clustering.photos.validity import heights_to_try, validity
from segtool.parallel import track
from segtool.parameters.cluster import ClusterParameters
from segtool.parameters.group import GroupParameters
from segtool.registry.methods import METHODS
from segtool.tasks.cluster import Clustering
from segtool.tasks.cluster.run import cluster_source
from segtool.tasks.cluster.source import ClusterInput


def seek_modes(distances: PhotoDistances, parameters: GroupParameters) -> Clustering:
    """Run a named method. A bandwidth or τ that is not given is chosen by the validity index."""
    if parameters.uses_window and parameters.bandwidth is None:
        parameters = replace(parameters, bandwidth=_best_bandwidth(distances, parameters))
    method = METHODS[parameters.method]
    flags = {name: getattr(parameters, name) for name in ("method", "bandwidth", "tau", "seed")}
    # A method with a tree links photos however little their windows overlap.
    rank = GROUPS.rank if method.has_window and not method.has_tree else None
    flags |= {"metric": distances.metric, "clusters": parameters.count, "rank": rank}
    source = ClusterInput(distances.points, noun="image")
    found = cluster_source(source, ClusterParameters.fill(flags))
    if not method.has_tree or parameters.tau or parameters.count:
        return found
    cuts = (found.cut(tau=tau) for tau in np.sqrt(heights_to_try(distances)))
    return max(cuts, key=lambda cut: validity(distances, cut.labels - 1))


def _best_bandwidth(distances: PhotoDistances, parameters: GroupParameters) -> float:
    random = np.random.default_rng(parameters.seed)
    chosen = np.sort(random.permutation(len(distances.points))[: GROUPS.trial_photos])
    trial = distances.subset(chosen)

    def score(bandwidth: float) -> float:
        found = seek_modes(trial, replace(parameters, bandwidth=bandwidth, clusters="auto"))
        return validity(trial, found.labels - 1)

    shares = np.geomspace(*GROUPS.bandwidths)
    bandwidths = (shares * distances.scale.unrelated**0.5).round(3).tolist()
    return float(max(track(bandwidths, len(bandwidths), "bandwidths"), key=score))
