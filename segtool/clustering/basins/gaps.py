"""Detection of gaps that are narrower than a neighbourhood, and leave no dip in the density."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.clustering.basins.constants import POINTS
from segtool.clustering.basins.density import NeighbourDensity
from segtool.features.neighbours import Neighbours, joined_rows, without_zeros
from segtool.graph.hierarchy import Hierarchy, unite

_FIRST_LINKS = 5


def without_corridors(near: Neighbours) -> Neighbours:
    """Drop k-NN edges that cross a long gap, as between the arms of a spiral.

    Such a corridor is a high merge of single linkage that the edges of many samples cross.
    Dropped edges become self-loops, which keeps the array rectangular.
    """
    size, count = near.indices.shape
    tree = _single_linkage(near)
    steps = tree.meeting_steps_of_rows(near.indices)

    def distinct_steps(rows: slice) -> tuple[Ints, Floats]:
        ranked = np.sort(steps[rows])
        at = np.flatnonzero(np.diff(ranked, prepend=np.int32(-1)) != 0)
        return ranked.take(at).astype(np.intp), near.distances[rows, 0].take(at // count)

    crossed, nearest = joined_rows(distinct_steps, steps)
    borders, spacings = np.bincount(crossed), np.bincount(crossed, nearest)
    found = (borders >= POINTS.corridor_border * count) & (
        tree.heights * borders > POINTS.corridor_width * spacings
    )
    if not found.any():
        return near
    return near._replace(indices=np.where(found[steps], np.arange(size)[:, None], near.indices))


def _single_linkage(near: Neighbours) -> Hierarchy:
    """Compute single linkage on a k-NN graph.

    A first tree uses each sample's shortest edges. Only edges that could improve it are sorted.
    """
    indices, lengths = near
    size, first = len(indices), np.s_[:, :_FIRST_LINKS]
    starts = np.arange(size, dtype=np.int32).repeat(indices[first].shape[1])
    pairs = np.column_stack([starts, indices[first].ravel()])
    rough = Hierarchy.single_linkage(size, pairs, lengths[first].ravel())
    steps, heights = rough.meeting_steps_of_rows(indices), np.append(rough.heights, np.inf)

    def better(rows: slice) -> tuple[Ints, Floats]:
        at = np.flatnonzero(lengths[rows] < heights.take(steps[rows]))
        ends = rows.start + at // indices.shape[1], indices[rows].take(at)
        return np.column_stack(ends), lengths[rows].take(at)

    pairs, shorter = joined_rows(better, steps)
    return Hierarchy.single_linkage(
        size, np.vstack([rough.pairs, pairs]), np.append(rough.heights, shorter)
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
    dimension, reaches = np.median(density.dimensions), POINTS.island_distance * lengths[:, -1]

    def widest_jumps(rows: slice) -> tuple[Ints, Floats]:
        jumps = np.diff(np.log(lengths[rows])) * np.arange(1, count) * dimension
        jumps *= lengths[rows, 1:] > reaches.take(indices[rows, 1:])
        return jumps.argmax(axis=1) + 1, jumps.max(axis=1) / np.log(POINTS.island_odds * size)

    mates, strengths = joined_rows(widest_jumps, lengths)
    apart = np.flatnonzero(strengths > 0)
    rows, turns = np.nonzero(np.arange(count) < mates[apart, None])
    rows = apart[rows]
    groups = unite(size, np.column_stack([rows, indices[rows, turns]]))[0]
    sizes = np.bincount(groups)
    closed = np.bincount(groups, mates + 1 == sizes[groups]) == sizes
    strengths = np.bincount(groups, strengths) / sizes
    found = closed & (sizes >= POINTS.fewest_on_island) & (strengths > 1)
    found[groups[np.bincount(parts)[parts] < 2 * sizes[groups]]] = False
    return np.where(found[groups], parts.max() + found.cumsum()[groups], parts), strengths[found]
