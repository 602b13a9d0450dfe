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
_DOT_PRODUCT_RANGE = 30_000
_FLAT_DOT_PRODUCT_RANGE = 300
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
        self._points, self._window = points, window
        shapes = np.ones(len(points)) if window.shapes is None else window.shapes
        self._shapes = shapes
        self.precisions: Floats = 1 / shapes if shapes.ndim == 1 else np.linalg.inv(shapes)
        """The inverse of each kernel's shape."""
        self.origin: Floats = np.median(points, axis=0)
        # A heavy point is felt from further away.
        gaussian = _GAUSSIAN_REACH**2 + 2 * np.log(weights / weights.min())
        self._reach2 = np.full(len(points), 1 + 2 * _ROUNDING) if window.flat else gaussian
        self._sharpness = np.sqrt(self.precisions.reshape(len(points), -1).max(axis=1))

    def map(self, work: Callable[[Ints], Result], queries: Floats, what: str = "") -> list[Result]:
        """`work` on compact groups of the queries' indices."""
        return map_threads(work, compact_groups(queries, _QUERIES_IN_BOX), what)

    def values(self, queries: Floats) -> Iterator[tuple[Ints, Floats]]:
        """Blocks of the kernels that reach some query: their indices, and φ with a row a query."""
        near = self.near(queries)
        step = max(256, _BLOCK_VALUES // len(queries))
        for start in range(0, len(near), step):
            part = near[start : start + step]
            distance2 = self.distance2(queries, part)
            if self.precisions.ndim == 3:  # a ball fits a long, thin kernel badly
                felt = distance2.min(axis=0) <= self._reach2[part]
                part, distance2 = part[felt], distance2.compress(felt, axis=1)
            yield part, profile(distance2, self._window.flat)

    def near(self, queries: Floats) -> Ints:
        """The kernels whose reach meets the box around the queries."""
        members, low, high, reach = self._boxes
        least, most = queries.min(axis=0), queries.max(axis=0)
        near = members[_gap2(low, high, least, most) <= reach**2].ravel()
        near = near[near >= 0]
        points = self._points.take(near, axis=0)
        return np.asarray(near[_gap2(points, points, least, most) <= self._reach[near] ** 2])

    def distance2(self, queries: Floats, kernels: Ints | slice) -> Floats:
        """(q − x)ᵀ Σ⁻¹ (q − x), with a row for each query."""
        q, bandwidth = (queries - self.origin) / self._window.bandwidth, self._window.bandwidth
        limit = _FLAT_DOT_PRODUCT_RANGE if self._window.flat else _DOT_PRODUCT_RANGE
        if np.abs(q).max() * self._sharpness[kernels].max() <= limit:
            is_round = self.precisions.ndim == 1
            squares = np.einsum("ij,ij->i" if is_round else "ij,ik->ijk", q, q).reshape(len(q), -1)
            terms = np.column_stack([np.ones(len(q)), -2 * q, squares])
            return np.asarray(terms @ self._coefficients[kernels].T)
        points, precisions = self._points[kernels], self.precisions[kernels] / bandwidth**2
        if precisions.ndim == 1:
            from scipy.spatial.distance import cdist

            return np.asarray(cdist(queries, points, "sqeuclidean") * precisions)
        steps = (query - points for query in queries)
        return np.array([np.einsum("ji,jik,jk->j", step, precisions, step) for step in steps])

    @cached_property
    def pulls(self) -> Floats:
        """Σ⁻¹ (x − origin) for each kernel's shape Σ."""
        form = "j,ji->ji" if self.precisions.ndim == 1 else "jik,jk->ji"
        return np.asarray(np.einsum(form, self.precisions, self._points - self.origin))

    @cached_property
    def _coefficients(self) -> Floats:
        """Those of each kernel's squared distance, as a polynomial in the query."""
        x, pulls = (y / self._window.bandwidth for y in (self._points - self.origin, self.pulls))
        constants = np.einsum("ij,ij->i", x, pulls)
        return np.column_stack([constants, pulls, self.precisions.reshape(len(x), -1)])

    @cached_property
    def _reach(self) -> Floats:
        shapes = self._shapes
        widest = shapes if shapes.ndim == 1 else np.linalg.eigvalsh(shapes)[:, -1]
        return np.asarray(self._window.bandwidth * np.sqrt(widest * self._reach2))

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
