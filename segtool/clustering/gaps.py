"""Empty space that is finer than a neighbourhood, and so leaves no dip in the density."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.basins import NeighbourDensity
from segtool.features.neighbours import Neighbours, without_zeros
from segtool.graph.hierarchy import Hierarchy, unite

CORRIDOR = 4.0
"""The least width of a corridor, in spacings of the samples along it. Chance ones reach about 3."""
# Fewer samples see across a chance gap in a strand than this many times the links of each.
_BORDER = 2
_FEWEST_ON_AN_ISLAND = 3
# An island is this many times as far from a sample as that sample's own neighbours are.
_OFFSHORE = 2
_ONE_IN = 20
_FIRST_LINKS = 5


def without_corridors(near: Neighbours) -> Neighbours:
    """Links across a long, empty corridor, as between the arms of a spiral, become loops.

    A corridor is a merge of single linkage that many samples on both sides see across.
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
    found = (borders >= _BORDER * count) & (tree.heights * borders > CORRIDOR * spacings)
    return near._replace(indices=np.where(found[steps], np.arange(size)[:, None], near.indices))


def _single_linkage(pairs: Ints, lengths: Floats) -> Hierarchy:
    """Only those links are sorted that could improve on the tree of each sample's first few."""
    size, first = len(pairs), np.s_[:, :_FIRST_LINKS]
    rough = Hierarchy.single_linkage(size, pairs[first].reshape(-1, 2), lengths[first].ravel())
    pairs, lengths = pairs.reshape(-1, 2), lengths.ravel()
    better = lengths < np.append(rough.heights, np.inf)[rough.meeting_steps(pairs)]
    return Hierarchy.single_linkage(
        size, np.vstack([rough.pairs, pairs[better]]), np.append(rough.heights, lengths[better])
    )


def split_off_islands(density: NeighbourDensity, parts: Ints) -> tuple[Ints, Floats]:
    """Give a part to each far group of fewer samples than a neighbourhood has.

    In d dimensions, the j nearest neighbours are all r times as near as the next with a
    probability of r^(−dj). Also returns each island's evidence over the least needed.
    """
    indices, lengths = density.near.indices, without_zeros(density.near.distances)
    size, count = indices.shape
    if count < _FEWEST_ON_AN_ISLAND:
        return parts, np.empty(0)
    jumps = np.diff(np.log(lengths)) * np.arange(1, count) * np.median(density.dimensions)
    jumps *= lengths[:, 1:] > _OFFSHORE * lengths[indices[:, 1:], -1]
    mates = jumps.argmax(axis=1) + 1
    strengths = jumps.max(axis=1) / np.log(_ONE_IN * size)
    rows, turns = np.nonzero(np.arange(count) < (mates * (strengths > 0))[:, None])
    groups = unite(size, np.column_stack([rows, indices[rows, turns]]))[0]
    sizes = np.bincount(groups)
    closed = np.bincount(groups, mates + 1 == sizes[groups]) == sizes
    strengths = np.bincount(groups, strengths) / sizes
    found = closed & (sizes >= _FEWEST_ON_AN_ISLAND) & (strengths > 1)
    found[groups[np.bincount(parts)[parts] < 2 * sizes[groups]]] = False
    return np.where(found[groups], parts.max() + found.cumsum()[groups], parts), strengths[found]
