"""Linking the objects of one frame to those of the frame before, by their overlap."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Ints
from segtool.measure.scores.regions import contingency


def origins_by_overlap(before: Ints, labels: Ints) -> Ints:
    """Match greedily by shared area. Gives each label's partner in `before`, or 0 for none."""
    rows, columns, areas, (old, new) = contingency(before.ravel(), labels.ravel())
    order = np.argsort(-areas, kind="stable")
    origins, taken = np.zeros(labels.max(), np.int32), {0}
    for source, label in zip(old[rows[order]].tolist(), new[columns[order]].tolist(), strict=True):
        if label and source not in taken and not origins[label - 1]:
            origins[label - 1] = source
            taken.add(source)
    return origins
