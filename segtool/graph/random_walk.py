"""Random walks on a region graph (Grady 2006)."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from segtool.arrays import Floats


def walk(links: sparse.csr_array, stopping: Floats, values: Floats) -> Floats:
    """For each region, the expected row of `values` where a walker from there stops.

    At each step the walker follows a link or stops, in proportion to `links` and `stopping`.
    """
    system = sparse.diags_array(links.sum(axis=1) + stopping) - links
    return np.asarray(splu(system.tocsc()).solve(stopping[:, None] * values))
