"""A fast Gauss transform in one or two dimensions, by interpolation on a lattice."""

from __future__ import annotations

from typing import Any

import numpy as np

from segtool.arrays import Floats
from segtool.parallel import map_strips

# With these, a kernel value is off by under 10⁻⁶: less than the direct sum leaves out beyond 5σ.
_NODES_A_SIGMA = 6
_ORDER = 8
_REACH = 7 * _NODES_A_SIGMA
_MOST_NODES = 1 << 22
_POINTS_AT_ONCE = 1 << 12
_STENCIL = np.arange(_ORDER) - (_ORDER // 2 - 1)
# Lagrange's polynomials: row p holds the coefficients of tᵖ.
_LAGRANGE = np.linalg.inv(np.vander(_STENCIL, increasing=True))


class Lattice:
    """Values are spread to the nodes around their points, blurred there, and interpolated back.

    O(N) for any bandwidth, plus the nodes.
    """

    def __init__(self, points: Floats, sigma: float) -> None:
        self._points, self._step = points, sigma / _NODES_A_SIGMA
        self._low, self._high = points.min(axis=0) - sigma, points.max(axis=0) + sigma
        self._lengths = np.ceil((self._high - self._low) / self._step) + _ORDER + 1

    @property
    def fits(self) -> bool:
        return len(self._lengths) <= 2 and bool(self._lengths.prod() <= _MOST_NODES)

    def covers(self, positions: Floats) -> bool:
        return bool(((self._low <= positions) & (positions <= self._high)).all())

    def blurred(self, values: Floats) -> Floats:
        """Σ_j φ(node − x_j) × values[j], with a row for each node."""
        from scipy.ndimage import correlate1d

        nodes = np.zeros((int(self._lengths.prod()), values.shape[1]))
        step = max(_POINTS_AT_ONCE, len(nodes) // _ORDER**2)
        for part in (slice(at, at + step) for at in range(0, len(values), step)):
            nodes += self._weights(self._points[part]).T @ values[part]
        nodes = nodes.reshape(*self._lengths.astype(int), -1)
        gaussian = np.exp(-((np.arange(-_REACH, _REACH + 1) / _NODES_A_SIGMA) ** 2) / 2)
        for axis in range(len(self._lengths)):
            nodes = correlate1d(nodes, gaussian, axis, mode="constant")
        return nodes.reshape(-1, values.shape[1])

    def interpolate(self, nodes: Floats, positions: Floats) -> Floats:
        def strip(start: int, stop: int) -> Floats:
            return np.asarray(self._weights(positions[start:stop]) @ nodes)

        return np.concatenate(map_strips(strip, len(positions), _POINTS_AT_ONCE))

    def _weights(self, positions: Floats) -> Any:
        """A sparse row of interpolation weights for each position."""
        from scipy.sparse import csr_array

        cells, fractions = np.divmod((positions - self._low) / self._step, 1)
        across = [np.vander(t, _ORDER, increasing=True) @ _LAGRANGE for t in fractions.T]
        corners, offsets, weights = cells[:, 0], np.arange(_ORDER), across[0]
        if len(across) == 2:
            width = int(self._lengths[1])
            corners, offsets = corners * width + cells[:, 1], offsets[:, None] * width + offsets
            weights = np.einsum("ij,ik->ijk", *across)
        columns = corners.astype(np.int32)[:, None] + offsets.astype(np.int32).ravel()
        starts = np.arange(len(positions) + 1, dtype=np.int32) * offsets.size
        shape = len(positions), int(self._lengths.prod())
        return csr_array((weights.ravel(), columns.ravel(), starts), shape)
