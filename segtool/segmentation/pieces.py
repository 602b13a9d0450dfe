"""Quick shift's segments on any grid, connected and without specks."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.grid import GridSpace
from segtool.engine.quickshift import quick_shift
from segtool.engine.space import Window
from segtool.graph.label_maps import make_connected


def quick_shift_pieces(
    planes: Floats,
    bandwidth: float,
    tau: float,
    min_size: int,
    spacing: tuple[float, ...] | None = None,
) -> Ints:
    """`planes` are blurred and weighted already. Labels count from 1, and 0 is no data."""
    forest = quick_shift(GridSpace(planes, Window(bandwidth), spacing), tau)
    leaves = forest.cut().labels.reshape(planes.shape[1:])
    leaves += 1
    leaves[np.isnan(planes[0])] = 0
    make_connected(leaves, planes, min_size)
    return leaves
