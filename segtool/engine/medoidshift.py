"""Medoid shift (Sheikh, Khan and Kanade 2007)."""

from __future__ import annotations

import numpy as np

from segtool.engine.forest import Forest
from segtool.engine.space import Clusters, MedoidSpace


def medoid_shift(space: MedoidSpace, *, single_pass: bool = False) -> Clusters:
    """Follow each sample from medoid to medoid until it stays.

    Unless `single_pass`, the modes are clustered again, each weighing as much as its samples
    (eq. 14), until none moves. A pass costs O(dN²) on vectors and O(N³) on a matrix.
    """
    members = np.arange(len(space.weights), dtype=np.int32)
    labels = members
    while True:
        found = Forest.of_parents(space.medoids()).cut()
        assert found.roots is not None
        settled = len(found.roots) == len(members)
        labels, members = found.labels[labels], members[found.roots]
        if single_pass or settled:
            return Clusters(labels, roots=members)
        space = space.subset(found.roots, np.bincount(found.labels, space.weights))
