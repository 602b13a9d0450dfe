"""The papers' algorithms on a collection of photos."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from segtool.clustering.validity import heights_to_try, validity
from segtool.features.photo_distances import PhotoDistances
from segtool.parallel import track
from segtool.parameters.group import GroupParameters
from segtool.registry.methods import METHODS
from segtool.tasks.cluster import Clustering, cluster

# As shares of the distance between unrelated photos.
_BANDWIDTHS = np.geomspace(0.6, 0.08, 14)
_TRIAL_PHOTOS = 300
# In hundreds of dimensions, a window holds either one photo or all of them.
_RANK = 12


def seek_modes(distances: PhotoDistances, parameters: GroupParameters) -> Clustering:
    """A bandwidth or τ that is not given is the one with the best validity index."""
    if parameters.uses_window and parameters.bandwidth is None:
        parameters = replace(parameters, bandwidth=_best_bandwidth(distances, parameters))
    found = cluster(
        distances.points,
        metric=distances.metric,
        method=parameters.method,
        clusters=parameters.count,
        bandwidth=parameters.bandwidth,
        tau=parameters.tau,
        rank=_RANK if parameters.method in ("medoidshift", "meanshift") else None,
        seed=parameters.seed,
    )
    if "tau" not in METHODS[parameters.method].options or parameters.tau or parameters.count:
        return found
    cuts = (found.cut(tau=tau) for tau in np.sqrt(heights_to_try(distances)))
    return max(cuts, key=lambda cut: validity(distances, cut.labels - 1))


def _best_bandwidth(distances: PhotoDistances, parameters: GroupParameters) -> float:
    random = np.random.default_rng(parameters.seed)
    chosen = np.sort(random.permutation(len(distances.points))[:_TRIAL_PHOTOS])
    trial = replace(distances, points=distances.points[chosen])

    def score(bandwidth: float) -> float:
        found = seek_modes(trial, replace(parameters, bandwidth=bandwidth, clusters="auto"))
        return validity(trial, found.labels - 1)

    bandwidths = (_BANDWIDTHS * distances.scale.unrelated**0.5).round(3).tolist()
    return float(max(track(bandwidths, len(bandwidths), "bandwidths"), key=score))
