"""The rank-weighted k-NN affinity of photos, and its spectrum."""

from __future__ import annotations

import math

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.clustering.photos.constants import GROUPS
from segtool.clustering.photos.distances import PhotoDistances
from segtool.graph.spectrum import Spectrum, spectrum
from segtool.parallel import map_strips

_ROWS_AT_ONCE = 128


def ranked_neighbours(squares: Floats) -> Ints:
    """Rank each sample's neighbours by the cosine of the mean-centred vectors. O(N²).

    By plain distance, samples near the mean would be everybody's neighbours.
    """
    size, count = len(squares), min(GROUPS.neighbours, len(squares) - 1)
    means = squares.mean(axis=0, dtype=float)
    radii2 = (means - means.mean() / 2).clip(1e-9)

    def search(start: int, stop: int) -> Ints:
        keys = (squares[start:stop] - radii2 - radii2[start:stop, None]) / np.sqrt(radii2)
        np.fill_diagonal(keys[:, start:], np.inf)
        best = np.argpartition(keys, count - 1, axis=1)[:, :count]
        order = np.lexsort((best, np.take_along_axis(keys, best, axis=1)))
        return np.take_along_axis(best, order, axis=1)

    return np.concatenate(map_strips(search, size, _ROWS_AT_ONCE))


def photo_spectrum(distances: PhotoDistances, neighbours: Ints, most: int) -> Spectrum:
    """Compute `most` eigenpairs of the affinity of two or more photos. O(N³) time, O(N²) memory."""
    squares, size = distances.squares, len(neighbours)
    rows, ranks = np.arange(size)[:, None], np.arange(neighbours.shape[1]) + 1
    lengths = (squares[rows, neighbours] / distances.scale.unrelated).clip(GROUPS.nearest, 3)
    rank_scale = min(GROUPS.rank_scale * math.sqrt(size), GROUPS.widest_rank_scale)
    weights = np.exp(-ranks / rank_scale - lengths / GROUPS.distance_scale)
    affinities = np.zeros((size, size), np.float32)
    affinities[rows, neighbours] = weights
    affinities[neighbours, rows] += weights
    np.fill_diagonal(affinities, affinities.max(axis=1))
    return spectrum(affinities, most)
