"""Mode seeking on a density that is already sampled on a grid with any number of axes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.engine.forest import Forest


def basins_of_attraction(
    density: Floats, inside: Mask, spacing: Sequence[float]
) -> tuple[Ints, Floats]:
    """Link each sample `inside` to its steepest uphill neighbour across a face. O(N).

    Returns the basins (connected, from 1 in raster order, 0 outside) and the density at each mode.
    Of equal neighbours, the earlier counts as denser.
    """
    padded = np.pad(np.where(inside, density, -np.inf), 1, constant_values=-np.inf)
    heights, places = padded.ravel(), np.flatnonzero(np.pad(inside, 1))
    own, steps = heights[places], np.zeros(len(places), np.intp)
    steepest = np.zeros_like(own)
    for axis, length in enumerate(spacing):
        stride = int(np.prod(padded.shape[axis + 1 :]))
        for step, better in ((-stride, np.greater_equal), (stride, np.greater)):
            slope = (heights[places + step] - own) / length
            steps[better(slope, steepest)] = step
            np.maximum(steepest, slope, out=steepest)
    ranks = np.zeros(len(heights), np.int32)
    ranks[places] = np.arange(len(places))
    found = Forest.of_parents(ranks[places + steps]).cut()
    labels = np.zeros(inside.shape, np.int32)
    labels[inside] = found.labels + 1
    return labels, own[found.roots]
