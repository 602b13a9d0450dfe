"""The perimeters of all regions at once, by the estimator that scikit-image uses.

A border pixel has a 4-neighbour outside its region. Its share of the perimeter follows from how
many of its straight and diagonal neighbours are border pixels of the same region.
"""

from __future__ import annotations

import math
from itertools import product

import numpy as np

from segtool.arrays import Floats, Ints, Mask

_BATCH_PIXELS = 1 << 18
_STRAIGHT, _DIAGONAL = ((0, 1), (0, -1), (1, 0), (-1, 0)), ((1, 1), (1, -1), (-1, 1), (-1, -1))
# Indexed by the counts of straight and of diagonal neighbours.
_LENGTHS = np.zeros((5, 5))
_LENGTHS[2:4, :3] = 1
_LENGTHS[[0, 1], [2, 3]] = math.sqrt(2)
_LENGTHS[1, 1:3] = (1 + math.sqrt(2)) / 2
# The Gaussian window in which a border's direction is estimated, in pixels.
_REACH, _SIGMA = 3, 1.5
# A thin line has only a weak gradient, near its ends. There the links give the direction.
_WEAK_GRADIENT, _LINK_WEIGHT = 1.5, 1e-3


def perimeters(numbered: Ints, count: int, metrics: Floats | None = None) -> tuple[Floats, Floats]:
    """Measure the labels from 1 to `count`, in pixels and in real units.

    `metrics` holds each region's metric tensor G, by which a step d has the length √(dᵀGd).
    """
    padded = np.pad(numbered, _REACH)
    flat, width = padded.ravel(), padded.shape[1]
    on_border = np.zeros(flat.shape, bool)
    for step in (1, width):
        differ = flat[step:] != flat[:-step]
        on_border[step:] |= differ
        on_border[:-step] |= differ
    on_border &= flat != 0
    borders = flat * on_border
    stretched = metrics is not None and not _is_isotropic(metrics)
    in_pixels, real = np.zeros(count + 1), np.zeros(count + 1)
    for start in range(0, flat.size, _BATCH_PIXELS):
        at = np.flatnonzero(on_border[start : start + _BATCH_PIXELS]) + start
        own = flat[at]
        links = {(y, x): borders[at + (y * width + x)] == own for y, x in _STRAIGHT + _DIAGONAL}
        straight, diagonal = (
            sum(links[step].view(np.uint8) for step in steps) for steps in (_STRAIGHT, _DIAGONAL)
        )
        lengths = _LENGTHS[straight, diagonal]
        np.add.at(in_pixels, own, lengths)
        if stretched and metrics is not None:
            tangents = _tangent_tensors(flat, width, at, links)
            np.add.at(real, own, lengths * np.sqrt((metrics[own - 1] * tangents).sum(axis=(1, 2))))
    if not stretched:
        real[1:] = in_pixels[1:] * (1 if metrics is None else np.sqrt(metrics[:, 0, 0]))
    return in_pixels[1:], real[1:]


def _is_isotropic(metrics: Floats) -> bool:
    scales = metrics[:, :1, :1]
    return bool((np.abs(metrics - scales * np.eye(2)) <= 1e-9 * scales).all())


def _tangent_tensors(
    flat: Ints, width: int, at: Ints, links: dict[tuple[int, int], Mask]
) -> Floats:
    """Estimate ttᵀ for the border's unit tangent t, from the gradient of the blurred region.

    Stretching the pixels' own staircase would overestimate every slanted border.
    """
    own, (down, across) = flat[at], np.zeros((2, len(at)))
    for y, x in product(range(-_REACH, _REACH + 1), repeat=2):
        inside = (flat[at + (y * width + x)] == own) * math.exp(-(x * x + y * y) / 2 / _SIGMA**2)
        down += y * inside
        across += x * inside
    tangents = np.column_stack([across, -down])
    tangents *= (np.hypot(down, across) - _WEAK_GRADIENT).clip(0)[:, None]
    tensors = tangents[:, :, None] * tangents[:, None, :]
    steps = np.array([_LINK_WEIGHT * np.outer(step, step) for step in links])
    tensors += np.tensordot(np.column_stack(list(links.values())), steps, 1)
    return np.asarray(tensors / np.trace(tensors, axis1=1, axis2=2).clip(1e-12)[:, None, None])
