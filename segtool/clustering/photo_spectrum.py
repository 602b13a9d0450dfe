"""The spectral embedding of a matrix of squared distances, by way of its neighbours' ranks."""

from __future__ import annotations

import math

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.graph.spectrum import Spectrum, spectrum
from segtool.parallel import map_strips

_NEIGHBOURS, _ROWS_AT_ONCE = 64, 128
# Affinity falls by e over this many ranks, times √N, up to a limit.
RANK_SCALE, _WIDEST_RANK_SCALE = 0.5, 12
# It also falls by e over this much squared distance, but not below the other, so that duplicates
# do not drown their other neighbours. Both are shares of that between unrelated samples.
DISTANCE_SCALE, _NEAREST = 0.3, 0.4


def ranked_neighbours(squares: Floats) -> Ints:
    """Each sample's nearest others, by the cosine about the samples' mean. O(N²).

    By plain distance, samples near the mean would be everybody's neighbours.
    """
    size, count = len(squares), min(_NEIGHBOURS, len(squares) - 1)
    means = squares.mean(axis=0, dtype=float)
    radii2 = (means - means.mean() / 2).clip(1e-9)

    def search(start: int, stop: int) -> Ints:
        keys = (squares[start:stop] - radii2 - radii2[start:stop, None]) / np.sqrt(radii2)
        np.fill_diagonal(keys[:, start:], np.inf)
        best = np.argpartition(keys, count - 1, axis=1)[:, :count]
        order = np.lexsort((best, np.take_along_axis(keys, best, axis=1)))
        return np.take_along_axis(best, order, axis=1)

    return np.concatenate(map_strips(search, size, _ROWS_AT_ONCE))


def photo_spectrum(squares: Floats, neighbours: Ints, *, unrelated: float, most: int) -> Spectrum:
    """`most` eigenvectors, of two or more samples. O(N³) in time and O(N²) in memory."""
    size = len(squares)
    rows, ranks = np.arange(size)[:, None], np.arange(neighbours.shape[1]) + 1
    lengths = (squares[rows, neighbours] / unrelated).clip(_NEAREST, 3)
    rank_scale = min(RANK_SCALE * math.sqrt(size), _WIDEST_RANK_SCALE)
    weights = np.exp(-ranks / rank_scale - lengths / DISTANCE_SCALE)
    affinities = np.zeros((size, size), np.float32)
    affinities[rows, neighbours] = weights
    affinities[neighbours, rows] += weights
    np.fill_diagonal(affinities, affinities.max(axis=1))
    return spectrum(affinities, most)
