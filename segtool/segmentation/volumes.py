"""`auto` on a volume: quick-shift leaves, and a hierarchy through supervoxels to objects."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.features.lab import blurred
from segtool.graph.hierarchy import Hierarchy, unite
from segtool.graph.label_maps import border_areas, distinct_pairs, region_means
from segtool.merge.ward import ward_hierarchy

Spacing = tuple[float, ...]
"""The step along each axis, the finest being 1."""


@dataclass(frozen=True)
class Constants:
    """`python -m benchmarks.volumes` shows what other values do."""

    bandwidth: float = 1.0
    tau: float = 3.0
    smooth: float = 0.8
    noise_in_pixels: float = 0.15
    """The colour ratio makes the noise this long."""
    least_noise: float = 0.5
    """In Lab. A clean volume counts as having this much, so that mere shading makes no object."""
    significance: float = 2.5
    size_power: float = 0.25
    least_contrast: float = 2.0
    compactness: float = 0.3
    """In supervoxels, a pixel of distance weighs as much as this multiple of the noise."""


TUNED = Constants()
_LEVEL_STEP, _FIRST_LEVEL = 2**0.5, 0.25
_NOISE_SAMPLES = 1 << 16


def smoothed(planes: Floats, spacing: Spacing, sigma: float) -> Floats:
    return blurred(planes, tuple(sigma / step for step in spacing)) if sigma else planes


def noise_level(planes: Floats, spacing: Spacing, constants: Constants = TUNED) -> float:
    """The median change between voxels two steps apart on the finest axis."""
    axis = min(range(len(spacing)), key=lambda k: (planes.shape[k + 1] < 3, spacing[k], -k))
    stride = 2 * math.prod(planes.shape[axis + 2 :])
    flat = planes.reshape(len(planes), -1)
    places = np.arange(_NOISE_SAMPLES) * (math.sqrt(5) - 1) / 2 % 1  # even, and in no pattern
    first = (places * flat.shape[1]).astype(np.intp)
    changes = np.linalg.norm(flat[:, first] - flat[:, (first + stride) % flat.shape[1]], axis=0)
    changes = changes[changes > 0]  # padding and masked ground say nothing of the noise
    enough = len(changes) > _NOISE_SAMPLES / 20
    return math.hypot(float(np.median(changes)) if enough else 0, constants.least_noise)


def volume_hierarchy(
    leaves: Ints, smooth: Floats, spacing: Spacing, constants: Constants = TUNED
) -> Hierarchy:
    """Up to the natural level, 1, Ward's merge within each object; then objects by contrast."""
    noise = noise_level(smooth, spacing, constants)
    sizes, means = region_means(leaves, smooth)
    flatness = _flatness(smooth, noise)
    interiors = np.hstack([region_means(leaves, x)[1] for x in (smooth * flatness, flatness)])
    pairs, areas = border_areas(leaves, spacing)
    volumes = sizes * math.prod(spacing)
    by_contrast = _merge_by_contrast(interiors, volumes, pairs, areas, constants)

    objects = by_contrast.cut(by_contrast.count_at(1))
    within = pairs[objects[pairs[:, 0]] == objects[pairs[:, 1]]]
    places = _centroids(leaves, sizes) * spacing * constants.compactness
    inner = ward_hierarchy(np.hstack([means / noise, places]), sizes, within)
    done = len(inner.pairs)
    heights = np.sqrt(inner.heights / inner.heights.max(initial=1))
    return Hierarchy(
        len(sizes),
        np.concatenate([inner.pairs, by_contrast.pairs[done:]]),
        np.concatenate([heights, by_contrast.heights[done:]]),
        len(sizes) - done,
    )


def _flatness(planes: Floats, noise: float) -> Floats:
    """1 / (gradient² + noise²). Its mean over a region heeds the interior, and not the rim."""
    squares = np.full(planes.shape[1:], noise * noise, np.float32)
    for plane in planes:
        for axis in range(plane.ndim):
            along = np.moveaxis(plane, axis, 0)
            step = along[2:] - along[:-2]
            step *= step
            step *= 0.25
            np.moveaxis(squares, axis, 0)[1:-1] += np.fmax(step, 0, out=step)  # NaN becomes 0
    return np.reciprocal(squares, out=squares)[None]


def _centroids(leaves: Ints, sizes: Floats) -> Floats:
    axes: tuple[Floats, ...] = np.indices(leaves.shape, np.float32, sparse=True)
    return np.hstack(
        [region_means(leaves, np.broadcast_to(x, (1, *leaves.shape)))[1] for x in axes]
    )


def _merge_by_contrast(
    means: Floats, volumes: Floats, pairs: Ints, areas: Floats, constants: Constants
) -> Hierarchy:
    """In rounds at a rising level, regions join the larger neighbour that costs least.

    `means` holds colour, then flatness. The cost is a contrast-to-noise ratio: the geometric mean
    of the difference of means and the step along the border, over the rougher side's gradient.
    """
    count, level = len(volumes), _FIRST_LEVEL
    leaf_of = np.arange(count, dtype=np.int32)
    steps = _gaps(means, pairs)
    merges, heights = [np.empty((0, 2), np.int32)], [np.empty(0)]
    while len(pairs):
        a, b = pairs.T
        small = np.where(volumes[a] < volumes[b], a, b)
        roughness = (volumes / 100) ** -constants.size_power / np.sqrt(means[:, -1])
        limits = np.hypot(constants.significance * roughness, constants.least_contrast)
        gap, step = (np.linalg.norm(x, axis=1) for x in (_gaps(means, pairs), steps))
        costs = np.sqrt(gap * step) / np.maximum(limits[a], limits[b])
        while costs.min() > level:
            level = round(level * _LEVEL_STEP, 12)
        least = np.full(len(volumes), np.inf)
        np.minimum.at(least, small, costs)
        choice = np.full(len(volumes), -1)
        cheap = np.flatnonzero((costs <= level) & (costs == least[small]))
        choice[small[cheap]] = cheap
        chosen = choice[choice >= 0]
        chosen = chosen[np.argsort(costs[chosen], kind="stable")]
        merges.append(leaf_of[pairs[chosen]])
        heights.append(np.maximum(costs[chosen], level / _LEVEL_STEP * 1.001))

        clusters, _ = unite(len(volumes), pairs[chosen])
        means, volumes = _pooled(means, volumes, clusters)
        kept = np.empty(len(volumes), np.int32)
        kept[clusters] = leaf_of
        first, second, leaf_of = clusters[a], clusters[b], kept
        apart = first != second
        pairs, which = distinct_pairs(first[apart], second[apart])
        steps *= np.sign(second - first)[:, None]  # from the lower region to the higher
        steps, areas = _pooled(steps[apart], areas[apart], which)
    rising = np.maximum.accumulate(np.concatenate(heights))
    return Hierarchy(count, np.concatenate(merges), rising, count)


def _gaps(means: Floats, pairs: Ints) -> Floats:
    colours = means[:, :-1] / means[:, -1:]
    return np.asarray(colours[pairs[:, 1]] - colours[pairs[:, 0]])


def _pooled(means: Floats, weights: Floats, groups: Ints) -> tuple[Floats, Floats]:
    """Each group's weighted mean and total weight."""
    totals = np.bincount(groups, weights).astype(np.float64)
    return np.column_stack([np.bincount(groups, x * weights) / totals for x in means.T]), totals
