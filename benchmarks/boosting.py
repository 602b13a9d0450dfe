"""Gradient boosting by scikit-learn, exported as the arrays that the shot detector reads."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from segtool.temporal.shots.model import Trees

_BINS = 48


class Examples(NamedTuple):
    rows: np.ndarray
    labels: np.ndarray
    weights: np.ndarray


def joined(parts: Iterable[Examples]) -> Examples:
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def fit_trees(
    train: Examples, count: int, depth: int = 6, rising: Sequence[int] | None = None
) -> Trees:
    """`rising` is 1 for each column with which the odds may only rise."""
    from sklearn.ensemble import HistGradientBoostingClassifier

    # Binning here is quicker than scikit-learn's, and gives the rare class half of the bins.
    rng = np.random.default_rng(0)
    both = np.concatenate([rng.choice(train.rows[train.labels == x], 4000) for x in (0, 1)])
    edges = np.quantile(both, np.arange(1, _BINS) / _BINS, axis=0).T.astype(np.float32)
    codes = np.array([np.searchsorted(*x) for x in zip(edges, train.rows.T, strict=True)], float).T
    booster = HistGradientBoostingClassifier(
        max_iter=count,
        max_depth=depth,
        max_leaf_nodes=24,
        max_features=0.25,
        min_samples_leaf=30,
        l2_regularization=10,
        monotonic_cst=rising,
        early_stopping=False,
        random_state=0,
    ).fit(codes, train.labels, train.weights)

    splits = 2**depth - 1
    columns, thresholds = np.zeros((count, splits), np.uint8), np.zeros((count, splits), np.float32)
    leaves = np.zeros((count, splits + 1), np.float32)
    for tree, (predictor,) in enumerate(booster._predictors):
        nodes = [predictor.nodes[0]]
        for at in range(splits):
            if (node := nodes[at])["is_leaf"]:  # it is repeated in all the places below it
                nodes += [node, node]
            else:
                columns[tree, at] = node["feature_idx"]
                thresholds[tree, at] = edges[node["feature_idx"], int(node["num_threshold"])]
                nodes += [predictor.nodes[node["left"]], predictor.nodes[node["right"]]]
        leaves[tree] = [node["value"] for node in nodes[splits:]]
    leaves[0] += booster._baseline_prediction.item()
    trees = Trees(columns, thresholds, leaves)
    ours, theirs = trees.log_odds(train.rows[:999]), booster.decision_function(codes[:999])
    np.testing.assert_allclose(ours, theirs, atol=1e-3)
    return trees
