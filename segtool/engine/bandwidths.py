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

Search = Callable[[Ints, int], Neighbours]
"""So many other kernels near each of these samples, and their unscaled squared distances."""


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

    def measure(start: int, stop: int) -> Floats:
        return _spread(rule, axes, start, Neighbours(near[0][start:stop], near[1][start:stop]))

    step = BLOCK_VALUES // (near.indices.shape[1] * dimensions)
    local = _local_window(np.concatenate(map_strips(measure, len(axes), step)))
    kernels = Kernels(axes, local, weights)
    search = _among_all(lambda rows: kernels.distance2(axes[rows], ALL), len(axes))
    scale = _likeliest_scale(search, local, weights, dimensions)
    assert local.shapes is not None
    shapes = _on_all_axes(local.shapes[sets], varying, points.shape[1])
    return _window(scale * local.bandwidth, flat, dimensions, shapes)


def choose_photo_window(points: Floats, rule: str, flat: bool) -> Window:
    """`knn` or `anisotropic` for many distinct points in few dimensions: in float32, by strips."""
    from scipy.spatial import cKDTree

    varying = np.flatnonzero(np.ptp(points, axis=0))
    axes = np.ascontiguousarray(points[:, varying], np.float64)
    tree, (size, dimensions) = cKDTree(axes, balanced_tree=False), axes.shape
    count = neighbour_count(size, 0 if rule == "knn" else dimensions)

    def others(rows: Ints | slice, count: int) -> Neighbours:
        distances, indices = tree.query(axes[rows], np.arange(count) + 2)
        return Neighbours(indices, distances)

    def measure(start: int, stop: int) -> Floats:
        return _spread(rule, axes, start, others(slice(start, stop), count)).astype(np.float32)

    step = BLOCK_VALUES // (count * dimensions)
    local = _local_window(np.concatenate(map_strips(measure, size, step, "neighbours")))
    assert local.shapes is not None
    shapes = local.shapes

    def search(rows: Ints, count: int) -> Neighbours:
        kernels, distances = others(rows, count)
        if shapes.ndim == 1:
            squares = distances**2 / shapes[kernels]
        else:
            steps = (axes[kernels] - axes[rows, None])[..., None]
            squares = (steps * np.linalg.solve(shapes[kernels], steps)).sum(axis=(2, 3))
        return Neighbours(kernels, squares / local.bandwidth**2)

    scale = _likeliest_scale(search, local, np.ones(size), dimensions)
    whole = _on_all_axes(shapes, varying, points.shape[1])
    return _window(scale * local.bandwidth, flat, dimensions, whole)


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
    local = _local_window(near.distances.mean(axis=1))
    variances = local.bandwidth**2 * np.asarray(local.shapes)
    search = _among_all(
        lambda rows: without_zeros(distances.block(rows)) ** 2 / variances, len(distances)
    )
    scale = _likeliest_scale(search, local, weights, dimensions)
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


def _spread(rule: str, points: Floats, start: int, near: Neighbours) -> Floats:
    """For the points from `start`: the mean distance to their neighbours, or the covariance."""
    if rule == "knn":
        return np.asarray(near.distances.mean(axis=1))
    size, count = near.indices.shape
    steps = points[np.column_stack([np.arange(start, start + size), near.indices])]
    steps -= steps.mean(axis=1, keepdims=True)
    return np.asarray(steps.transpose(0, 2, 1) @ steps / count)


def _local_window(spreads: Floats) -> Window:
    """From each sample's width or covariance. Overwrites them."""
    if spreads.ndim == 1:
        widths = without_zeros(spreads)
        typical = float(np.median(widths))
        return Window(typical, shapes=(widths / typical) ** 2)
    diagonals = np.einsum("ijj->ij", spreads)
    variances = without_zeros(diagonals.mean(axis=1))
    diagonals += _RIDGE * variances[:, None]
    typical = float(np.median(variances))
    spreads /= typical
    return Window(math.sqrt(typical), shapes=spreads)


def _on_all_axes(shapes: Floats, varying: Ints, dimensions: int) -> Floats:
    if shapes.ndim == 1 or len(varying) == dimensions:
        return shapes
    whole = np.tile(np.eye(dimensions, dtype=shapes.dtype), (len(shapes), 1, 1))
    whole[:, varying[:, None], varying] = shapes
    return whole


def _among_all(distance2: Callable[[Ints], Floats], size: int) -> Search:
    """`distance2(rows)` gives those samples' squared distances under each of `size` kernels."""

    def search(rows: Ints, count: int) -> Neighbours:
        def strip(start: int, stop: int) -> Neighbours:
            block = distance2(rows[start:stop])
            block[np.arange(stop - start), rows[start:stop]] = np.inf
            return smallest(block, count)

        return in_strips(strip, len(rows), count, min(BLOCK_VALUES // size, 64))

    return search


def _likeliest_scale(search: Search, local: Window, weights: Floats, dimensions: float) -> float:
    """The factor on every kernel's width with the greatest leave-one-out likelihood."""
    from scipy.optimize import minimize_scalar
    from scipy.special import logsumexp

    size = len(weights)
    probes = np.sort(np.random.default_rng(0).permutation(size)[:_PROBES])
    kernels, squares = search(probes, min(_KERNELS_A_PROBE, size - 1))
    least = squares.min(axis=1)
    usual = least <= _OUTLYING**2 * max(1, float(np.median(least)))
    kernels, squares, shares = kernels[usual], squares[usual], weights[probes[usual]]
    log_masses = np.log(weights * kernel_heights(local, size, dimensions))[kernels]

    def surprise(log_scale: float) -> float:
        logs = logsumexp(log_masses - squares / (2 * math.exp(2 * log_scale)), axis=1)
        return float(dimensions * log_scale - np.average(logs, weights=shares))

    bounds = (math.log(0.01), math.log(100))
    return math.exp(minimize_scalar(surprise, bounds=bounds, options={"xatol": 1e-3}).x)
