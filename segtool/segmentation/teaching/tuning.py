"""Fine-tuning the three models of a detector on numbered objects."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.features.descent import Schedule, fit_perceptron, linear, logistic
from segtool.features.filter_bank import context_features
from segtool.features.scale import block_means
from segtool.segmentation.counting.calibration import calibrate
from segtool.segmentation.counting.candidates import find_candidates
from segtool.segmentation.counting.density import ObjectScale, above_noise, stacked_features
from segtool.segmentation.counting.detector import Detector
from segtool.segmentation.counting.targets import bin_middles, density_targets, matches
from segtool.segmentation.teaching.constants import OBJECTS
from segtool.segmentation.teaching.examples import UNMARKED, Example


class Filtered(NamedTuple):
    """An example at one diameter. The maps are binned."""

    scale: ObjectScale
    features: Floats
    targets: Floats
    truth: Ints

    @classmethod
    def of(cls, example: Example, planes: Floats, diameter: float, detector: Detector) -> Filtered:
        scale = calibrate(lambda _: [planes], example.spacing, detector, diameter)
        bins, targets = scale.bins(detector), density_targets(example.marks.clip(0), scale.spacing)
        features = stacked_features(block_means(planes, bins), scale, detector)
        return cls(scale, features, block_means(targets, bins), bin_middles(example.marks, bins))

    def context(self, detector: Detector) -> Floats:
        """Compute what the second model gets besides the features."""
        inside, depth = detector.first(self.features)
        return np.array(list(context_features(inside, depth, self.scale.binned_size(detector))))

    def density(self, detector: Detector, context: Floats | None = None) -> Floats:
        context = self.context(detector) if context is None else context
        return above_noise(detector.second(np.concatenate([self.features, context])), self.features)


def fine_tuned(
    detector: Detector, filtered: Sequence[Filtered], schedule: Schedule, seed: int
) -> Detector:
    """Fit each model in turn, from its own weights, to the outputs of those before it."""
    random, share = np.random.default_rng(seed), OBJECTS.fitted_samples // len(filtered)
    chosen = [_choose(x, share, random) for x in filtered]

    def gathered(maps: Sequence[Floats]) -> Floats:
        return np.hstack([x.reshape(len(x), -1)[:, n] for x, n in zip(maps, chosen, strict=True)])

    inputs, targets = (
        gathered([x.features for x in filtered]),
        gathered([x.targets for x in filtered]),
    )
    if not targets.size:
        return detector
    first = fit_perceptron(detector.first, inputs, targets, schedule, random, link=linear)
    detector = replace(detector, first=first)
    contexts = [x.context(detector) for x in filtered]
    inputs = np.concatenate([inputs, gathered(contexts)])
    second = fit_perceptron(detector.second, inputs, targets, schedule, random, link=linear)
    detector = replace(detector, second=second)

    measures, matched = [], []
    for x, context in zip(filtered, contexts, strict=True):
        steps = tuple(np.multiply(x.scale.spacing, x.scale.bins(detector)).tolist())
        scale, known = replace(x.scale, spacing=steps), x.truth != UNMARKED
        found = find_candidates(x.density(detector, context), known, scale, detector)
        if found.hierarchy.leaves:
            measures.append(found.measures)
            matched.append(matches(found, x.truth.clip(0)))
    if not measures:
        return detector
    lessons = np.hstack(measures), np.concatenate(matched, dtype=np.float32)[None]
    return replace(
        detector,
        judge=fit_perceptron(detector.judge, *lessons, OBJECTS.judge, random, link=logistic),
    )


def _choose(filtered: Filtered, count: int, random: np.random.Generator) -> Ints:
    """Draw marked samples. Where objects are sparse, they still make up about a fifth."""
    known = np.flatnonzero(filtered.truth != UNMARKED)
    if not len(known):
        return known
    inside = filtered.targets[0].ravel()[known] > 0
    weights = 1 + inside * max(0, 0.25 / max(float(inside.mean()), 1e-3) - 1)
    owners = filtered.truth.ravel()[known]
    areas = np.bincount(owners)
    if areas[1:].any():  # a small object counts as much as a large one in the end
        usual = np.median(areas[1:][areas[1:] > 0])
        emphasis = np.where(owners > 0, (usual / areas[owners]) ** OBJECTS.size_balance, 0)
        weights = weights * np.where(owners > 0, emphasis / emphasis[owners > 0].mean(), 1)
    return random.choice(known, count, p=weights / weights.sum())
