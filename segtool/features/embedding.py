"""Coordinates for samples that have only distances (Vedaldi and Soatto 2008, §3 and §4)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats
from segtool.features.distances import ALL, Distances, Euclidean
from segtool.parallel import track

EXACT_UP_TO = 1500
LANDMARKS = 500
_KEPT_VARIANCE = 0.999
_HIGHEST_AUTOMATIC_RANK = 100
_ROUNDING = 1e-12
_FEWEST_NOISY_AXES = 4
_CLIFF = 100
_MOST_ROUNDS = 50


class Embedding(NamedTuple):
    points: Floats
    """Centred, with uncorrelated axes in order of falling variance."""
    negative_share: float
    """How much of the kernel's spectrum is negative, and so left out."""


def embed(distances: Distances, weights: Floats, rank: int | None = None) -> Embedding:
    """G with GGᵀ ≈ K = −HD²H/2, with `rank` columns or as few as hold nearly all the variance.

    O(N³) for small sets. Larger ones are placed by their distances to L landmarks, in O(L²N).
    """
    if isinstance(distances, Euclidean):
        points, negative = distances.items, 0.0
    else:
        points, negative = _scale_classically(distances, rank)
    points = points - np.average(points, axis=0, weights=weights)
    scaled = points * np.sqrt(weights)[:, None]
    _, spreads, axes = np.linalg.svd(scaled, full_matrices=False)
    variances = spreads**2
    if rank is None:
        enough = variances.cumsum().searchsorted(_KEPT_VARIANCE * variances.sum()) + 1
        rank = min(int(enough), _HIGHEST_AUTOMATIC_RANK)
    rank = max(1, min(rank, int(np.count_nonzero(variances > _ROUNDING * variances[0]))))
    return Embedding(points @ axes[:rank].T, negative)


def above_noise(points: Floats) -> Floats | None:
    """The principal components that white noise does not explain, if there are both kinds.

    The threshold is that of Gavish and Donoho (2014).
    """
    points = points[:, np.ptp(points, axis=0) > 0]
    if min(points.shape) < _FEWEST_NOISY_AXES:
        return None
    points = points - points.mean(axis=0)
    _, spreads, axes = np.linalg.svd(points, full_matrices=False)
    aspect = min(points.shape) / max(points.shape)
    strong = spreads > np.polyval([0.56, -0.95, 1.82, 1.43], aspect) * np.median(spreads)
    return np.asarray(points @ axes[strong].T) if strong.any() else None


def euclidean_rank(distances: Distances) -> int | None:
    """The dimension of points that have just these distances, if there are any such."""
    some = distances.subset(np.arange(len(distances))[:: -(-len(distances) // LANDMARKS)])
    values = np.linalg.eigvalsh(_centred_kernel(some.block(ALL) ** 2))[::-1]
    if len(values) < 3 or values[0] <= 0:
        return None
    noise = np.maximum(values[1:-1], max(-values[-1], np.finfo(float).eps * values[0]))
    cliffs = np.flatnonzero(values[:-2] > _CLIFF * noise)
    # Past the last axis, rounding leaves as much below zero as above.
    if not len(cliffs) or values[cliffs[-1] + 1] > max(-_CLIFF * values[-1], _ROUNDING * values[0]):
        return None
    return int(cliffs[-1]) + 1


def additive_constant(distances: Distances) -> float:
    """The least c that, added to every distance, makes the kernel positive semidefinite.

    That kernel is K(D²) + 2c K(D) + c² H / 2 (Choi and Choi). Each round takes c to the root of
    this quadratic along the most negative axis. Large sets are thinned.
    """
    from scipy.linalg import eigh

    some = distances.subset(np.arange(len(distances))[:: -(-len(distances) // EXACT_UP_TO)])
    lengths, constant = some.block(ALL), 0.0
    square, linear = _centred_kernel(lengths**2), _centred_kernel(lengths)
    centring = np.eye(len(some)) - 1 / len(some)
    for _ in range(_MOST_ROUNDS):
        kernel = square + 2 * constant * linear + constant**2 / 2 * centring
        (value,), axes = eigh(kernel, subset_by_index=(0, 0))
        if value >= -_ROUNDING * np.trace(kernel):
            break
        a, b = (float(axes[:, 0] @ x @ axes[:, 0]) for x in (square, linear))
        constant = -2 * b + (4 * b * b - 2 * a) ** 0.5
    return constant


def _centred_kernel(squares: Floats) -> Floats:
    means = squares.mean(axis=1)
    return np.asarray((means[:, None] + means - means.mean() - squares) / 2)


def regularised(points: Floats, weights: Floats, bandwidth: float, blur: float) -> Floats:
    """Rescale so that a round window of σ is √(σ²λᵢ² + ε²) wide along the old axis i.

    λᵢ is that axis's spread as a share of the widest one's, and ε is `blur`.
    """
    variances = np.average(points**2, axis=0, weights=weights)
    if not variances.any():
        return points
    widths = np.sqrt(bandwidth**2 * variances / variances.max() + blur**2)
    return np.asarray(points * (bandwidth / widths))


def _scale_classically(distances: Distances, rank: int | None) -> tuple[Floats, float]:
    if len(distances) <= EXACT_UP_TO:
        squares = among = distances.block(ALL) ** 2
    else:
        squares, among = _landmark_squares(distances, max(LANDMARKS, 2 * (rank or 0)))
    means = among.mean(axis=1)
    values, vectors = np.linalg.eigh(_centred_kernel(among))
    if values[-1] <= 0:
        return np.zeros((len(distances), 1)), 0.0
    # An axis no stronger than the most negative one shows only that the kernel is indefinite.
    noise = 0 if rank else min(-values[0], values[-1] / 2)
    kept = values > max(noise, _ROUNDING * values[-1])
    if rank:
        kept[: -2 * rank] = False
    projection = vectors[:, kept] / np.sqrt(values[kept])
    projection -= projection.mean(axis=0)  # rounding lets the constant vector into the weak axes
    points = (means @ projection - squares.T @ projection) / 2
    return points, float(-values[values < 0].sum() / np.abs(values).sum())


def _landmark_squares(distances: Distances, count: int) -> tuple[Floats, Floats]:
    """Squared distances from landmarks to all samples, and to each other.

    Each landmark is the sample furthest from those before, so no group is missed.
    """
    count = min(count, len(distances))
    squares, chosen = np.empty((count, len(distances))), np.zeros(count, np.intp)
    gaps = np.full(len(distances), np.inf)
    for turn in track(range(count), count, "landmarks"):
        chosen[turn] = gaps.argmax()
        squares[turn] = distances.block(chosen[turn : turn + 1])[0] ** 2
        gaps = np.minimum(gaps, squares[turn])
    return squares, squares[:, chosen]
