"""Merging by the distance between modes (Comaniciu and Meer 2002, §4.2)."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.merge.hierarchy import Hierarchy


def peaks_hierarchy(modes: Floats, bandwidth: float, pairs: Ints) -> Hierarchy:
    """Single linkage over `pairs`. Left to itself, it joins modes within a bandwidth."""
    lengths = np.linalg.norm(modes[pairs[:, 0]] - modes[pairs[:, 1]], axis=1)
    return Hierarchy.single_linkage(len(modes), pairs, lengths).natural_at(bandwidth)
