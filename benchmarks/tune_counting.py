"""Fits and cross-validates segtool/fitted/{blobs,cells}.npz.

    python -m benchmarks.tune_counting DATA blobs|cells

Crops of the labelled pictures and of generated ones are filtered at about their objects' size, and
some at sizes far from it or inverted. One perceptron is fitted to whether each pixel lies in an
object and how deep, a second to the same given the first one's estimate, and a third to whether a
candidate matches an object. Every third picture of a set is in one fold, which is scored with no
options by a detector that was fitted without it.
"""

from __future__ import annotations

import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn.neural_network import MLPClassifier, MLPRegressor

from benchmarks import micrographs
from benchmarks.common import table
from benchmarks.counting import FOLDS, GENERATORS, SETS, count, pictures, score
from segtool.arrays import Floats, Ints
from segtool.features.filter_bank import BRIGHTNESS, context_features
from segtool.features.perceptron import Perceptron
from segtool.features.scale import block_means
from segtool.fitted import FOLDER
from segtool.io.pixels import Pixels, as_pixels
from segtool.segmentation.counting.calibration import calibrate
from segtool.segmentation.counting.candidates import diameters, find_candidates
from segtool.segmentation.counting.density import (
    ObjectScale,
    above_noise,
    stacked_features,
)
from segtool.segmentation.counting.detector import MODELS, Detector
from segtool.segmentation.counting.signal import Signal, likely_signals
from segtool.segmentation.counting.targets import bin_middles, density_targets, matches

CROPS = {"fluorescence": 3, "stained": 10, "tissue": 20, "membranes": 24, "gravel": 40}
"""From each picture."""
GENERATED = {"blobs": (480, 120), "cells": (160, 40)}
"""The numbers of pictures and of volumes."""
DESIGN_FOLDS = {"blobs": 2, "cells": 1}
"""The first folds, which were in view while the constants were chosen."""
EMPTY_FIELDS, TWO_POLARITIES = 160, 100
CROP_SIDE, SAMPLES_A_CROP = 88, 500
HIDDEN, EPOCHS = {"first": (32, 16), "second": (48, 24), "judge": (24, 12)}, 16
NO_MODEL = Perceptron(())


class Crop(NamedTuple):
    """All at the binned size."""

    fold: int | None
    scale: ObjectScale
    features: Floats
    targets: Floats
    truth: Ints
    chosen: Ints
    """The flat indices of the samples to fit."""


def crops_of(
    planes: Floats,
    truth: Ints,
    spacing: tuple[float, ...],
    diameter: float,
    number: int,
    fold: int | None,
    detector: Detector,
    random: np.random.Generator,
) -> Iterator[Crop]:
    targets = density_targets(truth, spacing)
    for _ in range(number):
        octaves = random.normal(0.15, 0.3) if random.random() < 0.75 else random.uniform(-2, 2.7)
        scale = ObjectScale(spacing, max(4, diameter * 2**octaves), 0, 0)
        bins = np.array(scale.bins(detector))
        corner = random.integers(0, np.maximum(truth.shape - CROP_SIDE * bins, 0) + 1)
        box = tuple(map(slice, corner, corner + CROP_SIDE * bins))
        part = planes[:, *box] * np.float32(1)
        part[1] *= random.random() > 0.2  # as in a grey picture of the same specimen
        # Only the judge learns from the wrong polarity. To the others it would resemble a crowd.
        is_inverted = not detector.fills and random.random() < 0.15
        part *= -1 if is_inverted else 1
        scale = calibrate(lambda _, part=part: [part], spacing, detector, scale.diameter)
        scale = replace(scale, contrast=scale.contrast * np.exp(random.normal(0.1, 0.2)))
        features = stacked_features(block_means(part, bins), scale, detector)
        small = block_means(targets[:, *box], bins)
        labels = bin_middles(truth[box], bins) * (not is_inverted)
        # Objects and their surroundings are rare in a sparse field, and matter most.
        weights = (small[0] > 0).ravel() + 0.15 + 0.6 * (features[BRIGHTNESS].ravel() > 0.3)
        chosen = random.choice(
            labels.size, SAMPLES_A_CROP * (not is_inverted), p=weights / weights.sum()
        )
        scale = replace(scale, spacing=tuple(np.multiply(spacing, bins).tolist()))
        yield Crop(fold, scale, features, small, labels, chosen)


def training_crops(data: Path, method: str, detector: Detector) -> list[Crop]:
    random, crops = np.random.default_rng(0), list[Crop]()
    for kind in SETS[method]:
        for number, (picture, truth) in enumerate(pictures(data, kind)):
            pixels, areas = as_pixels(picture), np.bincount(truth.ravel())[1:]
            diameter = float(np.median(diameters(areas[areas > 0], (1, 1))))
            grey = picture.reshape(*truth.shape, -1).mean(axis=2)
            polarity = "bright" if grey[truth > 0].mean() > grey[truth == 0].mean() else "dark"
            polarity = "bright" if detector.fills else polarity
            planes = likely_signals([pixels], (1, 1), fills=detector.fills, polarity=polarity)[
                0
            ].planes(pixels)
            arguments = diameter, CROPS[kind], number % FOLDS, detector, random
            crops += crops_of(planes, truth, (1, 1), *arguments)
    flat, solid = GENERATED[method]
    for seed in range(flat + solid):
        picture, truth, spacing, diameter = GENERATORS[method](seed, 2 if seed < flat else 3)
        polarity = "dark" if seed % 4 == 0 else "bright"
        pixels = Pixels((255 - picture if polarity == "dark" else picture)[..., None])
        signal = likely_signals([pixels], spacing, fills=detector.fills, polarity=polarity)[0]
        planes = signal.planes(pixels)
        if detector.fills and seed % 3 == 0:  # tinted lines, and cells of their own hues
            hues = random.normal(0, random.choice([0, 0.5]) * planes[0].std(), truth.max() + 1)
            planes[1] = random.normal(0, 0.4) * planes[0] + hues[truth]
        crops += crops_of(planes, truth, spacing, diameter, 1, None, detector, random)
    for seed in range(EMPTY_FIELDS):
        picture, spacing = micrographs.empty_field(seed)
        signal = Signal(random.choice(["bright", "dark"]), picture.max() / 12)
        nothing, planes = (
            np.zeros(picture.shape, np.int32),
            signal.planes(Pixels(picture[..., None])),
        )
        diameter = nothing.shape[-1] / random.uniform(4, 12)
        crops += crops_of(planes, nothing, spacing, diameter, 1, None, detector, random)
    for seed in range(0 if detector.fills else TWO_POLARITIES):
        picture, truth, spacing, diameter = micrographs.among_dark_particles(seed)
        pixels = Pixels(picture[..., None])
        planes = likely_signals([pixels], spacing, fills=False, polarity="bright")[0].planes(pixels)
        crops += crops_of(planes, truth, spacing, diameter, 1, None, detector, random)
    return crops


def fit_perceptron(name: str, inputs: Floats, targets: Floats) -> Perceptron:
    """Fit to inputs × samples by Adam, at two learning rates, and fold in the standardisation."""
    mean, deviation = inputs.mean(axis=1), inputs.std(axis=1).clip(1e-3)
    samples = np.ascontiguousarray((inputs.T - mean) / deviation)
    judges = name == "judge"
    model = (MLPClassifier if judges else MLPRegressor)(
        hidden_layer_sizes=HIDDEN[name],
        batch_size=512,
        alpha=1e-3 if judges else 1e-4,
        learning_rate_init=4e-3,
        random_state=0,
    )
    model.set_params(warm_start=True, n_iter_no_change=1000)
    with warnings.catch_warnings(action="ignore"):
        for rate, epochs in ((4e-3, EPOCHS * 3 // 4), (4e-4, EPOCHS // 4)):
            model.set_params(learning_rate_init=rate, max_iter=epochs * (2 if judges else 1))
            model.fit(samples, targets.T)
    layers = [
        np.column_stack([w.T, b]) for w, b in zip(model.coefs_, model.intercepts_, strict=True)
    ]
    layers[0][:, :-1] /= deviation
    layers[0][:, -1] -= layers[0][:, :-1] @ mean
    return Perceptron(tuple(layer.astype(np.float32) for layer in layers))


def fit(crops: list[Crop], detector: Detector) -> Detector:
    def chosen(maps: Floats, crop: Crop) -> Floats:
        return maps.reshape(len(maps), -1)[:, crop.chosen]

    def context(crop: Crop) -> Floats:
        return np.array(
            [*crop.features, *context_features(*first(crop.features), crop.scale.samples())]
        )

    targets = np.hstack([chosen(crop.targets, crop) for crop in crops])
    first = fit_perceptron("first", np.hstack([chosen(x.features, x) for x in crops]), targets)
    contexts = list(map(context, crops))
    second = fit_perceptron("second", np.hstack(list(map(chosen, contexts, crops))), targets)
    measures, matched = [], []
    for crop, inputs in zip(crops, contexts, strict=True):
        found = find_candidates(
            above_noise(second(inputs), inputs),
            np.ones(crop.truth.shape, bool),
            crop.scale,
            detector,
        )
        if found.hierarchy.leaves:
            measures.append(found.measures)
            matched.append(matches(found, crop.truth))
    judge = fit_perceptron("judge", np.hstack(measures), np.concatenate(matched))
    return replace(detector, first=first, second=second, judge=judge)


def unfitted(method: str) -> Detector:
    return Detector(NO_MODEL, NO_MODEL, NO_MODEL, fills=method == "cells")


def quality(data: Path) -> str:
    """Cross-validate both methods."""
    rows = []
    for method, kinds in SETS.items():
        crops, scores = training_crops(data, method, unfitted(method)), defaultdict(list)
        for fold in range(FOLDS):
            detector = fit([crop for crop in crops if crop.fold != fold], unfitted(method))
            for kind in kinds:
                for picture, truth in pictures(data, kind)[fold::FOLDS]:
                    labels = count(as_pixels(picture), method, detector)
                    error = abs(labels.max() / len(np.unique(truth[truth > 0])) - 1)
                    scores[kind].append((fold, score(kind, labels, truth), error))
        for kind, found in scores.items():
            folds, f1, errors = np.array(found).T
            row = (
                len(f1),
                f1.mean(),
                f1[folds >= DESIGN_FOLDS[method]].mean(),
                f"{np.median(errors):.0%}",
            )
            rows.append([f"`{kind}`", f"`{method}`", *row])
    header = [
        "Set",
        "Method",
        "Pictures",
        "Object F1",
        "In the unseen folds",
        "Median error of the count",
    ]
    return table(header, rows)


def save(detector: Detector, method: str) -> None:
    arrays = {key: x for name in MODELS for key, x in getattr(detector, name).arrays(name).items()}
    np.savez(FOLDER / f"{method}.npz", fills=detector.fills, **arrays)


if __name__ == "__main__":
    data, method = Path(sys.argv[1]), sys.argv[2]
    save(fit(training_crops(data, method, unfitted(method)), unfitted(method)), method)
