"""The papers' algorithms on a collection of photos."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from segtool.parallel import track
from segtool.parameters.group import GroupParameters
from segtool.tasks.cluster import Clustering, cluster
from segtool.tasks.group.clarity import clarity, heights_to_try
from segtool.tasks.group.likeness import Likeness

# As shares of the distance between unrelated photos.
_BANDWIDTHS = np.geomspace(0.6, 0.08, 14)
_TRIAL_PHOTOS = 300
# In hundreds of dimensions, a window holds either one photo or all of them.
_RANK = 12


def seek_modes(likeness: Likeness, parameters: GroupParameters) -> Clustering:
    """A bandwidth or τ that is not given is the one whose groups are clearest."""
    if parameters.method != "kmeans" and parameters.bandwidth is None:
        parameters = replace(parameters, bandwidth=_best_bandwidth(likeness, parameters))
    found = cluster(
        likeness.points,
        metric=likeness.metric,
        method=parameters.method,
        clusters=parameters.count,
        bandwidth=parameters.bandwidth,
        tau=parameters.tau,
        rank=_RANK if parameters.method in ("medoidshift", "meanshift") else None,
        seed=parameters.seed,
    )
    if parameters.method != "quickshift" or parameters.tau or parameters.count:
        return found
    cuts = (found.cut(tau=tau) for tau in np.sqrt(heights_to_try(likeness)))
    return max(cuts, key=lambda cut: clarity(likeness, cut.labels - 1))


def _best_bandwidth(likeness: Likeness, parameters: GroupParameters) -> float:
    random = np.random.default_rng(parameters.seed)
    chosen = np.sort(random.permutation(len(likeness.points))[:_TRIAL_PHOTOS])
    trial = replace(likeness, points=likeness.points[chosen])

    def score(bandwidth: float) -> float:
        found = seek_modes(trial, replace(parameters, bandwidth=bandwidth, clusters="auto"))
        return clarity(trial, found.labels - 1)

    bandwidths = (_BANDWIDTHS * likeness.scale.unrelated**0.5).round(3).tolist()
    return float(max(track(bandwidths, len(bandwidths), "bandwidths"), key=score))
