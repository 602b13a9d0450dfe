"""Between a frame and the smaller copy in which its segments are found and followed."""

from __future__ import annotations

import cv2
import numpy as np

from segtool.arrays import Bytes, Ints
from segtool.features.lab import rgb_to_lab
from segtool.features.scale import Shape, shape_within
from segtool.merge.cues import WORKING_PIXELS
from segtool.merge.regions import make_connected
from segtool.parameters.video import VideoParameters
from segtool.tasks.image.enlarge import enlarged

_LEAST_PIXELS_A_SEGMENT = 150


def working_shape(shape: Shape, parameters: VideoParameters) -> Shape:
    """`auto` looks at a smaller copy. The lengths of a named method are in the frame's pixels."""
    if parameters.method != "auto":
        return shape
    needed = _LEAST_PIXELS_A_SEGMENT * (parameters.count or 0)
    return shape_within(shape, max(WORKING_PIXELS, needed))


def resized(picture: Bytes, shape: Shape) -> Bytes:
    return np.asarray(cv2.resize(picture, shape[::-1], interpolation=cv2.INTER_AREA), np.uint8)


def at_full_size(labels: Ints, picture: Bytes, min_size: int) -> Ints:
    """The same labels on the picture's own edges, without the specks that enlarging sheds."""
    if labels.shape == picture.shape[:2]:
        return labels
    planes = rgb_to_lab(picture)
    labels = enlarged(labels, planes)
    parts = labels.copy()
    make_connected(parts, planes, 0)
    tidied = parts.copy()
    count = make_connected(tidied, planes, min_size)
    # Each tidied part takes the label of the largest part in it, which is assigned last.
    areas = np.bincount(parts.ravel())
    pixel = np.empty(len(areas), np.intp)
    pixel[parts.ravel()] = np.arange(parts.size)
    rising = pixel[1:][np.argsort(areas[1:], kind="stable")]
    label_of = np.zeros(count + 1, np.int32)
    label_of[tidied.take(rising)] = labels.take(rising)
    return label_of.take(tidied)
