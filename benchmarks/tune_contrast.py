"""Fits the constants of segtool/segmentation/contrast.py to the `train` photos of BSDS500.

    python -m benchmarks.tune_contrast DATA

The weights are a logistic regression: given the logarithms of the terms, how likely are two pixels,
one from each of two neighbours, to lie in different human segments? The neighbours come from cuts
of the hierarchy itself, so merging and fitting alternate. The natural cost is then the level with
the best scores. The weights of the superpixel stage are stepped one by one while the achievable
accuracy of 400 segments rises. Both fits start from the present values.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.bsds import SCORES, Bsds
from benchmarks.common import table
from segtool.arrays import Floats
from segtool.features.lab import rgb_to_lab
from segtool.segmentation.contrast import (
    GREY_FACTOR,
    NATURAL_COST,
    SUPERPIXEL_WEIGHTS,
    WEIGHTS,
    greedy,
    log_terms,
    merge_graph,
    weight_vector,
)
from segtool.segmentation.cue_graph import CueGraph, cue_graph, sum_rows
from segtool.segmentation.cues import find_cues
from segtool.segmentation.superpixels import SuperpixelSettings, fine_segments

# Sharpness acts on drawings, of which photos say nothing.
FITTED = [name for name in WEIGHTS if name != "sharpness"]
COUNTS = (100, 50, 25, 14, 9, 6, 4)
LEVELS = 2 ** np.linspace(-0.75, 0.75, 7)
ROUNDS = 2

Photo = tuple[CueGraph, list[Floats]]


def examples(graph: CueGraph, tables: list[Floats], weights: dict[str, float]) -> Iterator[Floats]:
    """A row for each pair of neighbours: its weight, its chance to differ, its terms."""
    columns = [list(WEIGHTS).index(name) for name in FITTED]
    tree = merge_graph(graph, weights)
    for count in COUNTS:
        clusters = tree.cut(count)
        coarse, _ = graph.united(clusters)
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
            cut = greedy(graph, weight_vector(weights)).cut(400)
            shares.append(np.mean([sum_rows(t, cut).max(axis=1).sum() / t.sum() for t in tables]))
        return float(np.mean(shares))

    weights, best = SUPERPIXEL_WEIGHTS, accuracy(SUPERPIXEL_WEIGHTS)
    for name, step in product(FITTED, (-0.2, 0.2)):
        tried = weights | {name: weights.get(name, 0) + step}
        if (found := accuracy(tried)) > best + 1e-4:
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
    weights = dict(WEIGHTS)
    for _ in range(ROUNDS):
        rows = np.concatenate([x for photo in photos for x in examples(*photo, weights)])
        fitted = logistic_regression(rows[:, 2:], rows[:, 1], rows[:, 0])
        weights |= zip(FITTED, fitted.round(2).tolist(), strict=True)
    return weights


def levels_table(
    train: Bsds, photos: list[Photo], weights: dict[str, float], levels: Floats
) -> str:
    trees = [merge_graph(graph, weights) for graph, _ in photos]
    scores = train.pooled(
        [
            train.cut_scores(tables, tree, map(tree.count_at, levels))
            for (_, tables), tree in zip(photos, trees, strict=True)
        ]
    )
    return table(["Cost", *SCORES], np.column_stack([levels * NATURAL_COST, scores]).tolist())


def run(data: Path) -> str:
    train = Bsds(data, "train")
    photos = prepared(train, channels=3)
    weights, fine = coarse_weights(photos), superpixel_weights(photos[::4])
    rows = [(name, weight, fine.get(name, 0.0)) for name, weight in weights.items()]
    return f"""{table(["Term", "Weight", "For superpixels"], rows)}

In colour:

{levels_table(train, photos, weights, LEVELS)}

In grey:

{levels_table(train, prepared(train, channels=1), weights, LEVELS / GREY_FACTOR)}"""


if __name__ == "__main__":
    print(run(Path(sys.argv[1])))
