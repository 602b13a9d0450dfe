"""Fine segments of a picture or a volume, with multi-scale features pooled over each."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, product
from typing import Literal, NamedTuple

import numpy as np

from segtool.arrays import Array, Floats, Ints
from segtool.features.blur import filled
from segtool.features.filter_bank import derivatives
from segtool.features.filters import box_maximum, smoothed
from segtool.graph.agglomeration import agglomerate
from segtool.graph.region_graph import RegionGraph, sum_rows
from segtool.merge.ward import Ward
from segtool.parallel import map_threads
from segtool.segmentation.superpixels import quick_shift_segments
from segtool.segmentation.teaching.constants import DESCRIPTORS

Normalisation = Literal["exposure", "contrast", "none"]
Spacing = tuple[float, ...]

_USUAL_BRIGHTNESS, _USUAL_DEVIATION = 70, 15  # normalised values stay near those of Lab
_OCTAVE_BLUR = 1.2
_LEAST_SLOPE = 0.05


class Statistics(NamedTuple):
    """What a whole picture has to say about each of its parts."""

    means: Floats
    deviation: float
    slope: float
    """The mean difference across two samples, after the blur."""

    @classmethod
    def of(cls, windows: Iterable[Floats], spacing: Spacing) -> Statistics:
        values, slopes = [], []
        for planes in windows:
            flat = planes.reshape(len(planes), -1)
            values.append(flat.compress(~np.isnan(flat[0]), axis=1))
            smooth = _blurred(planes, spacing)
            for axis in (axis for axis, step in enumerate(spacing, 1) if step < 1.5):
                along = np.moveaxis(smooth, axis, 1)
                steps = np.sqrt(np.square(along[:, 2:] - along[:, :-2]).sum(axis=0))
                slopes.append(steps[~np.isnan(steps)])
        every, steps = np.hstack(values), np.concatenate(slopes)
        if not every.size:
            return cls(np.ones(len(every), np.float32), 1, 1)
        slope = max(float(steps.mean()) if steps.size else 0, _LEAST_SLOPE)
        return cls(every.mean(axis=1), float(every.var(axis=1).sum()) ** 0.5, slope)


class Segments(NamedTuple):
    graph: RegionGraph
    """With the sums of the scaled planes, as "features"."""
    centroids: Floats
    """Axes × segments."""
    levels: Floats
    """Planes × segments: each segment's mean."""
    contrasts: Floats
    """Features × segments, each a difference or a magnitude of the planes' values."""

    def features(self, whole: Statistics, normalisation: Normalisation) -> Floats:
        """Normalise the features, and compress the contrasts by a square root."""
        levels, gain = self.levels, 1.0
        if normalisation == "exposure":
            gain = _USUAL_BRIGHTNESS / max(float(np.linalg.norm(whole.means)), 1e-3)
        elif normalisation == "contrast":
            levels = levels - whole.means[:, None]
            gain = _USUAL_DEVIATION / max(whole.deviation, 1e-3)
        roots = np.copysign(np.sqrt(abs(self.contrasts) * gain + 0.25) - 0.5, self.contrasts)
        return np.concatenate([levels * gain, roots], dtype=np.float32)


def feature_count(planes: int) -> int:
    return planes * (5 + 7 * DESCRIPTORS.octaves + len(DESCRIPTORS.merge_costs))


def roughness_rows(planes: int) -> list[int]:
    """Find each plane's roughness at the first octave among the features."""
    return [5 * planes + 7 * DESCRIPTORS.octaves * plane + 3 for plane in range(planes)]


def describe(planes: Floats, spacing: Spacing, whole: Statistics) -> Segments:
    """Seek fine segments by quick shift, and measure them and their surroundings. O(N)."""
    scaled = _blurred(planes, spacing) * np.float32(DESCRIPTORS.slope / whole.slope)
    settings = DESCRIPTORS.bandwidth, DESCRIPTORS.tau, DESCRIPTORS.min_size
    leaves = quick_shift_segments(scaled, *settings, spacing)
    graph = RegionGraph.of_label_map(leaves, spacing, features=scaled)
    planes = filled(planes)
    centroids = graph.pool_means(*np.indices(leaves.shape, np.float32))
    levels = graph.pool_means(*planes)
    fine = [_fine_texture(graph, plane, spacing) for plane in planes]
    around = [_surroundings(*x, spacing, centroids) for x in zip(planes, levels, strict=True)]
    # The generators run side by side, the slowest first.
    coarser, *others = map_threads(list, [_coarser_levels(graph, levels), *fine, *around])
    return Segments(graph, centroids, levels, np.array([*chain(*others), *coarser], np.float32))


def sampled(maps: Array, places: Floats) -> Floats:
    """Interpolate maps × (any shape) linearly at axes × points. Gives maps × points."""
    last = np.array(maps.shape[1:])[:, None] - 1
    parts, low = np.modf(places.clip(0, last).astype(np.float32))
    flat, result = maps.reshape(len(maps), -1), np.zeros((len(maps), places.shape[1]), np.float32)
    for corner in product((0, 1), repeat=len(places)):
        above = np.array(corner)[:, None]
        cells = np.ravel_multi_index(tuple(low.astype(np.intp) + above), maps.shape[1:], "clip")
        result += flat.take(cells, axis=1) * np.where(above, parts, 1 - parts).prod(axis=0)
    return result


def _blurred(planes: Floats, spacing: Spacing) -> Floats:
    sigmas = [DESCRIPTORS.blur / step for step in spacing]
    smooth = np.array([smoothed(plane, sigmas) for plane in filled(planes)])
    smooth[:, np.isnan(planes[0])] = np.nan
    return smooth


def _fine_texture(graph: RegionGraph, plane: Floats, spacing: Spacing) -> Iterator[Floats]:
    """Pool the roughness, slope, Laplacian and the Hessian's anisotropy at the finest scale."""
    lengths = [1 / step for step in spacing]
    smooth = smoothed(plane, lengths)
    yield from graph.pool_means(abs(plane - smooth), *islice(derivatives(smooth, 1, lengths), 3))


def _surroundings(
    plane: Floats, level: Floats, spacing: Spacing, centroids: Floats
) -> Iterator[Floats]:
    """Sample each octave of a Gaussian pyramid at the centroids: its texture and its extremes."""
    strides = np.ones(plane.ndim, int)
    for octave in range(1, DESCRIPTORS.octaves + 1):
        steps = strides * np.array(spacing)
        smooth = smoothed(plane, _OCTAVE_BLUR * 2 ** (octave - 1) / steps)
        # A coarse axis is halved only once the others have become as coarse.
        halving = np.where(steps < 0.75 * 2**octave, 2, 1)
        kept: Sequence[slice] = [slice(None, None, n) for n in halving]
        roughness = smoothed(abs(plane - smooth), 2**octave / steps)[*kept]
        plane = np.ascontiguousarray(smooth[*kept])
        strides, lengths = strides * halving, (2**octave / (steps * halving)).tolist()
        radii = [2 * length for length in lengths]
        extremes = box_maximum(plane, radii), -box_maximum(-plane, radii)
        maps = np.array([plane, *extremes, roughness, *islice(derivatives(plane, 1, lengths), 3)])
        found = sampled(maps, centroids / strides[:, None])
        found[:3] -= level
        yield from found


def _coarser_levels(graph: RegionGraph, levels: Floats) -> Iterator[Floats]:
    """Compare each segment with the regions that hold it at some cuts of Ward's hierarchy."""
    tree, sums = agglomerate(graph, Ward()), (levels * graph.sizes).T
    for cost in DESCRIPTORS.merge_costs:
        regions: Ints = tree.cut(tree.count_at(cost))
        means = sum_rows(sums, regions) / sum_rows(graph.sizes, regions)[:, None]
        yield from means[regions].T - levels
