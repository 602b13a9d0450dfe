"""Between a frame and the smaller copy in which its segments are found and followed."""

from __future__ import annotations

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Floats, Ints
from segtool.features.scale import Shape, shape_within
from segtool.graph.label_maps import make_connected, region_means
from segtool.parameters.video import VideoParameters

WORKING_PIXELS = 427 * 240
_LEAST_PIXELS_A_SEGMENT = 150
# Squared distances of 8-bit colour well below this count as equal.
_NOISE2 = 300
# Smoothing: the voters' offsets along each axis, and the squared distance that is only texture.
_MEDIAN_PASSES, _VOTERS, _TEXTURE2 = 3, np.arange(-4, 5, 2)[:, None], 3000


def working_shape(shape: Shape, parameters: VideoParameters) -> Shape:
    """`auto` looks at a smaller copy. The lengths of a named method are in the frame's pixels."""
    if parameters.method != "auto":
        return shape
    needed = _LEAST_PIXELS_A_SEGMENT * (parameters.count or 0)
    return shape_within(shape, max(WORKING_PIXELS, needed))


def resized(picture: Bytes, shape: Shape) -> Bytes:
    return np.asarray(cv2.resize(picture, shape[::-1], interpolation=cv2.INTER_AREA), np.uint8)


def smoothed(labels: Ints, working_copy: Bytes) -> Ints:
    """The labels with their ragged borders evened out, except along edges of the picture. O(N).

    A median filter proposes each change, and the pixels of like colour around it vote on it.
    """
    median: Array = labels.astype(np.uint8 if labels.max() < 256 else np.float32)
    for _ in range(_MEDIAN_PASSES):
        median = cv2.medianBlur(median, 5)
    at = np.flatnonzero(median != labels)
    old, new = labels.take(at), median.take(at).astype(labels.dtype)
    (height, width), (y, x) = labels.shape, np.divmod(at, labels.shape[1])
    rows, columns = (y + _VOTERS).clip(0, height - 1), (x + _VOTERS).clip(0, width - 1)
    voters = (rows[:, None] * width + columns).reshape(len(_VOTERS) ** 2, -1)
    gaps2 = np.full(voters.shape, _TEXTURE2, np.float32)
    for plane in cv2.split(working_copy):
        gaps2 += np.square(plane.take(voters) - plane.take(at).astype(np.float32))
    choices = labels.take(voters)
    won = (((choices == new).astype(np.float32) - (choices == old)) / gaps2**2).sum(axis=0) > 0
    # A small segment stays whole, or it would lose its id.
    areas = region_areas(labels)
    won &= 2 * np.bincount(old[won] - 1, minlength=len(areas))[old - 1] < areas[old - 1]
    result = labels.copy()
    result.ravel()[at[won]] = new[won]
    return result


def region_areas(labels: Ints) -> Floats:
    """Row 0 is label 1. Several times quicker than `np.bincount`."""
    return region_means(labels, np.empty((0, *labels.shape), np.float32))[0]


def at_full_size(labels: Ints, working_copy: Bytes, picture: Bytes, min_size: int) -> Ints:
    """The same labels on the picture's own edges. O(N).

    Joint bilateral upsampling (Kopf et al. 2007) as a vote. An image's borders are enlarged with
    sixteen voters in steps; one step with four is quick enough for video.
    """
    height, width, _ = picture.shape
    if labels.shape == (height, width):
        return labels
    (rows, down), (columns, across) = map(_between, labels.shape, (height, width))
    padded = np.pad(labels, 1, "edge")
    first = padded[:-1, :-1]
    mixed = (first != padded[:-1, 1:]) | (first != padded[1:, :-1]) | (first != padded[1:, 1:])
    full: Ints = first.take(columns, axis=1).take(rows, axis=0)

    at = np.flatnonzero(mixed.take(columns, axis=1).take(rows, axis=0))
    y, x = np.divmod(at, width)
    stride = padded.shape[1]
    voters = rows[y] * stride + columns[x] + np.array([[0], [1], [stride], [stride + 1]])
    gaps2 = np.full(voters.shape, _NOISE2, np.float32)
    own = picture.reshape(-1, 3).take(at, axis=0)
    for channel in range(3):
        plane = np.pad(working_copy[..., channel], 1, "edge").astype(np.float32)
        gaps2 += (plane.take(voters) - own[:, channel].astype(np.float32)) ** 2
    nearness = down.take(y, axis=1)[:, None] * across.take(x, axis=1)
    votes, choices = nearness.reshape(voters.shape) / gaps2**2, padded.take(voters)
    best, most = choices[0], np.zeros(len(at), np.float32)
    for choice in choices:
        support = (votes * (choices == choice)).sum(axis=0)
        best, most = np.where(support > most, choice, best), np.maximum(support, most)
    full.ravel()[at] = best
    _fill_specks(full, min_size)
    return full


def _between(small: int, large: int) -> tuple[Ints, Floats]:
    """For each large pixel, the first of two small ones (padded by one), and both their weights."""
    whole, part = np.divmod((np.arange(large) + 0.5) * small / large + 0.5, 1)
    return whole.astype(np.intp), np.array([1 - part, part], np.float32)


def _fill_specks(labels: Ints, min_size: int) -> None:
    """In place, let the labels around each part below `min_size` grow into it."""
    parts, flat, width = labels.copy(), labels.ravel(), labels.shape[1]
    make_connected(parts, np.empty(0, np.float32), 0)
    areas = region_areas(parts)
    small = np.append(False, areas < min(min_size, areas.max()))
    at = np.flatnonzero(small[parts]) if small.any() else np.empty(0, np.intp)
    flat[at] = 0
    while len(at):
        x, y = at % width, at // width
        sides = {-1: x > 0, 1: x < width - 1, -width: y > 0, width: y < len(labels) - 1}
        for step, inside in sides.items():
            empty = at[inside & (flat[at] == 0)]
            flat[empty] = flat[empty + step]
        at = at[flat[at] == 0]
