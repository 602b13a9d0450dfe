"""Fits and cross-validates the constants of segtool/segmentation/blobs.py on the nuclei.

    python -m benchmarks.tune_blobs DATA

Every picture is scored at settings spread over RANGES, whatever the present values are. A parabola
for each constant is fitted to the mean score of some pictures, and its top is the choice. Each of
five folds is scored with the choice that the other four make.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np
from scipy.stats import qmc

from benchmarks.common import table, write_constants
from benchmarks.nuclei import KINDS, pictures
from benchmarks.scores import object_f1
from segtool.arrays import Floats, Ints
from segtool.features.blobs import choose_blob_model, intensity
from segtool.io.pixels import as_pixels
from segtool.segmentation.blobs import BlobConstants, find_blobs

RANGES = {
    "outline": (0.25, 0.5),
    "reach": (0.15, 0.6),
    "floor": (0.15, 0.45),
    "least_peak": (0.4, 0.8),
    "least_width": (0.2, 0.5),
    "seam": (0.02, 0.14),
    "persistence": (0.03, 0.2),
    "clutter": (0, 120),
}
SETTINGS, FOLDS = 48, 5
DESIGN = qmc.LatinHypercube(len(RANGES), optimization="random-cd", seed=0).random(SETTINGS)


class Specimen:
    def __init__(self, picture: Ints, truth: Ints) -> None:
        self.image, self.truth = intensity(as_pixels(picture).values), truth
        self.model = choose_blob_model(self.image)

    def score(self, constants: BlobConstants) -> float:
        return object_f1(find_blobs(self.image, self.model, None, constants), self.truth)


def constants_at(place: Floats) -> BlobConstants:
    """`place` runs from 0 to 1 along each range."""
    ends = zip(RANGES.items(), place, strict=True)
    return BlobConstants(**{name: float(f"{a + x * (b - a):.2g}") for (name, (a, b)), x in ends})


def choice(scores: Floats, kinds: Ints) -> BlobConstants:
    """From a row of scores for each picture. Both kinds of picture weigh the same."""
    means = np.mean([scores[kinds == kind].mean(axis=0) for kind in np.unique(kinds)], axis=0)
    terms = np.column_stack([DESIGN, DESIGN**2, np.ones(SETTINGS)])
    slopes, bends = np.linalg.lstsq(terms, means, rcond=None)[0][:-1].reshape(2, -1)
    steps = np.linspace(0, 1, 41)[:, None]
    return constants_at(steps[(slopes * steps + bends * steps**2).argmax(axis=0), 0])


def specimens(data: Path) -> Iterator[tuple[int, Specimen]]:
    for kind, name in enumerate(KINDS):
        yield from ((kind, Specimen(*pair)) for pair in pictures(data, name))


def fit(data: Path) -> tuple[BlobConstants, list[float]]:
    """The choice on all pictures, and the cross-validated F1 of each kind."""
    numbers, each = zip(*specimens(data), strict=True)
    kinds, folds = np.array(numbers), np.arange(len(each)) % FOLDS
    scores = np.array([[x.score(constants_at(place)) for place in DESIGN] for x in each])
    chosen = [choice(scores[folds != fold], kinds[folds != fold]) for fold in range(FOLDS)]
    held_out = np.array([x.score(chosen[fold]) for x, fold in zip(each, folds, strict=True)])
    return choice(scores, kinds), [held_out[kinds == kind].mean() for kind in range(len(KINDS))]


def quality(data: Path) -> str:
    return table(["Object F1", *KINDS], [["`--method blobs`, cross-validated", *fit(data)[1]]])


if __name__ == "__main__":
    write_constants("blobs", asdict(fit(Path(sys.argv[1]))[0]))
