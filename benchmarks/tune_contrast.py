"""Fits segtool/fitted/photos.json to the `train` photos of BSDS500.

    python -m benchmarks.tune_contrast DATA

The weights are a logistic regression: given the logarithms of the terms, how likely are two pixels,
one from each of two neighbours, to lie in different human segments? The neighbours come from cuts
of the hierarchy itself, so merging and fitting alternate. The natural cost and the grey factor are
then the levels with the best scores. The weights of the superpixel stage are stepped one by one
while the achievable accuracy of 400 segments rises.

The fits start from the file's values, and replace them only if they score better by more than
noise, so that a rerun does not change users' results for nothing.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.bsds import SCORES, Bsds
from benchmarks.common import table, write_constants
from segtool.arrays import Floats
from segtool.features.lab import rgb_to_lab
from segtool.fitted import read_constants
from segtool.graph.agglomeration import agglomerate
from segtool.graph.region_graph import RegionGraph, sum_rows
from segtool.merge.contrast import TERMS, Contrast, log_terms
from segtool.segmentation.contrast import merge_cue_graph
from segtool.segmentation.cue_graph import cue_graph
from segtool.segmentation.cues import find_cues
from segtool.segmentation.photo_constants import PHOTOS, PhotoConstants
from segtool.segmentation.superpixels import SuperpixelSettings, fine_segments

# Sharpness acts on drawings, of which photos say nothing.
FITTED = [name for name in TERMS if name != "sharpness"]
COUNTS = (100, 50, 25, 14, 9, 6, 4)
LEVELS = 2 ** np.linspace(-0.75, 0.75, 7)
ROUNDS = 2
NOISE, ACCURACY_NOISE = 0.01, 0.0005

Photo = tuple[RegionGraph, list[Floats]]


def examples(
    graph: RegionGraph, tables: list[Floats], weights: dict[str, float]
) -> Iterator[Floats]:
    """A row for each pair of neighbours: its weight, its chance to differ, its terms."""
    columns = [TERMS.index(name) for name in FITTED]
    tree = merge_cue_graph(graph, replace(PHOTOS, weights=weights))
    for count in COUNTS:
        clusters = tree.cut(count)
        coarse = graph.contract(clusters)
        a, b = coarse.pairs.T
        united = [sum_rows(leaves, clusters) for leaves in tables]
        sizes = united[0].sum(axis=1)
        same = np.mean([(t[a] * t[b]).sum(axis=1) for t in united], 0) / (sizes[a] * sizes[b])
        weight = sizes[a] * sizes[b] / (sizes[a] + sizes[b])
        yield np.column_stack([weight, 1 - same, log_terms(coarse)[:, columns]])


def logistic_regression(terms: Floats, chances: Floats, weights: Floats) -> Floats:
    """By Newton's method. The intercept is left out of the result."""
    x = np.column_stack([terms, np.ones(len(terms))])
    slopes = np.zeros(x.shape[1])
    for _ in range(10):
        p = 1 / (1 + np.exp(-x @ slopes))
        slopes -= np.linalg.solve(
            x.T * (weights * p * (1 - p)) @ x, x.T @ (weights * (p - chances))
        )
    return slopes[:-1]


def superpixel_weights(photos: list[Photo]) -> dict[str, float]:
    def accuracy(weights: dict[str, float]) -> float:
        shares = []
        for graph, tables in photos:
            cut = agglomerate(graph, Contrast.of(weights)).cut(400)
            shares.append(np.mean([sum_rows(t, cut).max(axis=1).sum() / t.sum() for t in tables]))
        return float(np.mean(shares))

    weights = dict(PHOTOS.superpixel_weights)
    best = accuracy(weights)
    for name, step in product(FITTED, (-0.2, 0.2)):
        tried = weights | {name: round(weights.get(name, 0) + step, 2)}
        if (found := accuracy(tried)) > best + ACCURACY_NOISE:
            weights, best = tried, found
    return weights


def prepared(train: Bsds, channels: int) -> list[Photo]:
    photos = []
    for rgb, truths in train:
        planes = rgb_to_lab(rgb)[:channels]
        leaves = fine_segments(planes, SuperpixelSettings())
        photos.append((cue_graph(leaves, find_cues(planes)), train.tables(leaves, truths)))
    return photos


def coarse_weights(photos: list[Photo]) -> dict[str, float]:
    weights = dict(PHOTOS.weights)
    for _ in range(ROUNDS):
        rows = np.concatenate([x for photo in photos for x in examples(*photo, weights)])
        fitted = logistic_regression(rows[:, 2:], rows[:, 1], rows[:, 0])
        weights |= zip(FITTED, fitted.round(2).tolist(), strict=True)
    return weights


def level_scores(
    train: Bsds, photos: list[Photo], constants: PhotoConstants, scale: float = 1
) -> Floats:
    """Score the cut at each of LEVELS: its covering, less a quarter of the variation."""
    trees = [merge_cue_graph(graph, constants) for graph, _ in photos]
    scores = train.pooled(
        [
            train.cut_scores(tables, tree, map(tree.count_at, LEVELS * scale))
            for (_, tables), tree in zip(photos, trees, strict=True)
        ]
    )
    print(table(["Level", *SCORES], np.column_stack([LEVELS * scale, scores]).tolist()), "\n")
    return scores[:, 0] - scores[:, 2] / 4


def fit(data: Path) -> PhotoConstants:
    train, middle = Bsds(data, "train"), len(LEVELS) // 2
    photos = prepared(train, channels=3)
    best = replace(PHOTOS, superpixel_weights=superpixel_weights(photos[::4]))
    present = level_scores(train, photos, best)[middle]
    tried = replace(best, weights=coarse_weights(photos))
    if (scores := level_scores(train, photos, tried)).max() > present + NOISE:
        best = replace(tried, natural_cost=round(best.natural_cost * LEVELS[scores.argmax()], 1))
    scores = level_scores(train, prepared(train, channels=1), best, 1 / best.grey_factor)
    if scores.max() > scores[middle] + NOISE:
        best = replace(best, grey_factor=round(best.grey_factor / LEVELS[scores.argmax()], 1))
    return best


if __name__ == "__main__":
    fitted = fit(Path(sys.argv[1]))
    write_constants("photos", {name: getattr(fitted, name) for name in read_constants("photos")})
