"""Medoid shift (Sheikh, Khan and Kanade 2007)."""

from __future__ import annotations

from functools import reduce

import numpy as np

from segtool.engine.forest import Forest
from segtool.engine.space import Clusters, MedoidSpace


def medoid_shift(space: MedoidSpace, *, single_pass: bool = False) -> Clusters:
    """Follow each sample from medoid to medoid until it stays.

    Unless `single_pass`, the modes are clustered again, each weighing as much as its samples
    (eq. 14), until none moves. A pass costs O(dN²) on vectors and O(N³) on a matrix.
    """
    members, passes = np.arange(len(space.weights), dtype=np.int32), []
    while True:
        found = Forest.of_parents(space.medoids()).cut()
        assert found.roots is not None
        passes.append(found.labels)
        members = members[found.roots]
        if single_pass or len(members) == len(found.labels):
            return Clusters(reduce(np.take, reversed(passes)), roots=members)
        weights = np.asarray(np.bincount(found.labels, space.weights), np.float64)
        space = space.subset(found.roots, weights)
