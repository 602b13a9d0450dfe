"""Downsampling a frame to its working copy, and smoothing and upsampling the copy's labels."""

from __future__ import annotations

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Floats, Ints
from segtool.features.scale import Shape, shape_within
from segtool.graph.label_maps import make_connected, region_areas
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
    height, width, _ = picture.shape
    if labels.shape == (height, width):
        return labels
    (rows, down), (columns, across) = map(_linear_weights, labels.shape, (height, width))
    padded = np.pad(labels, 1, "edge")
    first = padded[:-1, :-1]
    mixed = (first != padded[:-1, 1:]) | (first != padded[1:, :-1]) | (first != padded[1:, 1:])
    full: Ints = first.take(columns, axis=1).take(rows, axis=0)

    at = np.flatnonzero(mixed.take(columns, axis=1).take(rows, axis=0))
    y, x = np.divmod(at, width)
    stride = padded.shape[1]
    voters = rows[y] * stride + columns[x] + np.array([[0], [1], [stride], [stride + 1]])
    distances2 = np.full(voters.shape, TRACKING.upsampling_range2, np.float32)
    own = picture.reshape(-1, 3).take(at, axis=0)
    for channel in range(3):
        plane = np.pad(working_copy[..., channel], 1, "edge").astype(np.float32)
        distances2 += (plane.take(voters) - own[:, channel].astype(np.float32)) ** 2
    nearness = down.take(y, axis=1)[:, None] * across.take(x, axis=1)
    votes, choices = nearness.reshape(voters.shape) / distances2**2, padded.take(voters)
    best, most = choices[0], np.zeros(len(at), np.float32)
    for choice in choices:
        support = (votes * (choices == choice)).sum(axis=0)
        best, most = np.where(support > most, choice, best), np.maximum(support, most)
    full.ravel()[at] = best
    _fill_specks(full, min_size)
    return full


def _linear_weights(small: int, large: int) -> tuple[Ints, Floats]:
    """Find, for each large pixel, the first of two padded small ones and their linear weights."""
    whole, part = np.divmod((np.arange(large) + 0.5) * small / large + 0.5, 1)
    return whole.astype(np.intp), np.array([1 - part, part], np.float32)


def _fill_specks(labels: Ints, min_size: int) -> None:
    """Fill the components below `min_size` in place, by dilating the labels around them."""
    components, flat, width = labels.copy(), labels.ravel(), labels.shape[1]
    make_connected(components, np.empty(0, np.float32), 0)
    areas = region_areas(components)
    small = np.append(False, areas < min(min_size, areas.max()))
    at = np.flatnonzero(small[components]) if small.any() else np.empty(0, np.intp)
    flat[at] = 0
    while len(at):
        x, y = at % width, at // width
        sides = {-1: x > 0, 1: x < width - 1, -width: y > 0, width: y < len(labels) - 1}
        for step, inside in sides.items():
            empty = at[inside & (flat[at] == 0)]
            flat[empty] = flat[empty + step]
        at = at[flat[at] == 0]
