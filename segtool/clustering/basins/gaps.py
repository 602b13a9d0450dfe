"""Detection of gaps that are narrower than a neighbourhood, and leave no dip in the density."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.clustering.basins.constants import POINTS
from segtool.clustering.basins.density import NeighbourDensity
from segtool.features.neighbours import Neighbours, without_zeros
from segtool.graph.hierarchy import Hierarchy, unite

_FIRST_LINKS = 5


def without_corridors(near: Neighbours) -> Neighbours:
    """Drop k-NN edges that cross a long gap, as between the arms of a spiral.

    Such a corridor is a high merge of single linkage that the edges of many samples cross.
    Dropped edges become self-loops, which keeps the array rectangular.
    """
    size, count = near.indices.shape
    pairs = np.empty((size, count, 2), np.int32)
    pairs[..., 0], pairs[..., 1] = np.arange(size)[:, None], near.indices
    tree = _single_linkage(pairs, near.distances)
    steps = tree.meeting_steps(pairs.reshape(-1, 2)).reshape(size, count)
    ranked = np.sort(steps, axis=1)
    rows, turns = np.nonzero(np.diff(ranked, axis=1, prepend=-1))
    borders = np.bincount(ranked[rows, turns])
    spacings = np.bincount(ranked[rows, turns], near.distances[rows, 0])
    found = (borders >= POINTS.corridor_border * count) & (
        tree.heights * borders > POINTS.corridor_width * spacings
    )
    return near._replace(indices=np.where(found[steps], np.arange(size)[:, None], near.indices))


def _single_linkage(pairs: Ints, lengths: Floats) -> Hierarchy:
    """Compute single linkage on a k-NN graph.

    A first tree uses each sample's shortest edges. Only edges that could improve it are sorted.
    """
    size, first = len(pairs), np.s_[:, :_FIRST_LINKS]
    rough = Hierarchy.single_linkage(size, pairs[first].reshape(-1, 2), lengths[first].ravel())
    pairs, lengths = pairs.reshape(-1, 2), lengths.ravel()
    better = lengths < np.append(rough.heights, np.inf)[rough.meeting_steps(pairs)]
    return Hierarchy.single_linkage(
        size, np.vstack([rough.pairs, pairs[better]]), np.append(rough.heights, lengths[better])
    )


def split_off_islands(density: NeighbourDensity, parts: Ints) -> tuple[Ints, Floats]:
    """Split off islands: isolated groups of fewer than k samples.

    In d dimensions, the j nearest neighbours are all r times as near as the next with a
    probability of r^(−dj). Returns the labels, and each island's −log probability as a
    multiple of the least that counts.
    """
    indices, lengths = density.near.indices, without_zeros(density.near.distances)
    size, count = indices.shape
    if count < POINTS.fewest_on_island:
        return parts, np.empty(0)
    jumps = np.diff(np.log(lengths)) * np.arange(1, count) * np.median(density.dimensions)
    jumps *= lengths[:, 1:] > POINTS.island_distance * lengths[indices[:, 1:], -1]
    mates = jumps.argmax(axis=1) + 1
    strengths = jumps.max(axis=1) / np.log(POINTS.island_odds * size)
    rows, turns = np.nonzero(np.arange(count) < (mates * (strengths > 0))[:, None])
    groups = unite(size, np.column_stack([rows, indices[rows, turns]]))[0]
    sizes = np.bincount(groups)
    closed = np.bincount(groups, mates + 1 == sizes[groups]) == sizes
    strengths = np.bincount(groups, strengths) / sizes
    found = closed & (sizes >= POINTS.fewest_on_island) & (strengths > 1)
    found[groups[np.bincount(parts)[parts] < 2 * sizes[groups]]] = False
    return np.where(found[groups], parts.max() + found.cumsum()[groups], parts), strengths[found]
