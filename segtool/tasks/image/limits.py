"""Refusing, before any work, what would not finish."""

from __future__ import annotations

import math

from segtool.errors import InputError
from segtool.parameters.image import ImageParameters
from segtool.registry.merges import MERGES
from segtool.registry.methods import METHODS
from segtool.segmentation.pixel_samples import MOST_EXACT_KERNELS, PixelSamples

MOST_SEGMENTS = 1_000_000
_MOST_BANDS = 256
_MOST_CLASSES = 1024
_MOST_HOURS = 2
_MOST_SHAPED_BANDS = 14
_MOST_COVARIANCES = 16_000_000 * 5**2  # entries; each takes about 20 bytes in all
# Rough costs, in pairs of pixels weighed.
_PAIRS_A_SECOND = 5e9
_PAIRS_A_KMEANS_RUN = 200


def check_size(samples: PixelSamples) -> None:
    parameters = samples.parameters
    *shape, bands = samples.pixels.values.shape
    size = math.prod(shape)
    if bands > _MOST_BANDS:
        raise InputError(
            f"has {bands} bands; choose at most {_MOST_BANDS} with --bands"
            + ", or for a volume give --volume" * (not parameters.volume)
        )
    if size >= 2**31:
        raise InputError("has more pixels than 32-bit labels can number; cut it into tiles")
    if parameters.bandwidth in ("knn", "anisotropic"):
        _check_own_kernels(parameters, size, bands)
        return

    radius = samples.window.bandwidth * (1 if samples.window.flat else 3)
    sides = (2 * math.ceil(radius / step) + 1 for step in samples.spacing)
    passes = MERGES[parameters.merge].passes if parameters.merge != "none" else 0
    passes += METHODS[parameters.method].passes * parameters.uses_position
    pairs = passes * math.prod(min(side, 2 * n) for side, n in zip(sides, shape, strict=True))
    advice = "lower --bandwidth"
    if METHODS[parameters.method].needs_count:
        if parameters.class_count > _MOST_CLASSES:
            raise InputError(f"k-means makes {_MOST_CLASSES:,} classes at most; lower --segments")
        if parameters.uses_position:
            pairs += _PAIRS_A_KMEANS_RUN * parameters.class_count * parameters.restarts
            advice = "lower --segments"
    hours = size * pairs * (bands + 2) / 5 / _PAIRS_A_SECOND / 3600
    if hours > _MOST_HOURS:
        raise InputError(f"would take a core about {hours:,.0f} hours; {advice}, or shrink it")


def _check_own_kernels(parameters: ImageParameters, size: int, bands: int) -> None:
    most, case = _MOST_COVARIANCES // max(bands + 2, 5) ** 2, ""
    if not parameters.uses_position:
        most, case = MOST_EXACT_KERNELS, f" with --features {parameters.features}"
    elif bands > _MOST_SHAPED_BANDS:
        most, case = MOST_EXACT_KERNELS, f" with more than {_MOST_SHAPED_BANDS} bands"
    if size > most:
        raise InputError(
            f"has {size:,} pixels, and --bandwidth {parameters.bandwidth} takes {most:,} at "
            f"most{case}; shrink it, or give a number"
        )
