"""The hierarchy of a picture's superpixels by a pretrained network's features."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.features.network import Network
from segtool.features.scale import bounding_box
from segtool.graph.agglomeration import agglomerate
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.region_graph import RegionGraph
from segtool.io.pixels import Pixels, preview
from segtool.merge.semantic import Semantic, fitted_odds, unit_vectors
from segtool.segmentation.photo_constants import PHOTOS

_MOST_SUPERPIXELS = 4000
_POOLED_PIXELS = 1 << 16


def merge_by_network(
    leaves: Ints, contrast: Hierarchy, pixels: Pixels, network: Network
) -> Hierarchy:
    """Redo the last merges of `contrast` under the semantic linkage. The natural level is 1."""
    if not len(contrast.pairs):
        return contrast
    box = bounding_box(leaves > 0)
    picture = preview(pixels)[box]
    if pixels.valid is not None:  # where there is no data, a flat grey affects the features least
        picture = np.where(pixels.valid[box][..., None], picture, np.uint8(118))
    patches = network.patches(picture, PHOTOS.patches)
    graph, variance = superpixel_graph(leaves[box], contrast, patches)
    late = agglomerate(graph, Semantic(fitted_odds(), variance))

    odds, done = np.exp(late.heights), contrast.leaves - graph.count
    if done and (last := contrast.heights[done - 1]) > (ceiling := odds.min(initial=1)):
        contrast = replace(contrast, heights=contrast.heights * (ceiling / last))
    return contrast.regrown(graph.count, graph.leaves_across(late.pairs), odds).natural_at(1)


def superpixel_graph(
    leaves: Ints, contrast: Hierarchy, patches: Floats
) -> tuple[RegionGraph, float]:
    """Build the graph of a fine cut for the semantic linkage, and the variance of its features."""
    count = min(max(PHOTOS.network_superpixels, 2 * contrast.natural), _MOST_SUPERPIXELS)
    clusters = contrast.cut(count)
    graph = RegionGraph.of_label_map(leaves).contract(clusters)
    sums, areas = pooled_patches(leaves, clusters, unit_vectors(patches))
    points = unit_vectors(sums)
    # One step of mean shift draws the parts of an object towards their common mode.
    kernel = np.exp((points @ points.T - 1) / PHOTOS.network_bandwidth) * areas
    shifted = kernel @ points / kernel.sum(axis=1, keepdims=True)
    first, second = unit_vectors(shifted)[graph.pairs.T]
    distances = (1 - np.einsum("ij,ij->i", first, second)).clip(0)
    steps = contrast.meeting_steps(graph.leaves_across(graph.pairs))
    cues = np.column_stack([np.sqrt(contrast.heights.take(steps, mode="clip")), distances])
    graph = graph.with_nodes(features=np.stack([sums, shifted * areas[:, None]], axis=1))
    variance = 1 - float(np.square(sums.sum(axis=0)).sum())
    return graph.with_edges(cues=cues * graph.lengths[:, None]), variance


def pooled_patches(leaves: Ints, clusters: Ints, patches: Floats) -> tuple[Floats, Floats]:
    """Sum the bilinearly interpolated features over each cluster, and its share of the area."""
    rows, columns, _ = patches.shape
    flat, count = leaves.ravel(), int(clusters.max()) + 1
    step = max(1, round((leaves.size / _POOLED_PIXELS) ** 0.5))
    y, x = np.nonzero(leaves[::step, ::step])
    places = y * step * leaves.shape[1] + x * step
    missed = np.bincount(clusters[flat[places] - 1], minlength=count) == 0
    if missed.any():  # thin enough to pass between the samples
        thin = np.flatnonzero(np.append(False, missed[clusters])[flat])
        places = np.concatenate([places, thin[np.unique(flat[thin], return_index=True)[1]]])
    starts = clusters[flat[places] - 1].astype(np.intp) * (rows * columns)
    down, across = map(
        _nearest_cells, np.divmod(places, leaves.shape[1]), leaves.shape, (rows, columns)
    )
    votes = sum(
        np.bincount(starts + row * columns + column, a * b, count * rows * columns)
        for row, a in down
        for column, b in across
    )
    shares = np.asarray(votes, np.float32).reshape(count, -1) / len(places)
    return shares @ patches.reshape(rows * columns, -1), shares.sum(axis=1)


def _nearest_cells(places: Ints, length: int, cells: int) -> list[tuple[Ints, Floats]]:
    """Find the cell on either side of each pixel along an axis, and its linear weight."""
    part, low = np.modf(((places + 0.5) * (cells / length) - 0.5).clip(0, cells - 1))
    return [(low.astype(np.intp), 1 - part), ((low + (part > 0)).astype(np.intp), part)]
