"""k-means (Lloyd), seeded by greedy k-means++ (Arthur and Vassilvitskii 2007)."""

from __future__ import annotations

import math

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.space import Clusters
from segtool.parallel import map_strips, track

_BLOCK_VALUES = 1 << 18
# Centres that move less than this share of the data's variance have settled.
_TOLERANCE = 1e-5


def kmeans(
    points: Floats,
    count: int,
    *,
    weights: Floats | None = None,
    seed: int = 0,
    restarts: int = 4,
    max_iterations: int = 300,
) -> Clusters:
    """The best of some runs, without empty clusters. O(dNk) a step.

    There are fewer than `count` clusters only if there are fewer distinct points.
    """
    mass = np.ones(len(points)) if weights is None else weights
    middle = points.mean(axis=0)
    points = points - middle  # distances come from dot products, which are exact near the origin
    random = np.random.default_rng(seed)
    runs = (
        lloyd(points, _plus_plus(points, mass, count, random), mass, max_iterations)
        for _ in track(range(restarts), restarts, "k-means")
    )
    labels, centres, _ = min(runs, key=lambda run: run[2])
    return Clusters(labels, modes=centres + middle)


def nearest_centres(points: Floats, centres: Floats) -> tuple[Ints, Floats]:
    """Each point's nearest centre, and the squared distance to it."""
    labels, distance2 = np.empty(len(points), np.int32), np.empty(len(points))
    pull, norms = (-2 * centres.T).astype(points.dtype), (centres**2).sum(axis=1)

    def assign(start: int, stop: int) -> None:
        scores = points[start:stop] @ pull
        scores += norms.astype(scores.dtype)
        labels[start:stop] = scores.argmin(axis=1)
        steps = points[start:stop] - centres.take(labels[start:stop], axis=0)
        distance2[start:stop] = np.einsum("ij,ij->i", steps, steps)

    map_strips(assign, len(points), _BLOCK_VALUES // max(centres.shape))
    return labels, distance2


def lloyd(
    points: Floats, centres: Floats, weights: Floats, max_iterations: int
) -> tuple[Ints, Floats, float]:
    """Assign and average in turn. Returns labels, centres and the sum of squared distances."""
    count, tolerance = len(centres), _TOLERANCE * points.var(axis=0).sum()
    weighted = np.ascontiguousarray(points.T * weights)
    for _ in range(max_iterations):
        labels, distance2 = nearest_centres(points, centres)
        _fill_empty_clusters(labels, distance2, count)
        sums = np.column_stack([np.bincount(labels, axis, count) for axis in weighted])
        before, centres = centres, sums / np.bincount(labels, weights, count)[:, None]
        if ((centres - before) ** 2).sum() <= tolerance:
            break
    return labels, centres, float(distance2 @ weights)


def _fill_empty_clusters(labels: Ints, distance2: Floats, count: int) -> None:
    """Give each the worst-served point of a cluster that can spare one."""
    for empty in np.flatnonzero(np.bincount(labels, minlength=count) == 0):
        spare = np.bincount(labels, minlength=count)[labels] > 1
        labels[np.where(spare, distance2, -1).argmax()] = empty


def _plus_plus(points: Floats, weights: Floats, count: int, random: np.random.Generator) -> Floats:
    """Draw each centre with a chance in proportion to its squared distance from those before.

    Of a few draws, the one that lowers the cost most is kept.
    """
    chosen: list[int] = []
    chances, distance2 = weights, np.full(len(points), np.inf, points.dtype)
    norms, draws = np.einsum("ij,ij->i", points, points), 2 + int(math.log(count))
    while len(chosen) < count and (totals := chances.cumsum())[-1] > 0:
        drawn = totals.searchsorted(random.random(draws if chosen else 1) * totals[-1], "right")
        trials = -2 * points[drawn] @ points.T
        trials += norms
        trials += norms[drawn, None]
        chosen.append(int(drawn[(np.minimum(trials, distance2, out=trials) @ weights).argmin()]))
        steps = points - points[chosen[-1]]
        distance2 = np.minimum(distance2, np.einsum("ij,ij->i", steps, steps))
        chances = weights * distance2
    return points[chosen].astype(np.float64)
