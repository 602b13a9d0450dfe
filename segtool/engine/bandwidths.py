"""Rules for the size and shape of the window (Ozertem, Erdogmus and Jenssen 2008, §2.2)."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.kernels import Kernels, kernel_heights
from segtool.engine.space import Window
from segtool.features.distances import ALL, Distances
from segtool.features.neighbours import (
    BLOCK_VALUES,
    Neighbours,
    fold,
    in_strips,
    inverse_dimensions,
    nearest_others,
    smallest,
    without_zeros,
)
from segtool.parallel import map_strips

# The likelihood is that of this many samples, each under its nearest kernels.
_PROBES = 2000
_KERNELS_A_PROBE = 256
# A sample this many neighbourhoods from every kernel would set the scale all alone.
_OUTLYING = 10
# The share of its mean variance that a local covariance gets in every direction.
_RIDGE = 0.01


def choose_window(
    points: Floats,
    rule: str | float,
    flat: bool = False,
    *,
    weights: Floats | None = None,
    neighbours: int | None = None,
) -> Window:
    """The window for a number, `silverman`, `knn` or `anisotropic`. Its size is never zero.

    A rule gives a flat window the variance that it would give a Gaussian one.
    """
    if not isinstance(rule, str):
        return Window(float(rule), flat)
    weights = np.ones(len(points)) if weights is None else weights
    varying = np.flatnonzero(np.ptp(points, axis=0))
    if not len(varying):
        return Window(1.0, flat)
    axes, dimensions = points[:, varying].astype(np.float64), len(varying)
    if rule == "silverman":
        steps = axes - np.average(axes, axis=0, weights=weights)
        variance = weights @ (steps**2).sum(axis=1) / (weights.sum() - 1)
        return _window(silverman(variance, weights.sum(), dimensions), flat, dimensions)

    # Copies would be each other's neighbours, and make the likelihood grow without end.
    firsts, sets = fold(axes)
    axes, weights = axes[firsts], np.bincount(sets, weights).astype(float)
    count = neighbours or neighbour_count(len(axes), 0 if rule == "knn" else dimensions)
    near = nearest_others(axes, min(count, len(axes) - 1))
    local = _mean_distances(near) if rule == "knn" else _covariances(axes, near)
    kernels = Kernels(axes, local, weights)
    scale = _likeliest_scale(
        lambda rows: kernels.distance2(axes[rows], ALL), local, weights, dimensions
    )
    assert local.shapes is not None
    shapes = local.shapes[sets]
    if shapes.ndim == 3:
        whole = np.tile(np.eye(points.shape[1]), (len(points), 1, 1))
        whole[:, varying[:, None], varying] = shapes
        shapes = whole
    return _window(scale * local.bandwidth, flat, dimensions, shapes)


def choose_matrix_window(
    distances: Distances,
    rule: str | float,
    flat: bool,
    weights: Floats,
    neighbours: int | None = None,
    axes: int | None = None,
) -> tuple[Window, float]:
    """The same for a number, `silverman` or `knn`, and the dimension that it assumes.

    That is `axes`, or else the one that the distances to neighbours show.
    """
    if not isinstance(rule, str):
        return Window(float(rule), flat), 1
    if len(distances) < 2:
        return Window(1.0, flat), 1
    count = min(neighbours or neighbour_count(len(distances)), len(distances) - 1)
    near = distances.neighbours(count)
    dimensions = axes or 1 / float(np.clip(inverse_dimensions(near.distances).mean(), 1 / count, 1))
    if rule == "silverman":
        total = sum(distances.map_rows(lambda rows, block: weights[rows] @ block**2 @ weights))
        size = weights.sum()
        bandwidth = silverman(total / (2 * size * (size - 1)), size, dimensions) or 1.0
        return _window(bandwidth, flat, dimensions), dimensions
    local = _mean_distances(near)
    variances = local.bandwidth**2 * np.asarray(local.shapes)
    scale = _likeliest_scale(
        lambda rows: without_zeros(distances.block(rows)) ** 2 / variances,
        local,
        weights,
        dimensions,
    )
    return _window(scale * local.bandwidth, flat, dimensions, local.shapes), dimensions


def silverman(total_variance: float, count: float, dimensions: float) -> float:
    """Eq. 5: σ² = (tr Σ / n) (4 / ((2n + 1) N))^(2 / (n + 4))."""
    shrinkage = (4 / ((2 * dimensions + 1) * count)) ** (2 / (dimensions + 4))
    return math.sqrt(total_variance / dimensions * shrinkage)


def neighbour_count(size: int, dimensions: int = 0) -> int:
    """√N up to 32, and enough for a covariance in so many dimensions."""
    return max(min(math.isqrt(size), 32), 2 * dimensions + 1)


def _window(sigma: float, flat: bool, dimensions: float, shapes: Floats | None = None) -> Window:
    return Window(float(sigma * (math.sqrt(dimensions + 2) if flat else 1)), flat, shapes)


def _mean_distances(near: Neighbours) -> Window:
    widths = without_zeros(near.distances.mean(axis=1))
    typical = float(np.median(widths))
    return Window(typical, shapes=(widths / typical) ** 2)


def _covariances(points: Floats, near: Neighbours) -> Window:
    """The covariance of each point together with its neighbours."""
    size, dimensions = points.shape
    groups = np.column_stack([np.arange(size), near.indices])

    def spread(start: int, stop: int) -> Floats:
        steps = points[groups[start:stop]]
        steps -= steps.mean(axis=1, keepdims=True)
        return np.asarray(steps.transpose(0, 2, 1) @ steps / near.indices.shape[1])

    step = BLOCK_VALUES // (groups.shape[1] * dimensions)
    covariances = np.concatenate(map_strips(spread, size, step))
    variances = without_zeros(np.trace(covariances, axis1=1, axis2=2) / dimensions)
    covariances += _RIDGE * variances[:, None, None] * np.eye(dimensions)
    typical = float(np.median(variances))
    return Window(math.sqrt(typical), shapes=covariances / typical)


def _likeliest_scale(
    distance2: Callable[[Ints], Floats], local: Window, weights: Floats, dimensions: float
) -> float:
    """The factor on every kernel's width with the greatest leave-one-out likelihood.

    `distance2(rows)` gives those samples' squared distances under each unscaled kernel.
    """
    from scipy.optimize import minimize_scalar
    from scipy.special import logsumexp

    size = len(weights)
    probes = np.sort(np.random.default_rng(0).permutation(size)[:_PROBES])
    count = min(_KERNELS_A_PROBE, size - 1)

    def search(start: int, stop: int) -> Neighbours:
        block = distance2(probes[start:stop])
        block[np.arange(stop - start), probes[start:stop]] = np.inf
        return smallest(block, count)

    kernels, squares = in_strips(search, len(probes), count, min(BLOCK_VALUES // size, 64))
    usual = squares[:, 0] <= _OUTLYING**2 * max(1, float(np.median(squares[:, 0])))
    kernels, squares, shares = kernels[usual], squares[usual], weights[probes[usual]]
    log_masses = np.log(weights * kernel_heights(local, size, dimensions))[kernels]

    def surprise(log_scale: float) -> float:
        logs = logsumexp(log_masses - squares / (2 * math.exp(2 * log_scale)), axis=1)
        return float(dimensions * log_scale - np.average(logs, weights=shares))

    bounds = (math.log(0.01), math.log(100))
    return math.exp(minimize_scalar(surprise, bounds=bounds, options={"xatol": 1e-3}).x)
