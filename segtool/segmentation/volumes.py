"""`auto` on a volume: quick-shift leaves, and a hierarchy through supervoxels to objects."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.features.blur import blurred
from segtool.graph.agglomeration import agglomerate
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.region_graph import RegionGraph
from segtool.merge.contrast_to_noise import ContrastToNoise, colour_gaps
from segtool.merge.ward import Ward

Spacing = tuple[float, ...]
"""The step along each axis, the finest being 1."""


@dataclass(frozen=True)
class VolumeConstants:
    """Set by hand on generated volumes. `python -m benchmarks.volumes` compares other values."""

    bandwidth: float = 1.0
    tau: float = 3.0
    smooth: float = 0.8
    """These three are the defaults of the flags of their names, in voxels."""
    noise_in_pixels: float = 0.15
    """The default `--ratio` makes the noise weigh as much as this distance."""
    least_noise: float = 0.5
    """In Lab. A clean volume counts as having this much, so that mere shading makes no object."""
    significance: float = 2.5
    """The contrast-to-noise ratio from which a region of 100 voxels is an object."""
    size_power: float = 0.25
    """That ratio falls with this power of the region's size."""
    least_contrast: float = 2.0
    """The least contrast of an object, in Lab."""
    compactness: float = 0.3
    """In supervoxels, a voxel of distance weighs as much as this multiple of the noise."""


VOLUMES = VolumeConstants()
_NOISY_SHARE = 0.002  # of the voxels, which differ from both of their neighbours in a row
_NOISE_SAMPLES = 1 << 16


def smoothed(planes: Floats, spacing: Spacing, sigma: float) -> Floats:
    return blurred(planes, tuple(sigma / step for step in spacing)) if sigma else planes


def usual_smoothing(planes: Floats) -> float:
    """Choose the blur against noise. It would only fatten a piecewise flat volume's objects."""
    flat = planes[0].ravel()
    places = np.random.default_rng(0).integers(0, len(flat), _NOISE_SAMPLES)
    before, own, after = (flat.take(places + step, mode="clip") for step in (-1, 0, 1))
    noisy = float(np.mean(abs(own - before) * abs(own - after) > 0))
    return round(VOLUMES.smooth * min(1, noisy / _NOISY_SHARE), 2)


def noise_level(planes: Floats, spacing: Spacing) -> float:
    """Estimate the noise as the median change between voxels two steps apart on the finest axis."""
    axis = min(range(len(spacing)), key=lambda k: (planes.shape[k + 1] < 3, spacing[k], -k))
    stride = 2 * math.prod(planes.shape[axis + 2 :])
    flat = planes.reshape(len(planes), -1)
    places = np.arange(_NOISE_SAMPLES) * (math.sqrt(5) - 1) / 2 % 1  # a low-discrepancy sequence
    first = (places * flat.shape[1]).astype(np.intp)
    changes = np.linalg.norm(flat[:, first] - flat[:, (first + stride) % flat.shape[1]], axis=0)
    changes = changes[changes > 0]  # padding and masked ground say nothing of the noise
    enough = len(changes) > _NOISE_SAMPLES / 20
    return math.hypot(float(np.median(changes)) if enough else 0, VOLUMES.least_noise)


def volume_hierarchy(leaves: Ints, smooth: Floats, spacing: Spacing) -> Hierarchy:
    """Merge by Ward's linkage within each object, up to height 1; then the objects by contrast."""
    noise = noise_level(smooth, spacing)
    flatness = _flatness(smooth, noise)
    graph = RegionGraph.of_label_map(leaves, spacing, colour=smooth * flatness, flatness=flatness)
    voxel = math.prod(spacing)
    sums = {name: x * voxel for name, x in graph.nodes.items()}
    solid = replace(graph, sizes=graph.sizes * voxel, nodes=sums)
    solid = solid.with_edges(step=colour_gaps(solid) * graph.lengths[:, None])
    linkage = ContrastToNoise(VOLUMES.significance, VOLUMES.size_power, VOLUMES.least_contrast)
    by_contrast = agglomerate(solid, linkage).natural_at(1)

    axes: tuple[Floats, ...] = np.indices(leaves.shape, np.float32, sparse=True)
    places = np.hstack([graph.pool(np.broadcast_to(x, (1, *leaves.shape))) for x in axes])
    features = np.hstack([graph.pool(smooth) / noise, places * spacing * VOLUMES.compactness])
    within = graph.with_nodes(features=features).select(graph.is_inner(by_contrast.cut()))
    inner = agglomerate(within, Ward())
    inner = replace(inner, heights=np.sqrt(inner.heights / inner.heights.max(initial=1)))
    done = len(inner.pairs)
    tree = inner.regrown(inner.fewest, by_contrast.pairs[done:], by_contrast.heights[done:])
    return replace(tree, natural=inner.fewest)


def _flatness(planes: Floats, noise: float) -> Floats:
    """Compute 1 / (gradient² + noise²), a weight that favours a region's interior over its rim."""
    squares = np.full(planes.shape[1:], noise * noise, np.float32)
    for plane in planes:
        for axis in range(plane.ndim):
            along = np.moveaxis(plane, axis, 0)
            step = along[2:] - along[:-2]
            step *= step
            step *= 0.25
            np.moveaxis(squares, axis, 0)[1:-1] += np.fmax(step, 0, out=step)  # NaN becomes 0
    return np.reciprocal(squares, out=squares)[None]
