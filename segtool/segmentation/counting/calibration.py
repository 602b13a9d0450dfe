"""Estimating the size and contrast of a picture's objects."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from segtool.arrays import Floats
from segtool.features.scale import block_means
from segtool.segmentation.counting.candidates import diameters, find_candidates
from segtool.segmentation.counting.density import (
    ObjectScale,
    object_density,
    typical_contrast,
)
from segtool.segmentation.counting.detector import Detector
from segtool.segmentation.counting.objects import choose_objects
from segtool.segmentation.counting.signal import noise_levels

Windows = Callable[[float], Sequence[Floats]]
"""Gives the signal's planes in some windows of about that side, or in the whole picture."""

_FIRST_DIAMETER, _USUAL_DIAMETER = 10, 20  # in samples
_WIDEST_SHARE = 0.7  # of the picture's side; anything wider is its lighting, or all of it
_CONVINCING = 0.85  # the probability that the best object must reach for any to count
_LEAST_DIAMETER = 5  # in samples
_ALIKE, _CLEARLY_MORE = 1.5, 1.2  # ratios of two diameters, and of their evidence
_WINDOW_SIDE = 32  # in diameters


def calibrate(
    windows: Windows, spacing: tuple[float, ...], detector: Detector, diameter: float | None = None
) -> ObjectScale:
    """Estimate the noise, the contrast and, unless it is given, the diameter. O(N)."""
    scale = ObjectScale(spacing, 0, *noise_levels([planes[0] for planes in windows(0)]))
    search = _nearby_diameter if detector.usual_diameter else _search_diameter
    diameter = max(diameter or search(windows, scale, detector), min(spacing))
    probes = windows(_WINDOW_SIDE * diameter)
    # The cost of the filters grows with the diameter.
    return _at(probes, scale, detector, min(diameter, float(_sides(probes, spacing)[-1])))


def _nearby_diameter(windows: Windows, scale: ObjectScale, detector: Detector) -> float:
    """Keep the usual diameter, unless there is clearly more evidence at half or twice that."""
    usual, spacing = detector.usual_diameter * min(scale.spacing), scale.spacing
    probes = windows(_WINDOW_SIDE * usual)
    others = (x for x in (usual / 2, usual * 2) if x >= _LEAST_DIAMETER * min(spacing))
    own = _evidence(probes, scale, detector, usual)[0]
    found = (_evidence(probes, scale, detector, x) for x in others)
    most, size = max((x for x in found if not 1 / _ALIKE < x[1] / usual < _ALIKE), default=(0, 0))
    return float(f"{size:.3g}") if most > _CLEARLY_MORE * own else usual


def coverage(windows: Windows, scale: ObjectScale, detector: Detector) -> float:
    """Measure how much of the picture clear objects cover, to choose between signals."""
    probes = windows(_WINDOW_SIDE * scale.diameter)
    sizes, chances = _detect(probes, scale, detector)
    return float(sizes ** len(scale.spacing) @ chances**4) / sum(x[0].size for x in probes)


def _at(
    probes: Sequence[Floats], scale: ObjectScale, detector: Detector, diameter: float
) -> ObjectScale:
    scale = replace(scale, diameter=diameter)
    return replace(scale, contrast=typical_contrast(probes, scale, detector))


def _sides(probes: Sequence[Floats], spacing: tuple[float, ...]) -> Floats:
    return np.sort(np.multiply(probes[0].shape[1:], spacing))


def _search_diameter(windows: Windows, scale: ObjectScale, detector: Detector) -> float:
    """Detect at each octave, and take the typical size found where the evidence is greatest."""
    best, most = _USUAL_DIAMETER * min(scale.spacing), 0.0
    diameter = _FIRST_DIAMETER * min(scale.spacing)
    probes = windows(_WINDOW_SIDE * diameter)
    while True:
        evidence, size = _evidence(probes, scale, detector, diameter)
        if evidence > most:
            best, most = size, evidence
        diameter *= 2
        probes = windows(_WINDOW_SIDE * diameter)
        if diameter > _sides(probes, scale.spacing)[-2] / 2:
            return float(f"{best:.3g}")


def _evidence(
    probes: Sequence[Floats], scale: ObjectScale, detector: Detector, diameter: float
) -> tuple[float, float]:
    """Detect at one diameter: how much convincing object there is, and its typical diameter."""
    sizes, chances = _detect(probes, _at(probes, scale, detector, diameter), detector)
    if not len(sizes):
        return 0, diameter
    # Where objects have room between them, a few clumps must not outweigh the many that form them.
    axes = len(scale.spacing)
    evidence = float(sizes ** (axes - 0.5 if detector.fills else 0.8 * (axes - 1)) @ chances**4)
    typical = _typical_size(sizes, chances, axes) / detector.size_bias
    return evidence / sum(planes[0].size for planes in probes), typical


def _detect(
    probes: Sequence[Floats], scale: ObjectScale, detector: Detector
) -> tuple[Floats, Floats]:
    """List the diameters and probabilities of the objects, found in binned copies."""
    bins, steps, sizes, chances = scale.bins(detector), scale.spacing, [], []
    spacing = tuple(step * n for step, n in zip(scale.spacing, bins, strict=True))
    scale = replace(scale, spacing=spacing, noise=float(scale.noise / np.prod(bins) ** 0.5))
    for planes in probes:
        small = block_means(planes, bins)
        valid = ~np.isnan(planes[0][tuple(slice(None, None, n) for n in bins)])
        maps = object_density(small, scale, detector)
        found = choose_objects(find_candidates(maps, valid, scale, detector), detector)
        sizes.append(diameters(found.sizes, spacing))
        chances.append(found.probabilities)
    every, likely = np.concatenate(sizes), np.concatenate(chances)
    kept = every < _WIDEST_SHARE * _sides(probes, steps)[-2]
    # Among many sizes and both polarities, even noise gives a few doubtful objects.
    kept &= likely[kept].max(initial=0) > _CONVINCING
    return every[kept], likely[kept]


def _typical_size(sizes: Floats, chances: Floats, axes: int) -> float:
    """Take the geometric mean of the sizes, weighted by probability, and against specks by size."""
    return float(np.exp(np.average(np.log(sizes), weights=chances**2 * sizes ** (axes - 1.5))))
