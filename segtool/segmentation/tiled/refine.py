"""Upsampling the regions of a reduced copy to full size, in one tile."""

from __future__ import annotations

import cv2
import numpy as np

from segtool.arrays import Floats, Ints
from segtool.graph.label_maps import make_connected
from segtool.segmentation.photo_constants import PHOTOS
from segtool.segmentation.salient import find_ground, salient_objects
from segtool.segmentation.upsampling import enlarged

# Every tile estimates the background on cells of one size and phase, so that neighbours find the
# same objects. The estimate at a pixel depends on those within the reach.
GROUND_CELL, GROUND_REACH = 16, 256


def refined(small: Ints, planes: Floats, speck: int, least_object: int | None) -> Ints:
    """Upsample `small` to the size of `planes`. With `least_object`, add the salient objects."""
    if small.shape == planes.shape[1:]:
        return small
    labels = enlarged(small, planes)
    if least_object is None:
        return labels
    make_connected(labels, planes, speck)
    ground = find_ground(planes, (len(labels) // GROUND_CELL, labels.shape[1] // GROUND_CELL))
    objects = salient_objects(planes, ground, max(least_object, PHOTOS.least_object))
    if not objects.any():
        return labels
    labels = _without_duplicates(labels, objects, len(labels) // len(small))
    return np.where(objects > 0, objects + labels.max(), labels)


def _without_duplicates(labels: Ints, objects: Ints, reach: int) -> Ints:
    """Dissolve the regions that mostly duplicate an object, which would leave a ring around it."""
    near = cv2.dilate((objects > 0).view(np.uint8), np.ones((2 * reach + 1,) * 2, np.uint8))
    areas = np.bincount(labels.ravel())
    duplicates = 2 * np.bincount(labels[near > 0], minlength=len(areas)) > areas
    duplicates[0] = False
    staying = ~duplicates[labels] & (labels > 0)
    if not duplicates.any() or not staying.any():
        return labels
    _, nearest = cv2.distanceTransformWithLabels(
        (~staying).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    return np.where(labels > 0, labels[staying][nearest.astype(np.intp) - 1], labels)
