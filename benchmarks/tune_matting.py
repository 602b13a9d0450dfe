"""Fits the soft edge of cut-outs: python -m benchmarks.tune_matting DATA.

A perceptron learns each pixel's alpha in composites of the objects of DAVIS and BSDS500. The
benchmark's composites are made of other photos.
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np

from benchmarks.composites import composites
from benchmarks.objects import unscored
from segtool.features.descent import Schedule, fit_perceptron, logistic
from segtool.features.perceptron import Perceptron
from segtool.segmentation.matting import MODEL, Band

COMPOSITES, PIXELS_EACH = 260, 2000
HIDDEN, SCHEDULE = (40, 20), Schedule(steps=20_000, rate=6e-3, decay=1e-5)


def fit(data: Path) -> Perceptron:
    real = [x for x in unscored(data) if x.source != "plain"]
    random, cues, alphas = np.random.default_rng(0), [], []
    for each in composites([x for x in real if x.is_subject], real, COMPOSITES):
        band = Band(each.picture, each.mask)
        drawn = random.integers(len(band.at), size=PIXELS_EACH)
        cues.append(np.hstack([block for _, block in band.cues()])[:, drawn])
        alphas.append(each.alpha[band.crop.slices].take(band.at[drawn]))
    targets = np.hstack(alphas)[None]
    return fit_perceptron(HIDDEN, np.hstack(cues), targets, SCHEDULE, random, link=logistic)


if __name__ == "__main__":
    np.savez_compressed(MODEL, **fit(Path(sys.argv[1])).arrays("alpha"))
