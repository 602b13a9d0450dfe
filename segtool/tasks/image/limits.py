"""Refusing, before any work, what would not finish."""

from __future__ import annotations

import math

from segtool.errors import InputError
from segtool.tasks.image.methods import class_count
from segtool.tasks.image.samples import Samples

MOST_PIXELS_FOR_VARIABLE_WINDOWS = 32_768
MOST_SEGMENTS = 1_000_000
_MOST_BANDS = 256
_MOST_CLASSES = 1024
_MOST_HOURS = 2
# Rough costs, in pairs of pixels weighed: what a core does in a second, and the passes over all
# pairs that a method or a merge makes.
_PAIRS_A_SECOND = 5e9
_PASSES = {"auto": 0, "quickshift": 0.5, "medoidshift": 3, "meanshift": 10, "mssc": 10, "kmeans": 0}
_MERGE_PASSES = {"mssc": 10, "spectral": 10, "peaks": 0.5, "persistence": 0.5}
_PAIRS_A_KMEANS_RUN = 200


def check_size(samples: Samples) -> None:
    parameters = samples.parameters
    height, width, bands = samples.pixels.values.shape
    if bands > _MOST_BANDS:
        raise InputError(f"has {bands} bands; choose at most {_MOST_BANDS} with --bands")
    if height * width >= 2**31:
        raise InputError("has more pixels than 32-bit labels can number; cut it into tiles")
    if parameters.bandwidth in ("knn", "anisotropic"):
        if height * width > MOST_PIXELS_FOR_VARIABLE_WINDOWS:
            raise InputError(
                f"has {height * width:,} pixels, and --bandwidth {parameters.bandwidth} takes "
                f"{MOST_PIXELS_FOR_VARIABLE_WINDOWS:,} at most; shrink it, or give a number"
            )
        return

    side = 2 * math.ceil(samples.window.bandwidth * (1 if samples.window.flat else 3)) + 1
    passes = _MERGE_PASSES.get(parameters.merge, 0)
    passes += _PASSES[parameters.method] * (parameters.features == "labxy")
    pairs = passes * min(side, 2 * height) * min(side, 2 * width)
    advice = "lower --bandwidth"
    if parameters.method == "kmeans":
        if class_count(samples) > _MOST_CLASSES:
            raise InputError(f"k-means makes {_MOST_CLASSES:,} classes at most; lower --segments")
        if parameters.features == "labxy":
            pairs += _PAIRS_A_KMEANS_RUN * class_count(samples) * parameters.restarts
            advice = "lower --segments"
    hours = height * width * pairs * (bands + 2) / 5 / _PAIRS_A_SECOND / 3600
    if hours > _MOST_HOURS:
        raise InputError(f"would take a core about {hours:,.0f} hours; {advice}, or shrink it")
