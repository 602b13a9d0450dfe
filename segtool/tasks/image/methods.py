"""The named methods on an image. Each gives a label map of its own, untouched clusters."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.forest import Forest
from segtool.engine.kmeans import kmeans, lloyd
from segtool.engine.meanshift import mean_shift
from segtool.engine.medoidshift import medoid_shift
from segtool.engine.quickshift import quick_shift
from segtool.features.bins import binned
from segtool.tasks.image.samples import Samples

# Mean-shift paths this many bandwidths apart go on together: a pixel, at the usual bandwidth.
_PATH_RESOLUTION = 0.2
_CLASSES_TO_MERGE = 16
# k-means runs on colours rounded to this much Lab, less than the eye tells apart, and then
# takes a few steps on the pixels themselves.
_KMEANS_CELL, _EXACT_STEPS = 2, 4


@dataclass(frozen=True)
class Links:
    """Quick shift's forest, which can be cut at any τ up to `reach`."""

    forest: Forest
    reach: float

    @classmethod
    def of(cls, samples: Samples, reach: float) -> Links:
        space = samples.grid if samples.on_grid else samples.vectors[0]
        return cls(quick_shift(space, reach), reach)

    def label_map(self, samples: Samples, tau: float) -> Ints:
        found, valid = self.forest.cut(tau), samples.pixels.valid
        if not samples.on_grid:
            return samples.label_map(found.labels[samples.vectors[1]])
        labels = found.labels.reshape(samples.pixels.values.shape[:2])
        if valid is None:
            labels += 1  # in place: on a large image a copy would set the peak of memory
            return labels
        real = valid.ravel()[found.roots]
        return np.asarray((real.cumsum(dtype=np.int32) * real)[labels])


def shifted(samples: Samples) -> tuple[Ints, Floats | None]:
    """Medoid or mean shift: the label map, and for mean shift the mode of each label."""
    parameters = samples.parameters
    space, sample_of_pixel = (samples.cloud(), slice(None)) if samples.on_grid else samples.vectors
    if parameters.method == "medoidshift":
        found = medoid_shift(space, single_pass=parameters.single_pass)
    else:
        found = mean_shift(
            space,
            from_medoids=parameters.start_from == "medoids",
            max_iterations=parameters.max_iterations,
            resolution=_PATH_RESOLUTION,
        )
    return samples.label_map(found.labels[sample_of_pixel]), found.modes


def class_count(samples: Samples) -> int:
    parameters = samples.parameters
    asked = parameters.segments if parameters.colour_classes else None
    return max(map(int, asked or [_CLASSES_TO_MERGE]))


def classes(samples: Samples) -> Ints:
    """k-means. There are fewer classes than asked only if there are fewer colours."""
    parameters, points, count = samples.parameters, samples.points, class_count(samples)
    rounded, weights, _ = binned(points, _KMEANS_CELL * (parameters.ratio or 1))
    if len(rounded) < 100 * count:
        rounded, weights, _ = binned(points, 1e-4)
    centres = kmeans(
        rounded,
        count,
        weights=weights,
        seed=parameters.seed,
        restarts=parameters.restarts,
        max_iterations=parameters.max_iterations,
    ).modes
    assert centres is not None
    exact = lloyd(points.astype(np.float64), centres, np.ones(len(points)), _EXACT_STEPS)
    return samples.label_map(exact[0])
