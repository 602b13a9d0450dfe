"""Segmenting one tile, into a form that can be sent from another machine."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.boxes import Box
from segtool.engine.forest import Forest
from segtool.engine.grid import GridSpace
from segtool.engine.quickshift import quick_shift
from segtool.engine.space import Window
from segtool.graph.label_maps import make_connected
from segtool.io.scratch import packed
from segtool.segmentation.tiled.graph import TileFrame, TileRegions


class Tile(NamedTuple):
    labels: bytes
    """Of the frame, packed."""
    graph: bytes
    """Its TileRegions, and the cluster that each label is a piece of, packed."""
    rim: Ints
    """The places of the pixels that match its regions with those of other tiles."""
    links: Ints
    """The places of the pixels that match its clusters, which need not be connected."""
    link_clusters: Ints
    specimen_area: int = 0
    """When counting: the tile's pixels that were searched."""


def quick_shift_halo(window: Window, tau: float) -> int:
    """Size a tile's margin: a link may start τ outside, end τ further, and use a window there."""
    return 1 + 2 * math.ceil(tau) + math.ceil(window.bandwidth * (1 if window.flat else 3))


def quick_shift_tile(
    frame: TileFrame, planes: Floats, box: Box, window: Window, tau: float, min_size: int | None
) -> Tile:
    """Run quick shift on `box`, a tile with its halo. Without `min_size`, the clusters stay raw."""
    parent = quick_shift(GridSpace(planes, window), tau).parent
    own = np.zeros(box.shape, bool)
    own[frame.tile.within(box)] = True
    # Two tiles see each link that crosses a seam, and name it by the pixel that it starts from.
    inside, ends_inside = own.ravel(), own.ravel()[parent]
    crossing = np.flatnonzero(inside != ends_inside)
    lengths = np.where(inside | ends_inside, np.float32(0), np.float32(np.inf))
    trees = Forest(parent, lengths).cut().labels.reshape(box.shape)
    trees += 1
    trees[np.isnan(planes[0])] = 0
    framed = frame.box.within(box)
    links = frame.places(crossing, box), trees.ravel()[crossing]
    return tile_of(frame, trees[framed], planes[:, *framed], min_size, links)


def tile_of(
    frame: TileFrame,
    clusters: Ints,
    planes: Floats,
    min_size: int | None,
    links: tuple[Ints, Ints] | None = None,
) -> Tile:
    """Pack a frame's clusters as a Tile. `links` are further pixels to match clusters by."""
    rim, labels = frame.rim(), np.array(clusters, np.int32, order="C")
    places, linked = frame.places(rim), labels.ravel()[rim]
    if links is not None:
        places, linked = np.r_[places, links[0]], np.r_[linked, links[1]]
    if min_size is None:
        # Numbered without gaps, so that a cluster that only has a link here is a region too.
        used = np.zeros(max(labels.max(), linked.max()) + 1, bool)
        used[labels] = used[linked] = used[0] = True
        numbers = used.cumsum(dtype=np.int32) - 1
        labels, linked = numbers[labels], numbers[linked]
        graph = TileRegions.of(frame, labels, planes, linked, 0, np.zeros(used.sum(), bool))
        return Tile(packed(labels), packed((graph, None)), places, places, linked)
    cluster_of = np.zeros(make_connected(labels, planes, 0) + 1, np.int32)
    cluster_of[labels] = clusters
    is_open = np.isin(cluster_of, linked)
    graph = TileRegions.of(frame, labels, planes, labels.ravel()[rim], min_size, is_open)
    return Tile(packed(labels), packed((graph, cluster_of)), frame.places(rim), places, linked)
