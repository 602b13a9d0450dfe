"""Small objects and lines that stand out from their surroundings, found at full resolution."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import cv2
import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.features.blur import blurred, filled
from segtool.features.scale import shape_within
from segtool.graph.label_maps import make_connected
from segtool.parallel import map_strips, map_threads
from segtool.segmentation.photo_constants import PHOTOS


class Ground(NamedTuple):
    """The background: local medians on a coarse grid, over a sixth of the picture's side."""

    colours: Floats
    spread: Floats
    """The median distance from those colours."""


_GRID_CELLS, _MEDIAN_CELLS = 120 * 80, 15
_BLUR, _EDGE_REACH = 1.0, 4  # in pixels
_STRIP_PIXELS = 1 << 20


def find_ground(planes: Floats, grid: tuple[int, int] | None = None) -> Ground:
    """Estimate the background. Pixels are sampled, since small objects would tint an average."""
    shape = planes.shape[1:]
    rows, columns = (
        ((np.arange(cells) + 0.5) * length / cells).astype(np.intp)
        for cells, length in zip(grid or shape_within(shape, _GRID_CELLS), shape, strict=True)
    )
    samples = filled(planes[:, rows].take(columns, axis=2))
    colours = np.stack(map_threads(_median, list(np.nan_to_num(samples))))
    # The mean of 3×3 pixels has about the noise of the blurred picture.
    steps = np.arange(-1, 2)[:, None]
    near = planes[:, (rows + steps).clip(0, shape[0] - 1)].sum(axis=1)
    means = filled(near.take((columns + steps).clip(0, shape[1] - 1), axis=2).sum(axis=2) / 9)
    # Estimate the noise from the smaller adjacent deviation, as objects may touch most samples.
    deviations = cv2.erode(np.nan_to_num(_norm(means - colours)), np.ones((1, 2), np.uint8))
    # Mirror the edges: the median filter's own padding would overweight the outermost cells.
    reach = _MEDIAN_CELLS // 2
    spread = _median(np.pad(np.sqrt(deviations), reach, "symmetric")) ** 2
    return Ground(colours, spread[reach:-reach, reach:-reach])


def salient_objects(planes: Floats, ground: Ground, min_size: int) -> Ints:
    """Label the objects that contrast with the background, from 1; 0 is the rest. O(N)."""
    least = np.maximum(PHOTOS.least_contrast, PHOTOS.least_deviations * ground.spread)
    candidates, contrast = _candidates(planes, ground, least)
    inside = np.flatnonzero(candidates)
    count, labels = _components(candidates)
    owners = labels.take(inside)
    y, x = np.divmod(inside, labels.shape[1])
    needed = least[y * least.shape[0] // labels.shape[0], x * least.shape[1] // labels.shape[1]]
    heights = _means(owners, contrast.take(inside), count)
    kept = np.bincount(owners, minlength=count) >= min_size
    kept &= heights >= _means(owners, needed, count)
    if not kept.any():
        return np.zeros_like(labels)
    candidates.put(inside, kept[owners])
    labels = _components(~candidates & ~np.isnan(planes[0]))[1]
    holes = np.bincount(labels.ravel()) < min_size
    holes[0] = False
    if holes.any():
        candidates |= holes[labels]
    labels = _split_by_colour(planes, candidates, min_size, PHOTOS.least_contrast)
    inside = np.flatnonzero(candidates)
    kept = _leaks(planes, labels, inside, contrast) <= PHOTOS.most_leak
    kept[0] = False
    labels.put(inside, (kept.cumsum() * kept)[labels.take(inside)])
    return labels


def _candidates(planes: Floats, ground: Ground, least: Floats) -> tuple[Mask, Floats]:
    """Threshold the contrast with the background at half its local maximum, and return both."""
    candidates = np.empty(planes.shape[1:], bool)
    contrast = np.empty(planes.shape[1:], np.float32)
    # Near a border between two regions, the colours of both count as background.
    square = np.ones((3, 3), np.uint8)
    ranges: list[Any] = [
        (cv2.erode(plane, square), cv2.dilate(plane, square)) for plane in ground.colours
    ]
    missing = np.isnan(planes[0])
    gaps = missing.any()

    def outline(top: int, bottom: int) -> None:
        rows = slice(max(0, top - 2 * _EDGE_REACH), min(len(contrast), bottom + 2 * _EDGE_REACH))
        squares = np.zeros_like(contrast[rows])
        for plane, ends in zip(planes, ranges, strict=True):
            low, high = (resampled(end, plane.shape, rows) for end in ends)
            values = np.where(missing[rows], low, plane[rows]) if gaps else plane[rows]
            smooth = cv2.GaussianBlur(values, (5, 5), _BLUR)
            cv2.accumulateSquare(smooth - cv2.min(cv2.max(smooth, low), high), squares)
        here, own = np.sqrt(squares), slice(top - rows.start, bottom - rows.start)
        nearby = cv2.dilate(here, np.ones((2 * _EDGE_REACH + 1,) * 2, np.uint8))
        limit = np.maximum(nearby, resampled(least, contrast.shape, rows)) / 2
        contrast[top:bottom] = here[own]
        candidates[top:bottom] = (here > limit)[own] & ~missing[top:bottom]

    rows = min(math.ceil(len(contrast) / 2), max(64, _STRIP_PIXELS // planes.shape[2]))
    map_strips(outline, len(contrast), rows)
    return candidates, contrast


def _split_by_colour(planes: Floats, objects: Mask, min_size: int, least_step: float) -> Ints:
    """Label the objects, splitting any that has several flat areas parted by edges."""
    count, found, boxes, _ = cv2.connectedComponentsWithStats(
        objects.view(np.uint8), connectivity=4
    )
    labels, square = np.asarray(found, np.int32), np.ones((3, 3), np.uint8)
    for label in np.flatnonzero(boxes[1:, 4] >= 8 * min_size) + 1:
        x, y, width, height, _ = boxes[label]
        box = np.s_[y : y + height, x : x + width]
        own = labels[box] == label
        core = cv2.erode(own.view(np.uint8), square, iterations=2, borderValue=0).view(bool)
        colours = planes[:, *box][:, core]
        if not core.any() or _norm(colours.std(axis=1)) < least_step / 2:
            continue
        smooth = blurred(np.where(own, planes[:, *box], np.float32(np.nan)), _BLUR)
        steps = _norm(
            np.stack(
                [cv2.morphologyEx(p, cv2.MORPH_GRADIENT, square) for p in np.nan_to_num(smooth)]
            )
        )
        flats = _components(core & (steps < max(least_step, 3 * np.median(steps[core]))))[1]
        seeds = (np.bincount(flats.ravel()) >= min_size)[flats] & (flats > 0)
        _, nearest = cv2.distanceTransformWithLabels((~seeds).view(np.uint8), cv2.DIST_L2, 5)
        labels[box][own] = count + nearest[own]
        count += int(nearest.max()) + 1
    if count > len(boxes):
        make_connected(labels, planes, min_size)
    return labels


def resampled(coarse: Floats, shape: tuple[int, ...], rows: slice = slice(None)) -> Floats:
    """Interpolate some rows of a coarse map linearly to a larger shape."""
    places = (np.arange(shape[0], dtype=np.float32)[rows] + 0.5) * (len(coarse) / shape[0]) - 0.5
    places = places.clip(0, len(coarse) - 1)
    above, part = places.astype(np.intp), (places - np.floor(places))[:, None]
    narrow = coarse[above] * (1 - part) + coarse[np.minimum(above + 1, len(coarse) - 1)] * part
    return np.asarray(cv2.resize(narrow, (shape[1], len(narrow)), interpolation=cv2.INTER_LINEAR))


def _leaks(planes: Floats, labels: Ints, inside: Ints, contrast: Floats) -> Floats:
    """Measure the share of each outline that is no edge, or beyond which its colour continues.

    That tells an object from the corner of a larger region, which the median rounds off.
    """
    own = labels.take(inside)
    heights = _means(own, contrast.take(inside), own.max() + 1)
    colours = np.stack([_means(own, plane.take(inside), len(heights)) for plane in planes])
    owners, leaks = [], []
    places = np.divmod(inside, labels.shape[1])
    for axis, stride in enumerate((labels.shape[1], 1)):
        for sign in (-1, 1):
            end = places[axis] + sign * _EDGE_REACH
            start = inside[(end >= 0) & (end < labels.shape[axis])]
            start = start[labels.take(start + sign * stride) == 0]
            probes = start + sign * stride * np.arange(2, _EDGE_REACH + 1)[:, None]
            beyond = np.stack([plane.take(probes).mean(axis=0) for plane in planes])
            own = labels.take(start)
            alike = _norm(beyond - colours[:, own]) < heights[own] / 2
            alike |= _greatest_step(planes, start) < contrast.take(start) / 3
            owners.append(own)
            leaks.append(alike & ~labels.take(probes).any(axis=0))
    return _means(np.concatenate(owners), np.concatenate(leaks), len(heights))


def _greatest_step(planes: Floats, places: Ints) -> Floats:
    """Find the greatest change in colour from each place to a pixel three away along an axis."""
    (height, width), flat = planes.shape[1:], planes.reshape(len(planes), -1)
    y, x = np.divmod(places, width)
    dy, dx = np.array([[-3, 3, 0, 0], [0, 0, -3, 3]])[..., None]
    around = (y + dy).clip(0, height - 1) * width + (x + dx).clip(0, width - 1)
    return np.asarray(_norm(flat.take(around, axis=1) - flat[:, None, places]).max(axis=0))


def _components(mask: Mask) -> tuple[int, Ints]:
    count, labels = cv2.connectedComponents(mask.view(np.uint8), connectivity=4)
    return count, np.asarray(labels, np.int32)


def _median(plane: Floats) -> Floats:
    """Median-filter a plane, quantised to the bytes that OpenCV's constant-time filter takes."""
    low, step = plane.min(), max(float(np.ptp(plane)), 1e-6) / 255
    levels = cv2.medianBlur(np.rint((plane - low) / step).astype(np.uint8), _MEDIAN_CELLS)
    return np.asarray(low + levels * step, np.float32)


def _means(groups: Ints, values: Floats, count: int) -> Floats:
    return np.bincount(groups, values, count) / np.maximum(np.bincount(groups, minlength=count), 1)


def _norm(planes: Floats) -> Floats:
    return np.asarray(np.sqrt(np.square(planes).sum(axis=0)))
