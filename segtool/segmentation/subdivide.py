"""Growing a hierarchy downwards, for when more segments are asked for than it has leaves."""

from __future__ import annotations

import math

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.grid import GridSpace
from segtool.engine.quickshift import quick_shift
from segtool.engine.space import Window
from segtool.graph.agglomeration import agglomerate
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.label_maps import make_connected
from segtool.graph.region_graph import RegionGraph
from segtool.merge.ward import Ward

_COLOUR_WEIGHT = 0.5
_WIDEST_WINDOW = 3
_FOREIGN = 1000  # further than any two colours are apart


def subdivide(
    leaves: Ints,
    hierarchy: Hierarchy,
    planes: Floats,
    count: int,
    min_size: int,
    spacing: tuple[float, ...] | None = None,
) -> tuple[Ints, Hierarchy]:
    """Split the leaves into at least `count` connected ones, which reunite before any old merge.

    There must be that many pixels. `min_size` gives way if it has to.
    """
    spacing = spacing or (1.0,) * leaves.ndim
    voxel = math.prod(spacing)
    side = (np.count_nonzero(leaves) * voxel / count) ** (1 / leaves.ndim)
    # With their leaf as a further colour, specks never join a piece of another leaf.
    tagged = np.concatenate([planes, _FOREIGN * leaves[None]], dtype=np.float32)
    smallest = min(min_size, int(np.bincount(leaves.ravel())[1:].min()))
    while True:
        pieces = fine_pieces(leaves, planes * _COLOUR_WEIGHT, side, spacing)
        smallest = min(smallest, math.ceil(side**leaves.ndim / voxel))
        if (found := make_connected(pieces, tagged, smallest)) >= count:
            break
        side *= 0.75

    leaf_of = np.zeros(found + 1, np.int32)
    leaf_of[pieces] = leaves - 1
    leaf_of = leaf_of[1:]
    places = np.indices(leaves.shape, np.float32)
    for place, step in zip(places, spacing, strict=True):
        place /= np.float32(side / 4 / step)
    graph = RegionGraph.of_label_map(pieces, features=np.concatenate([planes, places]))
    inner = agglomerate(graph.select(graph.is_inner(leaf_of)), Ward())

    # Parts of a leaf that do not touch come together last.
    piece_of = np.zeros(hierarchy.leaves, np.int32)
    piece_of[leaf_of] = np.arange(found)
    apart = np.column_stack([np.arange(found), piece_of[leaf_of]])
    merges = np.concatenate([inner.pairs, apart, piece_of[hierarchy.pairs]])
    heights = np.concatenate([np.full(len(inner.pairs) + found, -np.inf), hierarchy.heights])
    finer = Hierarchy.single_linkage(found, merges, heights)
    return pieces, Hierarchy(found, finer.pairs, finer.heights, hierarchy.natural)


def fine_pieces(leaves: Ints, planes: Floats, side: float, spacing: tuple[float, ...]) -> Ints:
    """Cut the leaves along finer quick-shift segments and, where those stay large, a grid."""
    space = GridSpace(planes, Window(min(side / 3, _WIDEST_WINDOW)), spacing)
    fine = quick_shift(space, side).cut().labels.reshape(leaves.shape)
    places = np.ix_(*(np.arange(length, dtype=np.int32) for length in leaves.shape))
    squares = sum(x // math.ceil(side / step) for x, step in zip(places, spacing, strict=True)) % 2
    large = np.bincount(fine.ravel())[fine] * math.prod(spacing) > (2 * side) ** leaves.ndim
    keys = (2 * fine.astype(np.int64) + squares * large) << 31 | leaves
    pieces = np.unique(keys, return_inverse=True)[1].reshape(leaves.shape) + 1
    return np.asarray(pieces * (leaves > 0), np.int32)
