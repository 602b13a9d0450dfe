"""The windows that sit on a set of points, evaluated only where they reach."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypeVar

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.space import Window
from segtool.parallel import map_threads

Result = TypeVar("Result")

_POINTS_IN_BOX = 32
_QUERIES_IN_BOX = 128
_BLOCK_VALUES = 1 << 16
_GAUSSIAN_REACH = 5
# Further than this many bandwidths from their origin, dot products lose too many digits.
_DOT_PRODUCT_RANGE = 300
_ROUNDING = 1e-9
# These keep every product of weights far from the slow, denormal numbers.
_LEAST_EXPONENT = -200
_WIDEST_LOG_HEIGHT = 50
NEGLIGIBLE = 1e-40


def profile(distance2: Floats, flat: bool) -> Floats:
    """φ of squared distances that are given in bandwidths. Overwrites them."""
    if flat:
        return np.less_equal(distance2, 1 + _ROUNDING, out=distance2)
    distance2 *= -0.5
    return np.exp(np.maximum(distance2, _LEAST_EXPONENT, out=distance2), out=distance2)


def kernel_heights(window: Window, count: int, dimensions: float) -> Floats:
    """Each kernel's value at its centre, such that all have the same volume."""
    if window.shapes is None:
        return np.ones(count)
    shapes = window.shapes
    logs = dimensions * np.log(shapes) if shapes.ndim == 1 else np.linalg.slogdet(shapes)[1]
    return np.asarray(np.exp(np.clip(-logs / 2, -_WIDEST_LOG_HEIGHT, _WIDEST_LOG_HEIGHT)))


def compact_groups(points: Floats, most: int) -> list[Ints]:
    """Halve the set across its longest side until no part has more than `most` points."""
    groups: list[Ints] = []
    waiting = [(np.arange(len(points)), np.ascontiguousarray(points.T))]
    while waiting:
        members, axes = waiting.pop()
        if len(members) <= most:
            groups.append(members)
            continue
        half = len(members) // 2
        order = np.argpartition(axes[np.ptp(axes, axis=1).argmax()], half)
        waiting += [(members[part], axes.take(part, 1)) for part in (order[half:], order[:half])]
    return groups


class Kernels:
    """Points and queries are both sorted into boxes, and boxes out of reach are never compared."""

    def __init__(self, points: Floats, window: Window, weights: Floats) -> None:
        self._points, self._window, self._weights = points, window, weights
        shapes = np.ones(len(points)) if window.shapes is None else window.shapes
        self._shapes = shapes
        self.precisions: Floats = 1 / shapes if shapes.ndim == 1 else np.linalg.inv(shapes)
        """The inverse of each kernel's shape."""

    def map(self, work: Callable[[Ints], Result], queries: Floats, what: str = "") -> list[Result]:
        """`work` on compact groups of the queries' indices."""
        return map_threads(work, compact_groups(queries, _QUERIES_IN_BOX), what)

    def values(self, queries: Floats) -> Iterator[tuple[Ints, Floats]]:
        """Blocks of the kernels that reach some query: their indices, and φ with a row a query."""
        near = self.near(queries)
        step = max(256, _BLOCK_VALUES // len(queries))
        for start in range(0, len(near), step):
            part = near[start : start + step]
            yield part, profile(self.distance2(queries, part), self._window.flat)

    def near(self, queries: Floats) -> Ints:
        """The kernels whose reach meets the box around the queries."""
        members, low, high, reach = self._boxes
        least, most = queries.min(axis=0), queries.max(axis=0)
        near = members[_gap2(low, high, least, most) <= reach**2].ravel()
        near = near[near >= 0]
        points = self._points.take(near, axis=0)
        return np.asarray(near[_gap2(points, points, least, most) <= self._reach[near] ** 2])

    def distance2(self, queries: Floats, kernels: Ints) -> Floats:
        """(q − x)ᵀ Σ⁻¹ (q − x), with a row for each query."""
        origin, precisions = queries.mean(axis=0), self.precisions[kernels]
        q = (queries - origin) / self._window.bandwidth
        x = (self._points.take(kernels, axis=0) - origin) / self._window.bandwidth
        is_round = precisions.ndim == 1
        if np.abs(q).max() ** 2 * precisions.max() > _DOT_PRODUCT_RANGE**2:
            points = self._points[kernels]
            steps = ((query - points) / self._window.bandwidth for query in queries)
            form = "ji,j,ji->j" if is_round else "ji,jik,jk->j"
            return np.array([np.einsum(form, step, precisions, step) for step in steps])
        if is_round:
            pulls, squares = x * precisions[:, None], np.einsum("ij,ij->i", q, q)
        else:
            pulls = np.einsum("jik,jk->ji", precisions, x)
            squares = (q[:, :, None] * q[:, None]).reshape(len(q), -1)
        left = np.column_stack([np.ones(len(q)), -2 * q, squares])
        right = [np.einsum("ij,ij->i", x, pulls), pulls, precisions.reshape(len(x), -1)]
        return np.asarray(left @ np.column_stack(right).T)

    @cached_property
    def _reach(self) -> Floats:
        shapes = self._shapes
        widest = shapes if shapes.ndim == 1 else np.linalg.eigvalsh(shapes)[:, -1]
        # A heavy point is felt from further away.
        gaussian = _GAUSSIAN_REACH**2 + 2 * np.log(self._weights / self._weights.min())
        reach2 = 1 + 2 * _ROUNDING if self._window.flat else gaussian
        return np.asarray(self._window.bandwidth * np.sqrt(widest * reach2))

    @cached_property
    def _boxes(self) -> tuple[Ints, Floats, Floats, Floats]:
        """Each box's members, padded with -1, its two corners, and its kernels' longest reach."""
        groups = compact_groups(self._points, _POINTS_IN_BOX)
        order, sizes = np.concatenate(groups), np.array([len(group) for group in groups])
        members = np.full((len(groups), _POINTS_IN_BOX), -1)
        members[np.arange(_POINTS_IN_BOX) < sizes[:, None]] = order
        starts, points = sizes.cumsum() - sizes, self._points[order]
        low, high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
        return members, low, high, np.maximum.reduceat(self._reach[order], starts)


def _gap2(low: Floats, high: Floats, least: Floats, most: Floats) -> Floats:
    """The squared distance of each box from one other."""
    gaps = np.maximum(np.maximum(low - most, least - high), 0)
    return np.asarray(np.einsum("ij,ij->i", gaps, gaps))
