"""The named methods: modes of the frames' Labxy histograms under the Bhattacharyya distance,
whatever their order in time (Sheikh et al. 2007, §5)."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.features.frames import Descriptors
from segtool.parallel import track
from segtool.parameters.keyframes import KeyframeParameters
from segtool.tasks.cluster import cluster

# The most frames clustered at once, which keeps the cost linear in the video's length.
_STRETCH = 2000
_ENGINE_FLAGS = ("method", "bandwidth", "tau", "seed")


def find_modes(descriptors: Descriptors, shown: Mask, parameters: KeyframeParameters) -> Ints:
    """For each frame, the mode that stands for it. Blank frames go with the frame before them."""
    frames = np.flatnonzero(shown) if shown.any() else np.zeros(1, np.intp)
    modes = _modes(descriptors["colours"], frames, parameters)
    before = np.searchsorted(frames, np.arange(len(descriptors)), "right") - 1
    return modes.take(before, mode="clip")


def _modes(points: Floats, frames: Ints, parameters: KeyframeParameters) -> Ints:
    """Each stretch is clustered alone, and then their modes together, while that halves them."""
    stretches = np.array_split(frames, -(-len(frames) // _STRETCH))
    modes = np.concatenate(
        [
            stretch[_cluster(points[stretch], parameters)]
            for stretch in track(stretches, len(stretches), parameters.method)
        ]
    )
    found, owner = np.unique(modes, return_inverse=True)
    if len(stretches) == 1 or len(found) > max(_STRETCH, len(frames) / 2):
        return modes
    return _modes(points, found, parameters)[owner]


def _cluster(points: Floats, parameters: KeyframeParameters) -> Ints:
    """For each point, the index of its cluster's representative."""
    used = parameters.in_use()
    flags = {name: x for name, x in used.items() if name in _ENGINE_FLAGS}
    points = points[:, points.any(axis=0)].astype(np.float32)
    if parameters.method == "kmeans":
        flags["clusters"] = min(used["count"], len(np.unique(points, axis=0)))
    found = cluster(points, **flags)
    return np.asarray(found.representatives[found.labels - 1])
