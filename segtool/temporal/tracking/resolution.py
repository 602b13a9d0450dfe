"""Downsampling a frame to its working copy, and smoothing and upsampling the copy's labels."""

from __future__ import annotations

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Ints
from segtool.features.scale import Shape, shape_within
from segtool.graph.hierarchy import unite
from segtool.graph.label_maps import region_areas
from segtool.native import _core
from segtool.temporal.tracking.constants import TRACKING

_VOTERS = np.arange(-4, 5, 2)[:, None]  # their offsets along each axis


def working_shape(shape: Shape, count: int | None) -> Shape:
    """Choose the shape of the working copy, for this number of segments."""
    needed = TRACKING.least_segment_pixels * (count or 0)
    return shape_within(shape, max(TRACKING.working_pixels, needed))


def resized(picture: Bytes, shape: Shape) -> Bytes:
    return np.asarray(cv2.resize(picture, shape[::-1], interpolation=cv2.INTER_AREA), np.uint8)


def smooth_borders(labels: Ints, working_copy: Bytes) -> Ints:
    """Smooth the labels' borders, except along edges of the picture. O(N).

    A median filter proposes each change, and nearby pixels of similar colour vote on it.
    """
    median: Array = labels.astype(np.uint8 if labels.max() < 256 else np.float32)
    for _ in range(TRACKING.median_passes):
        median = cv2.medianBlur(median, 5)
    at = np.flatnonzero(median != labels)
    old, new = labels.take(at), median.take(at).astype(labels.dtype)
    (height, width), (y, x) = labels.shape, np.divmod(at, labels.shape[1])
    rows, columns = (y + _VOTERS).clip(0, height - 1), (x + _VOTERS).clip(0, width - 1)
    voters = (rows[:, None] * width + columns).reshape(len(_VOTERS) ** 2, -1)
    distances2 = np.full(voters.shape, TRACKING.smoothing_range2, np.float32)
    for plane in cv2.split(working_copy):
        distances2 += np.square(plane.take(voters) - plane.take(at).astype(np.float32))
    choices = labels.take(voters)
    won = (((choices == new).astype(np.float32) - (choices == old)) / distances2**2).sum(axis=0) > 0
    # A segment that would lose half of its area is left alone, so that it keeps its id.
    areas = region_areas(labels)
    won &= 2 * np.bincount(old[won] - 1, minlength=len(areas))[old - 1] < areas[old - 1]
    result = labels.copy()
    result.ravel()[at[won]] = new[won]
    return result


def upsample_labels(labels: Ints, working_copy: Bytes, picture: Bytes, min_size: int) -> Ints:
    """Upsample labels to the picture's size, by a joint bilateral vote (Kopf et al. 2007). O(N).

    An image is upsampled in several steps with sixteen voters. For speed, a frame takes one step
    with four.
    """
    if labels.shape == picture.shape[:2]:
        return labels
    full = np.empty(picture.shape[:2], np.int32)
    _core.upsample_by_vote(labels, working_copy, picture, TRACKING.upsampling_range2, full)
    _fill_specks(full, min_size)
    return full


def _find_specks(labels: Ints, min_size: int) -> Ints:
    """Find the pixels of components below `min_size`, by run-length connected components."""
    width, begins = labels.shape[1], np.ones(labels.shape, bool)
    np.not_equal(labels[:, 1:], labels[:, :-1], out=begins[:, 1:])
    starts, flat, pairs = np.flatnonzero(begins), labels.ravel(), []
    # Of two runs that touch, one starts above or below the other.
    for beside in (starts - width, starts + width):
        runs = np.flatnonzero(flat.take(beside, mode="clip") == flat[starts])
        runs = runs[(beside[runs] >= 0) & (beside[runs] < flat.size)]
        pairs.append(np.column_stack([runs, starts.searchsorted(beside[runs], "right") - 1]))
    components, _ = unite(len(starts), np.concatenate(pairs))
    lengths = np.diff(starts, append=flat.size)
    areas = np.bincount(components, lengths)
    small = (areas < min(min_size, areas.max()))[components]
    starts, lengths = starts[small], lengths[small]
    return np.asarray(
        (starts + lengths - lengths.cumsum()).repeat(lengths) + np.arange(lengths.sum())
    )


def _fill_specks(labels: Ints, min_size: int) -> None:
    """Fill the components below `min_size` in place, by dilating the labels around them."""
    at, flat, width = _find_specks(labels, min_size), labels.ravel(), labels.shape[1]
    flat[at] = 0
    while len(at):
        x, y = at % width, at // width
        sides = {-1: x > 0, 1: x < width - 1, -width: y > 0, width: y < len(labels) - 1}
        for step, inside in sides.items():
            empty = at[inside & (flat[at] == 0)]
            flat[empty] = flat[empty + step]
        at = at[flat[at] == 0]
