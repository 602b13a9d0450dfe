"""Clustering all of a video's frames whatever their order in time (Sheikh et al. 2007, §5)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.parallel import track

# The most frames clustered at once, which keeps the cost linear in the video's length.
_STRETCH = 2000

Cluster = Callable[[Floats], Ints]
"""Gives the index of each point's representative."""


def find_modes(points: Floats, shown: Mask, cluster: Cluster) -> Ints:
    """Find each frame's mode. Frames that are not `shown` go with the frame before them."""
    frames = np.flatnonzero(shown) if shown.any() else np.zeros(1, np.intp)
    before = np.searchsorted(frames, np.arange(len(points)), "right") - 1
    return _modes(points, frames, cluster).take(before, mode="clip")


def _modes(points: Floats, frames: Ints, cluster: Cluster) -> Ints:
    """Cluster each stretch alone, and then their modes together, as long as that halves them."""
    stretches = np.array_split(frames, -(-len(frames) // _STRETCH))
    modes = np.concatenate(
        [stretch[cluster(points[stretch])] for stretch in track(stretches, len(stretches), "modes")]
    )
    found, owner = np.unique(modes, return_inverse=True)
    if len(stretches) == 1 or len(found) > max(_STRETCH, len(frames) / 2):
        return modes
    return _modes(points, found, cluster)[owner]
