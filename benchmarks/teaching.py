"""`train --masks` and `image --model`, beside a random forest on scikit-image's features.

Of a set's n pictures, every ⌊n/k⌋-th is an example, up to k, and the others are scored.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from PIL import Image
from skimage.feature import multiscale_basic_features
from sklearn.ensemble import RandomForestClassifier

import segtool
from benchmarks import counting, tune_counting
from benchmarks.common import best_time, table
from benchmarks.strokes import sparse_strokes
from segtool.arrays import Bytes, Ints
from segtool.io.pixels import as_pixels
from segtool.segmentation.counting.detector import Detector, fitted_detector

CLASSES = {"blood": 3, "alloy": 3, "streets": 5}
OBJECTS = {"membranes": ("cells", 2), "tissue": ("blobs", 3)}
_FOREST_SAMPLES = 60_000
_LEAST_TO_HALVE = 8

Marked = Sequence[tuple[Bytes, Ints]]


@cache
def pictures(data: Path, kind: str) -> Marked:
    folder = data / "classes" / kind
    return [
        (np.asarray(Image.open(x)), np.asarray(Image.open(folder / f"truth/{x.stem}.png")))
        for x in sorted((folder / "images").iterdir())
    ]


def split(every: Marked, count: int) -> tuple[Marked, Marked]:
    chosen = range(0, len(every), len(every) // count)[:count]
    return [every[n] for n in chosen], [x for n, x in enumerate(every) if n not in chosen]


def mean_class_iou(find: Callable[[Bytes], Ints], scored: Marked) -> float:
    found = np.concatenate([find(picture)[truth > 0] for picture, truth in scored])
    true = np.concatenate([truth[truth > 0] for _, truth in scored])
    pairs = ((found == code, true == code) for code in np.unique(true))
    return float(np.mean([(a & b).sum() / (a | b).sum() for a, b in pairs]))


def taught(examples: Marked, **options: Any) -> Callable[[Bytes], Ints]:
    model = segtool.train([x for x, _ in examples], masks=[x for _, x in examples], **options)
    return lambda picture: segtool.segment(picture, model=model).labels


def forest(examples: Marked, widest: int = 16) -> Callable[[Bytes], Ints]:
    def features(picture: Bytes) -> Any:
        axis = -1 if picture.ndim == 3 else None
        return multiscale_basic_features(picture, sigma_min=1, sigma_max=widest, channel_axis=axis)

    rows = np.concatenate([features(picture)[marks > 0] for picture, marks in examples])
    classes = np.concatenate([marks[marks > 0] for _, marks in examples])
    some = np.random.default_rng(0).permutation(len(rows))[:_FOREST_SAMPLES]
    trees = RandomForestClassifier(50, max_depth=14, n_jobs=-1, random_state=0)
    trees.fit(rows[some], classes[some])
    return lambda x: trees.predict(features(x).reshape(-1, rows.shape[1])).reshape(x.shape[:2])


def with_strokes(examples: Marked) -> Marked:
    return [(x, sparse_strokes(truth, 0.02, n)) for n, (x, truth) in enumerate(examples)]


def classes(data: Path) -> str:
    rows = []
    for kind, count in CLASSES.items():
        examples, scored = split(pictures(data, kind), count)
        darker = [((picture * 0.7).astype(np.uint8), truth) for picture, truth in scored]
        for options in ({}, {"features": "dinov2"})[: 1 + (kind == "streets")]:
            find, quick = taught(examples, **options), taught(with_strokes(examples), **options)
            scores = mean_class_iou(find, scored), mean_class_iou(quick, scored)
            name = f"`{kind}`, {count}" + ", with dinov2" * bool(options)
            rows.append([name, *scores, mean_class_iou(find, darker)])
    return table(["Set, and examples", "Full masks", "Strokes on 2%", "At 70% exposure"], rows)


def peers(data: Path) -> str:
    """The forest with the better of two widest scales, chosen on the scored pictures."""
    rows = []
    for kind, count in CLASSES.items():
        examples, scored = split(pictures(data, kind), count)
        score, widest = max((mean_class_iou(forest(examples, n), scored), n) for n in (8, 32))
        quick = forest(with_strokes(examples), widest)
        rows.append([f"`{kind}`, {count}", widest, score, mean_class_iou(quick, scored)])
    return table(["Random forest", "Widest σ", "Full masks", "Strokes on 2%"], rows)


def unseen_detector(data: Path, method: str, kind: str, known: Marked) -> Detector:
    """Fit a shipped detector again, with only the `known` pictures of one set."""

    def pictures_of(data: Path, name: str) -> Marked:
        return known if name == kind else counting.pictures(data, name)

    with mock.patch.object(tune_counting, "pictures", pictures_of):
        crops = tune_counting.training_crops(data, method, tune_counting.unfitted(method))
    return tune_counting.fit(crops, tune_counting.unfitted(method))


def objects(data: Path) -> str:
    """The shipped detectors know these pictures, so each run starts from one that was refitted.

    It knows none of the set, or else the half of the other pictures that it is not scored on.
    """
    rows = []
    for kind, (method, count) in OBJECTS.items():
        examples, rest = split(counting.pictures(data, kind), count)
        halves = [(rest[::2], rest[1::2]), (rest[1::2], rest[::2])]
        starts = {"none of the set": [([], rest)]}
        starts |= {"half of the set": halves} if len(rest) >= _LEAST_TO_HALVE else {}
        for name, runs in starts.items():
            scores = []
            for known, scored in runs:
                start = {x: fitted_detector(x) for x in counting.SETS}
                start[method] = unseen_detector(data, method, kind, known)
                with mock.patch("segtool.tasks.teach.training.fitted_detector", start.get):
                    find = taught(examples, instances=True)
                for picture, truth in scored:
                    found = counting.count(as_pixels(picture), method, start[method]), find(picture)
                    scores.append([counting.score(kind, labels, truth) for labels in found])
            rows.append([f"`{kind}`, {count}", f"`{method}`, knowing {name}", *np.mean(scores, 0)])
    return table(["Set, and examples", "Starts from", "Object F1 before", "Taught"], rows)


def speed(data: Path) -> str:
    rows = []
    sets = {kind: (pictures(data, kind), {}) for kind in ("blood", "alloy")}
    sets["tissue"] = counting.pictures(data, "tissue"), {"instances": True}
    for kind, (every, options) in sets.items():
        examples, scored = split(every, 3)
        fits = [lambda x: taught(x, **options)] + [forest] * (not options)  # noqa: B023
        cells, applying = [], []
        for fit in fits:
            start, find = time.perf_counter(), fit(examples)
            cells.append(f"{time.perf_counter() - start:.1f} s")
            applying.append(best_time(lambda: find(scored[0][0])))  # noqa: B023
            cells.append(f"{applying[-1]:.2f} s")
        ratio = ["", "", ""] if options else [f"{applying[1] / applying[0]:.1f}×"]
        rows.append([f"`{kind}`", *cells, *ratio])
    header = ["", "Training on 3", "Applying to 1", "The forest: training", "Applying", "Ratio"]
    return table(header, rows)
