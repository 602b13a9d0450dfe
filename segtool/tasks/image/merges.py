"""The merges on an image. Only regions that touch may meet, unless the clusters are raw."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.space import AffinitySpace
from segtool.features.lab import lab_planes
from segtool.merge.hierarchy import Hierarchy
from segtool.merge.regions import borders, distinct_pairs, neighbours, region_means
from segtool.tasks.image.samples import Samples

Modes = tuple[Ints, Floats]
"""Mean shift's label map, and the mode of each of its labels."""

# A photo's merges lie so close together that the widest range of all is the one before the first.
_MOST_NATURAL_REGIONS = 100


def merge_regions(samples: Samples, leaves: Ints, modes: Modes | None = None) -> Hierarchy:
    """The hierarchy that the parameters ask for, or `contrast` if they ask for none."""
    parameters, count = samples.parameters, int(leaves.max())
    if count <= 1:
        return Hierarchy(count, np.empty((0, 2), np.int32), np.empty(0), count)
    if parameters.colour_classes:
        return _by_class_colour(samples, leaves)
    if parameters.merge in ("mssc", "spectral"):
        return _by_affinity(samples, leaves, count)
    if parameters.merge == "peaks":
        return _by_peaks(samples, leaves, modes)
    if parameters.merge == "persistence":
        return _by_persistence(samples, leaves, count)
    from segtool.merge.contrast import contrast_hierarchy

    return contrast_hierarchy(leaves, lab_planes(samples.pixels))


def _by_class_colour(samples: Samples, leaves: Ints) -> Hierarchy:
    from segtool.merge.ward import ward_hierarchy

    areas, means = region_means(leaves, samples.planes)
    return ward_hierarchy(means, areas, np.column_stack(np.triu_indices(len(areas), 1)))


def _by_affinity(samples: Samples, leaves: Ints, count: int) -> Hierarchy:
    from segtool.merge.mssc import mssc_hierarchy
    from segtool.merge.spectral import spectral_hierarchy

    parameters = samples.parameters
    space: AffinitySpace = samples.cloud() if samples.window.shapes is None else samples.vectors[0]
    affinity = space.affinity(samples.with_data(leaves) - 1, count)
    pairs = None if parameters.raw else neighbours(leaves)
    if parameters.merge == "mssc":
        tree = mssc_hierarchy(affinity, pairs)
        last = tree.heights[-_MOST_NATURAL_REGIONS:]
        return (
            tree.natural_at_widest_gap(last[0], last[-1]) if len(tree.pairs) > len(last) else tree
        )
    first = parameters.segments[0] if parameters.segments else None
    return spectral_hierarchy(
        affinity, min(first, count) if isinstance(first, int) else None, pairs
    )


def _by_peaks(samples: Samples, leaves: Ints, modes: Modes | None) -> Hierarchy:
    """A region's peak is its densest pixel, or the mode to which mean shift took that pixel."""
    from segtool.merge.peaks import peaks_hierarchy

    regions = samples.with_data(leaves)
    order = np.lexsort([samples.with_data(_density(samples)), regions])
    densest = order[np.bincount(regions).cumsum()[1:] - 1]
    if modes is None:
        peaks = samples.points[densest]
    else:
        peaks = modes[1][samples.with_data(modes[0])[densest] - 1]
    return peaks_hierarchy(peaks, samples.window.bandwidth, neighbours(leaves))


def _by_persistence(samples: Samples, leaves: Ints, count: int) -> Hierarchy:
    from segtool.merge.persistence import persistence_hierarchy

    heights = np.log(np.maximum(_density(samples).ravel(), 1e-300))
    regions = leaves.ravel()
    peaks = np.full(count + 1, -np.inf)
    np.maximum.at(peaks, regions, heights)

    # Between two pixels lies a gap in colour, half way across which the window has fallen off.
    first, second = borders(leaves)
    colours = samples.planes.reshape(len(samples.planes), -1)
    gaps2 = ((colours[:, first] - colours[:, second]) ** 2).sum(axis=0)
    levels = np.minimum(heights[first], heights[second]) - gaps2 / (8 * samples.window.bandwidth**2)
    pairs, which = distinct_pairs(regions[first] - 1, regions[second] - 1)
    saddles = np.full(len(pairs), -np.inf)
    np.maximum.at(saddles, which, levels)
    return persistence_hierarchy(peaks[1:], pairs, saddles)


def _density(samples: Samples) -> Floats:
    """H×W, and zero where there is no data."""
    shape = samples.pixels.values.shape[:2]
    if samples.on_grid:
        return samples.grid.density().reshape(shape).astype(np.float64)
    space, sample_of_pixel = samples.vectors
    density = np.zeros(shape)
    density[~np.isnan(samples.planes[0])] = space.density()[sample_of_pixel]
    return density
