"""Similar samples, folded into one."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats, Ints


def binned(points: Floats, cell: float) -> tuple[Floats, Floats, Ints]:
    """The mean and the number of the points in each occupied cell, and each point's cell."""
    keys = np.zeros(len(points), np.int64)
    for axis in points.T:
        steps = ((axis - axis.min()) / cell).astype(np.int64)
        span = int(steps.max()) + 1
        if int(keys.max()) * span >= 2**62:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * span + steps
    cells = np.unique(keys, return_inverse=True)[1]
    counts = np.bincount(cells).astype(np.float64)
    return np.column_stack([np.bincount(cells, axis) / counts for axis in points.T]), counts, cells
