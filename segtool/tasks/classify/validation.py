"""Cross-validating discriminative k-means."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.discriminative import Centres

_FOLDS = 5
_MOST_VALUES = 200_000  # of data with more, only one fold is held out
_FAR = 2  # times the distance within which nearly all held-out samples have a centre


class HeldOut(NamedTuple):
    accuracy: float
    reach: float
    """A sample that is further than this from every centre is unlike the training data."""


def hold_out(
    fit: Callable[[Floats, Ints], Centres], points: Floats, classes: Ints, seed: int
) -> HeldOut | None:
    """Classify each stratified fold by the others. None if no class has two samples."""
    order = np.random.default_rng(seed).permutation(len(classes))
    order = order[np.argsort(classes[order], kind="stable")]
    folds = np.empty(len(classes), int)
    folds[order] = np.arange(len(order)) % _FOLDS
    folds[np.bincount(classes)[classes] < 2] = -1  # a lone sample cannot be spared
    right, gaps = [], []
    for fold in np.unique(folds[folds >= 0])[: 1 if points.size > _MOST_VALUES else None]:
        held = folds == fold
        centres = fit(points[~held], classes[~held])
        right.append(centres.classify(points[held]) == classes[held])
        gaps.append(distances(centres, points[held]))
    if not right:
        return None
    # Classes of identical samples have no spread of their own, so that of all the data is a floor.
    spread = float(np.sqrt(points.var(axis=0, dtype=np.float64).sum()))
    reach = max(_FAR * float(np.quantile(np.concatenate(gaps), 0.99)), spread)
    return HeldOut(float(np.concatenate(right).mean()), reach)


def distances(centres: Centres, points: Floats) -> Floats:
    """Measure each point's distance to the nearest centre."""
    offsets = points - centres.points[centres.nearest(points)]
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", offsets, offsets, dtype=np.float64)))
