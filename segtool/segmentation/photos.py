"""The default partition of a picture: large regions by contrast, with salient objects on top."""

from __future__ import annotations

from functools import partial
from operator import call
from typing import Any

import cv2
import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.features.scale import shape_within, shrunk
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.label_maps import make_connected
from segtool.graph.region_graph import RegionGraph
from segtool.parallel import map_threads
from segtool.segmentation.contrast import contrast_hierarchy
from segtool.segmentation.cues import find_cues
from segtool.segmentation.photo_constants import PHOTOS, WORKING_PIXELS
from segtool.segmentation.salient import (
    Ground,
    find_ground,
    resampled,
    salient_objects,
)
from segtool.segmentation.superpixels import SuperpixelSettings, fine_segments
from segtool.segmentation.upsampling import enlarged


def regions_and_objects(planes: Floats, settings: SuperpixelSettings) -> tuple[Ints, Hierarchy]:
    """Segment a picture into connected leaves (0 is no data), and build their hierarchy. O(N)."""
    ground = find_ground(planes)
    found = salient_objects(planes, ground, max(settings.speck, PHOTOS.least_object))
    objects = found > 0 if found.any() else None
    copy = shrunk(planes, shape_within(planes.shape[1:], WORKING_PIXELS))
    if objects is not None:
        copy = _painted_out(copy, objects, ground)
    jobs: list[Any] = [partial(fine_segments, copy, settings), partial(find_cues, copy)]
    leaves, cues = map_threads(call, jobs)
    speck = max(settings.speck, round(settings.speck / 2 * planes.size / copy.size))
    if copy.size < planes.size:
        leaves = enlarged(leaves, planes)
    if objects is not None:
        leaves[objects] = 0
    if copy.size < planes.size or objects is not None:
        make_connected(leaves, planes, speck)
    hierarchy = contrast_hierarchy(leaves, planes, cues)
    if objects is None:
        return leaves, hierarchy
    return _with_objects(leaves, hierarchy, found, planes)


def _painted_out(copy: Floats, objects: Mask, ground: Ground) -> Floats:
    """Paint the background's colour over the objects and their blurred edges."""
    wide = cv2.dilate(objects.view(np.uint8) * np.uint8(255), np.ones((7, 7), np.uint8))
    covered = cv2.resize(wide, copy.shape[:0:-1], interpolation=cv2.INTER_AREA) > 0
    covered &= ~np.isnan(copy[0])
    painted = copy.copy()
    for plane, colour in zip(painted, ground.colours, strict=True):
        np.copyto(plane, resampled(colour, plane.shape), where=covered)
    return painted


def _with_objects(
    leaves: Ints, regions: Hierarchy, objects: Ints, planes: Floats
) -> tuple[Ints, Hierarchy]:
    """Add each object as a leaf that joins its most similar neighbour above the natural level."""
    np.add(objects, regions.leaves, out=leaves, where=objects > 0)
    graph = RegionGraph.of_label_map(leaves, colour=planes)
    graph = graph.select(graph.pairs[:, 1] >= regions.leaves)
    pairs, areas = graph.pairs, graph.sizes * (WORKING_PIXELS / graph.sizes.sum())
    gaps2 = np.square(graph.differences(graph.means("colour"))).sum(axis=1)
    heights = 1.001 + areas[pairs[:, 1]] * gaps2 / PHOTOS.object_cost
    # Its other edges merge last, so that it does not bridge two regions.
    order = np.argsort(heights, kind="stable")
    others = np.delete(order, np.unique(pairs[order, 1], return_index=True)[1])
    heights[others] = heights[others].clip(regions.heights.max(initial=0))
    tree = Hierarchy.single_linkage(
        graph.count,
        np.concatenate([regions.pairs, pairs]),
        np.concatenate([regions.heights, heights]),
    )
    return leaves, tree.natural_at(1)
