"""Fits the coefficients of segtool/merge/semantic.py to the `train` photos of BSDS500.

    python -m benchmarks.tune_semantic DATA

The model is a logistic regression: how likely are two pixels, one from each of two neighbours, to
lie in different human segments? The neighbours come from cuts of the hierarchy itself, so merging
and fitting alternate. The level is the best one in threefold cross-validation over the photos.
"""

from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.bsds import SCORES, Bsds
from benchmarks.common import table
from segtool.arrays import Bytes, Floats, Ints
from segtool.features.dinov2 import load_network
from segtool.graph.agglomeration import agglomerate
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.region_graph import RegionGraph, sum_rows
from segtool.io.pixels import as_pixels
from segtool.merge.semantic import COEFFICIENTS, Odds, Semantic, semantic_terms
from segtool.segmentation.photo_constants import PHOTOS
from segtool.segmentation.semantic import superpixel_graph
from segtool.tasks.image.auto import auto_tree

COUNTS = (60, 30, 18, 11, 7, 4)
LEVELS = np.arange(-0.5, 1.1, 0.25)
FOLDS, ROUNDS = 3, 2
# The quadratic form is fitted in this many principal axes, and then cut to this rank.
AXES, RANK = 96, 32
RIDGES = (1e-3, 2e-5, 3e-3)  # on the slopes, the quadratic form and the prior
START = Odds(np.array([1, 0, 5, 0, -1.0]), np.zeros((384, 0)), np.zeros(0), np.zeros(384))


class Photo(NamedTuple):
    graph: RegionGraph
    variance: float
    tables: list[Floats]


def prepared(train: Bsds, rgb: Bytes, truths: list[Ints], patches: Floats) -> Photo:
    graph, variance = superpixel_graph(*auto_tree(as_pixels(rgb)), patches)
    tables = train.tables(graph.paint(np.arange(graph.count) + 1), truths)
    return Photo(replace(graph, labels=None), variance, tables)


def merged(photo: Photo, odds: Odds) -> Hierarchy:
    return agglomerate(photo.graph, Semantic(odds, photo.variance))


def examples(photo: Photo, tree: Hierarchy) -> list[tuple[Floats, ...]]:
    """List, for the neighbours in each cut, their weights, their chances to differ, and terms."""
    found = []
    for clusters in map(tree.cut, COUNTS):
        coarse = photo.graph.contract(clusters)
        united, (a, b) = [sum_rows(t / t.sum(), clusters) for t in photo.tables], coarse.pairs.T
        sizes = united[0].sum(axis=1)
        same = np.mean([(t[a] * t[b]).sum(axis=1) for t in united], 0) / (sizes[a] * sizes[b])
        weights = sizes[a] * sizes[b] / (sizes[a] + sizes[b])
        heavy = np.flatnonzero(weights > 0.001)
        terms = semantic_terms(coarse, heavy, photo.variance)
        found.append((weights[heavy], 1 - same[heavy], *terms))
    return found


def fit(photos: list[list[tuple[Floats, ...]]]) -> Odds:
    columns = zip(*(cut for photo in photos for cut in photo), strict=True)
    weights, chances, terms, first, second = (np.concatenate(x, dtype="f4") for x in columns)
    weights /= weights.sum()
    gaps, sums = first - second, first + second
    axes = np.linalg.eigh(gaps.T * weights @ gaps)[1][:, -AXES:]
    gaps = gaps @ axes
    # Centred terms and coefficients in units of their ridges make the problem well conditioned.
    middle, mean = weights @ terms * (np.ptp(terms, axis=0) > 0), weights @ sums
    terms, sums = terms - middle, sums - mean
    sizes = (len(middle), AXES**2, len(mean))
    scales = np.repeat(np.array(RIDGES) ** -0.5, sizes)

    def unpacked(x: Floats) -> list[Floats]:
        return np.split((x * scales).astype("f4"), np.cumsum(sizes)[:-1])

    def loss(x: Floats) -> tuple[float, Floats]:
        slopes, form, prior = unpacked(x)
        z = terms @ slopes + (gaps @ form.reshape(AXES, -1) * gaps).sum(axis=1) + sums @ prior
        errors = weights * (expit(z) - chances)
        slope = np.concatenate([errors @ terms, (gaps.T * errors @ gaps).ravel(), errors @ sums])
        ridged = x * (np.arange(len(x)) >= len(middle))
        value = weights @ (np.logaddexp(0, z, dtype=float) - chances * z) + ridged @ ridged / 2
        return value, slope * scales + ridged

    best = minimize(loss, np.zeros(len(scales)), jac=True, method="L-BFGS-B", tol=1e-5)
    slopes, form, prior = unpacked(best.x)
    slopes[-1] -= slopes @ middle + prior @ mean
    gains, turn = np.linalg.eigh(form.reshape(AXES, -1))
    kept = np.argsort(-np.abs(gains))[:RANK]
    return Odds(slopes, axes @ turn[:, kept], gains[kept], prior)


def tune(train: Bsds, photos: list[Photo]) -> tuple[Odds, str]:
    trees = [merged(photo, START) for photo in photos]
    for _ in range(ROUNDS):
        rows = list(map(examples, photos, trees))
        folds = [fit([x for i, x in enumerate(rows) if i % FOLDS != k]) for k in range(FOLDS)]
        trees = [merged(photo, folds[i % FOLDS]) for i, photo in enumerate(photos)]
    scores = train.pooled(
        [
            train.cut_scores(photo.tables, tree, map(tree.count_at, LEVELS))
            for photo, tree in zip(photos, trees, strict=True)
        ]
    )
    odds = fit(list(map(examples, photos, trees)))
    odds.slopes[-1] -= LEVELS[np.argmax(scores[:, 0] - scores[:, 2] / 4)]
    return odds, table(["Log odds", *SCORES], np.column_stack([LEVELS, scores]).tolist())


def save(odds: Odds) -> None:
    np.savez(COEFFICIENTS, **{name: x.astype(np.float16) for name, x in odds._asdict().items()})


if __name__ == "__main__":
    train, network = Bsds(Path(sys.argv[1]), "train"), load_network()
    photos = [
        prepared(train, rgb, truths, network.patches(rgb, PHOTOS.patches)) for rgb, truths in train
    ]
    odds, report = tune(train, photos)
    save(odds)
    print(report)
