"""Finds the peers' best settings on the training data: python -m benchmarks.tune_peers DATA.

It writes benchmarks/peers.json, which the comparisons of photos and scribbles read.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterable
from itertools import product
from pathlib import Path

import numpy as np
from skimage.segmentation import felzenszwalb, slic

from benchmarks import scribbles
from benchmarks.bsds import Bsds
from benchmarks.common import PEERS
from benchmarks.regions import SUPERPIXELS


def best_setting(score: Callable[..., float], **values: Iterable[float]) -> dict[str, float]:
    settings = [dict(zip(values, each, strict=True)) for each in product(*values.values())]
    return max(settings, key=lambda setting: score(**setting))


def fit(data: Path) -> dict[str, dict[str, float]]:
    train, cases = Bsds(data, "train", 6), list(scribbles.cases(data, training=True))

    def covering(**setting: float) -> float:
        return train.pooled([train.scores(felzenszwalb(x, **setting), t) for x, t in train])[0]

    def accuracy(**setting: float) -> float:
        found = ((slic(x, SUPERPIXELS, **setting), t) for x, t in train)
        return train.pooled([train.scores(*each) for each in found])[3]

    def overlap(peer: Callable[..., np.ndarray]) -> Callable[..., float]:
        return lambda **setting: np.mean(
            [scribbles.overlap(peer(x, strokes, **setting), t) for _, x, strokes, t in cases]
        )

    return {
        "felzenszwalb": best_setting(
            covering, scale=(300, 600, 1000), sigma=(0.5, 0.8), min_size=(500, 1500, 4000)
        ),
        "slic": best_setting(accuracy, compactness=(5, 10, 20, 40), sigma=(0, 1)),
        "grabcut": best_setting(overlap(scribbles.grabcut), rounds=(1, 2, 5)),
        "walker": best_setting(overlap(scribbles.walker), beta=(1000, 3000, 10_000, 30_000)),
    }


if __name__ == "__main__":
    PEERS.write_text(json.dumps(fit(Path(sys.argv[1])), indent=2) + "\n", "utf-8")
