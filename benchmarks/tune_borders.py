"""Fits the model of borders for small point sets: python -m benchmarks.tune_borders.

It learns from generated sets with seeds below 120, after tune_points.py. Benchmarks start at 1000.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import numpy as np

from benchmarks import point_kinds
from benchmarks.scores import best_adjusted_rand
from benchmarks.small_points import CLUSTERED, SINGLE, draw_clustered, draw_single
from benchmarks.tune_points import without_review
from segtool.arrays import Floats, Ints, Mask
from segtool.clustering.basins.review import LARGEST_SCORE, MODEL_FILE, Review, reviewed_members
from segtool.clustering.leaves import SampleLeaves
from segtool.tasks.cluster import cluster

SEEDS = range(120)
_MOST_ROWS = 1000
_NETWORKS, _HIDDEN_UNITS, _PENALTY, _EPOCHS = 3, 32, 0.3, 40
# The target falls from 1 to 0 as this share of the smaller set comes to belong with the other set.
_WORST_LEAK = 0.4
# Where no proposal scores this, real gaps lie between mixed sets, and would be taught as false.
_SOLVABLE = 0.8


def training_sets(seed: int) -> Iterator[tuple[Floats, Ints]]:
    sizes = {8: (80, 200), 9: (400, _MOST_ROWS)}.get(seed % 10, (200, 400))
    yield from (draw_clustered(kind, seed, sizes) for kind in CLUSTERED)
    yield from (draw_single(kind, seed, sizes) for kind in SINGLE)
    for points, labels in point_kinds.draw(range(seed, seed + 1)).values():
        if seed % 2 == seed // 20 % 2 and len(points) <= _MOST_ROWS and points.shape[1] <= 3:
            yield points, labels


def basins(points: Floats) -> tuple[Floats, Ints, SampleLeaves]:
    """Run `auto` up to the review. Returns its samples' coordinates and rows, and its leaves."""
    with without_review():
        tree = cluster(points)._tree
    return tree.samples.distances.items, tree.samples.rows, tree.leaves


def examples(points: Floats, labels: Ints) -> list[Floats]:
    """List the statistics and the target of each border that a review by the truth would judge."""
    points, rows, leaves = basins(points)
    truth, found = labels[rows[reviewed_members(leaves)], 0], []
    random = np.random.default_rng(0)

    def judge(first: Mask, second: Mask, statistics: Floats) -> float:
        counts = np.array(
            [np.bincount(truth[x], minlength=truth.max() + 1) for x in (first, second)]
        )
        is_noise = (2 * counts[:, 0] >= counts.sum(axis=1)).any()
        leak = 1 if is_noise else counts[:, 1:].min(axis=0).sum() / counts[:, 1:].sum(axis=1).min()
        target = max(0, 1 - leak / _WORST_LEAK)
        found.append(np.append(statistics, target))
        return float(target + random.random() / 50)  # ties are merged in any order

    review = Review(points, leaves, judge)
    results = [review.pruned(proposal) for proposal in review.proposals()]
    best = max(best_adjusted_rand(x, truth[:, None]) for x in results)
    return found if truth.max() == 1 or best >= _SOLVABLE else []


def fit(rows: Floats) -> dict[str, Floats]:
    """Train several networks, and average their logits, which gives one wider network."""
    from sklearn.neural_network import MLPClassifier

    statistics, targets = rows[:, :-1], rows[:, -1]
    means, deviations = statistics.mean(axis=0), statistics.std(axis=0)
    scores = ((statistics - means) / deviations).clip(-LARGEST_SCORE, LARGEST_SCORE)
    random, networks = np.random.default_rng(0), []
    for seed in range(_NETWORKS):
        network = MLPClassifier(
            (_HIDDEN_UNITS,),
            alpha=_PENALTY,
            batch_size=256,
            learning_rate_init=3e-3,
            max_iter=_EPOCHS,
            random_state=seed,
        )
        with warnings.catch_warnings(action="ignore"):
            networks.append(network.fit(scores, targets > random.uniform(0.2, 0.8, len(targets))))
    model = {
        "means": means,
        "deviations": deviations,
        "hidden_weights": np.hstack([x.coefs_[0] for x in networks]),
        "hidden_biases": np.hstack([x.intercepts_[0] for x in networks]),
        "weights": np.vstack([x.coefs_[1] for x in networks]).ravel() / _NETWORKS,
        "bias": np.mean([x.intercepts_[1] for x in networks]),
    }
    # Weight decay leaves many weights so near zero that arithmetic on them would be slow.
    return {name: np.round(x, 5).astype(np.float32) for name, x in model.items()}


if __name__ == "__main__":
    borders = [row for seed in SEEDS for each in training_sets(seed) for row in examples(*each)]
    np.savez_compressed(MODEL_FILE, **fit(np.array(borders)))  # type: ignore[arg-type]
    print(f"Fitted to {len(borders):,} borders.")
