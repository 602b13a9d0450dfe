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
from segtool.graph.label_maps import make_connected, neighbours, region_means
from segtool.parallel import map_threads
from segtool.segmentation.contrast import contrast_hierarchy
from segtool.segmentation.cues import WORKING_PIXELS, find_cues
from segtool.segmentation.salient import (
    TUNED,
    Ground,
    Salience,
    find_ground,
    resampled,
    salient_objects,
)
from segtool.segmentation.superpixels import SuperpixelSettings, fine_segments
from segtool.segmentation.upsampling import enlarged

_LEAST_OBJECT = 12  # in pixels
# An object goes at the height 1 + area × contrast² / this, with its area in the working copy.
_OBJECT_COST = 1e5


def regions_and_objects(
    planes: Floats, recipe: SuperpixelSettings, salience: Salience = TUNED
) -> tuple[Ints, Hierarchy]:
    """Connected leaves (from 1; 0 is no data) and their hierarchy. O(N)."""
    ground = find_ground(planes)
    found = salient_objects(planes, ground, max(recipe.speck, _LEAST_OBJECT), salience)
    objects = found > 0 if found.any() else None
    copy = shrunk(planes, shape_within(planes.shape[1:], WORKING_PIXELS))
    if objects is not None:
        copy = _painted_out(copy, objects, ground)
    jobs: list[Any] = [partial(fine_segments, copy, recipe), partial(find_cues, copy)]
    leaves, cues = map_threads(call, jobs)
    speck = max(recipe.speck, round(recipe.speck / 2 * planes.size / copy.size))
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
    """The working copy with the ground's colour over the objects and their blurred edges."""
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
    """Each object is a leaf, which joins the most similar neighbour above the natural level."""
    np.add(objects, regions.leaves, out=leaves, where=objects > 0)
    areas, colours = region_means(leaves, planes)
    pairs = neighbours(leaves)
    pairs = pairs[pairs[:, 1] >= regions.leaves]
    gaps2 = np.square(colours[pairs[:, 0]] - colours[pairs[:, 1]]).sum(axis=1)
    heights = 1.001 + areas[pairs[:, 1]] * (WORKING_PIXELS / areas.sum()) * gaps2 / _OBJECT_COST
    # Its other borders go last, so that it is no bridge between two regions.
    order = np.argsort(heights, kind="stable")
    others = np.delete(order, np.unique(pairs[order, 1], return_index=True)[1])
    heights[others] = heights[others].clip(regions.heights.max(initial=0))
    tree = Hierarchy.single_linkage(
        len(areas),
        np.concatenate([regions.pairs, pairs]),
        np.concatenate([regions.heights, heights]),
    )
    return leaves, tree.natural_at(1)
