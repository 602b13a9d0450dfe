"""Ward's merging, between neighbours only."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.graph.hierarchy import Hierarchy
from segtool.native import _core


def ward_hierarchy(means: Floats, sizes: Floats, pairs: Ints) -> Hierarchy:
    """Always unite the neighbours with the least n_a n_b / (n_a + n_b) · ‖μ_a − μ_b‖²."""
    merges, costs = _core.ward_merges(means, sizes, np.asarray(pairs, np.int32).reshape(-1, 2))
    return Hierarchy(len(means), merges.reshape(-1, 2), np.maximum.accumulate(costs), len(means))
