"""Compact superpixels of even size, in any dimension: `--compactness`.

Quick-shift segments are merged by the compact linkage. A few steps of k-means in SLIC's metric
(Achanta et al. 2012) then move the borders pixel by pixel.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.features.blur import blurred
from segtool.features.scale import shape_within, shrunk
from segtool.graph.agglomeration import agglomerate
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.label_maps import make_connected, region_means, relabelled
from segtool.graph.region_graph import RegionGraph
from segtool.merge.compact import Compact
from segtool.segmentation.photo_constants import WORKING_PIXELS
from segtool.segmentation.subdivide import fine_pieces
from segtool.segmentation.upsampling import enlarged

Spacing = tuple[float, ...]


@dataclass(frozen=True)
class CompactConstants:
    """Set by hand on 20 BSDS500 training photos. Lengths are shares of a superpixel's side."""

    piece: float = 1 / 3
    """The side of the quick-shift segments."""
    colour_weight: float = 0.4
    """Of colour against position in quick shift, relative to the linkage's."""
    size_power: float = 3
    smooth: float = 0.7
    """The σ of the blur before k-means, in pixels."""
    jumps: tuple[float, ...] = (0.4, 0.25, 0.15, 0.08)
    """How far each step of k-means looks for another superpixel."""
    speck: float = 0.03
    """A piece with less than this share of the mean area joins its most similar neighbour."""
    working_area: int = 400
    """A large picture is reduced until a superpixel has about this many pixels."""


COMPACT = CompactConstants()


def compact_superpixels(
    planes: Floats, count: int, compactness: float, spacing: Spacing
) -> tuple[Ints, Hierarchy]:
    """Segment into about `count` connected leaves, with a hierarchy whose cuts are all even."""
    copy = planes
    if planes.ndim == 3:
        wanted = max(WORKING_PIXELS, COMPACT.working_area * count) / _share_with_data(planes)
        copy = shrunk(planes, shape_within(planes.shape[1:], wanted))
    labels = _first_guess(copy, count, compactness, spacing)
    _relax(labels, copy, _side(copy, count, spacing), compactness, spacing)
    if copy is not planes:
        labels = enlarged(labels, planes)
    make_connected(labels, planes, int(COMPACT.speck * np.count_nonzero(labels) / count))
    tree = _merged(labels, planes, compactness, spacing)
    return labels, replace(tree, natural=max(min(count, tree.leaves), tree.fewest))


def _first_guess(planes: Floats, count: int, compactness: float, spacing: Spacing) -> Ints:
    side, valid = _side(planes, count, spacing), ~np.isnan(planes[0])
    weighted = planes * np.float32(COMPACT.colour_weight * side / compactness)
    piece = max(COMPACT.piece * side, 1)
    least = int(0.4 * piece**valid.ndim / math.prod(spacing))
    pieces = fine_pieces(valid.astype(np.int32), weighted, piece, spacing)
    if make_connected(pieces, planes, least) < 2 * count:  # too few to choose from: use pixels
        pieces = (valid.cumsum(dtype=np.int32).reshape(valid.shape) * valid).astype(np.int32)
    return relabelled(pieces, _merged(pieces, planes, compactness, spacing).cut(count))


def _relax(labels: Ints, planes: Floats, side: float, compactness: float, spacing: Spacing) -> None:
    """Run Lloyd's steps in place. A pixel chooses among the labels a jump away along each axis."""
    smooth = blurred(planes, tuple(COMPACT.smooth / step for step in spacing))
    features = np.concatenate([smooth, _places(labels, spacing) * np.float32(compactness / side)])
    rows = np.ascontiguousarray(features.reshape(len(features), -1).T)
    flat, indices = labels.ravel(), np.arange(labels.size, dtype=np.int32).reshape(labels.shape)
    for jump in COMPACT.jumps:
        means = region_means(labels, features)[1]
        # Label 0 has no centre, and no comparison with NaN holds.
        centres = np.vstack([np.full(len(features), np.nan), means], dtype=np.float32)
        before, best = labels.copy(), _distances2(rows, centres, flat)
        for axis, step in enumerate(spacing):
            reach = max(1, round(jump * side / step))
            ahead, behind = (
                (slice(None),) * axis + (part,) for part in (np.s_[reach:], np.s_[:-reach])
            )
            for here, there in ((ahead, behind), (behind, ahead)):
                differ = labels[here] != before[there]
                at, offered = indices[here][differ], before[there][differ]
                distances = _distances2(rows.take(at, axis=0), centres, offered)
                nearer = distances < best[at]
                best[at[nearer]], flat[at[nearer]] = distances[nearer], offered[nearer]


def _distances2(rows: Floats, centres: Floats, labels: Ints) -> Floats:
    gaps = rows - centres.take(labels, axis=0)
    return np.asarray(np.einsum("ij,ij->i", gaps, gaps))


def _merged(labels: Ints, planes: Floats, compactness: float, spacing: Spacing) -> Hierarchy:
    # In these units a sample has a volume of 1, so that a region's size gives its side.
    places = _places(labels, spacing)
    places /= np.float32(math.prod(spacing) ** (1 / len(spacing)))
    graph = RegionGraph.of_label_map(labels, colour=planes, place=places)
    return agglomerate(graph, Compact(compactness, COMPACT.size_power))


def _places(labels: Ints, spacing: Spacing) -> Floats:
    places = np.indices(labels.shape, np.float32)
    for place, step in zip(places, spacing, strict=True):
        place *= np.float32(step)
    return places


def _side(planes: Floats, count: int, spacing: Spacing) -> float:
    volume = _share_with_data(planes) * planes[0].size * math.prod(spacing)
    return float((volume / count) ** (1 / len(spacing)))


def _share_with_data(planes: Floats) -> float:
    return 1 - float(np.isnan(planes[0]).mean())
