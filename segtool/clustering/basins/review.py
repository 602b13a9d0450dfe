"""Model selection for small point sets: a fitted model of borders chooses among partitions.

With a few hundred points, chance gaps cut strands, and real gaps fail each test by a little. A
small neural network weighs many statistics of each border together. It judges the basins' own
cut, other cuts of their tree, and spectral partitions. benchmarks/tune_borders.py fits it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.clustering.basins.borders import Borders
from segtool.clustering.basins.constants import POINTS
from segtool.clustering.basins.proposals import smoothed, spectral_proposals
from segtool.clustering.basins.significance import chance_level
from segtool.clustering.leaves import SampleLeaves, least_of_each
from segtool.fitted import FOLDER
from segtool.graph.hierarchy import Hierarchy, crossed
from segtool.graph.label_maps import distinct_pairs

MODEL_FILE = FOLDER / "borders.npz"
LARGEST_SCORE = 3
"""Statistics are clipped at this many standard deviations, so that the model never extrapolates."""
_HIGHEST_MERGE = 8  # in chance levels

Judge = Callable[[Mask, Mask, Floats], float]
"""Gives, from two sets and their border's statistics, the probability that no cluster spans it."""


def reviewed(points: Floats, leaves: SampleLeaves) -> SampleLeaves:
    """Replace the natural cut of the basins by a proposal, if that is clearly likelier."""
    review = Review(points, leaves, _border_probability)
    own, *others = review.proposals()
    margin = float(np.interp(len(points), POINTS.reviewed_sizes, POINTS.review_margins))
    best = max(map(review.pruned, (own, *others)), key=review.score)
    if review.score(best) <= review.score(own) + margin:
        return leaves
    return review.regrouped(best)


def reviewed_members(leaves: SampleLeaves) -> Mask:
    """Select the samples outside the basins' smallest clusters, which stay as they are."""
    assert leaves.hierarchy is not None
    clusters = leaves.hierarchy.cut()[leaves.labels]
    return np.asarray(np.bincount(clusters)[clusters] >= POINTS.fewest_reviewed_members)


class Review:
    """Proposes and scores partitions of the `reviewed_members` of one point set."""

    def __init__(self, points: Floats, leaves: SampleLeaves, judge: Judge) -> None:
        assert leaves.hierarchy is not None
        self._leaves, self._tree, self._judge = leaves, leaves.hierarchy, judge
        self._level, self._kept = chance_level(*points.shape), reviewed_members(leaves)
        self._clusters = self._tree.cut()[leaves.labels]
        self._verdicts: dict[frozenset[bytes], float] = {}
        own = leaves.labels[self._kept]
        heights = (self._meetings()[1] / self._level).clip(0, _HIGHEST_MERGE)[own][:, own]
        self._borders = Borders(points[self._kept], self._clusters[self._kept], heights)

    def proposals(self) -> Iterator[Ints]:
        """Yield the candidate partitions, the basins' own first."""
        own, natural = self._leaves.labels[self._kept], self._tree.natural
        yield _renumbered(self._clusters[self._kept])
        cuts = [self._tree.cut(n)[own] for n in sorted({2, natural + 1, natural + 2})]
        for labels in (*cuts, *spectral_proposals(self._borders.near)):
            labels = smoothed(labels, self._borders.near)
            large = np.bincount(labels)[labels] >= POINTS.fewest_reviewed_members
            if large.any():
                nearest = labels[large][self._borders.distances[:, large].argmin(axis=1)]
                yield _renumbered(np.where(large, labels, nearest))

    def pruned(self, labels: Ints) -> Ints:
        """Merge across the least likely border, until all are likely."""
        while (tree := self._border_tree(labels)).count_at(POINTS.border_probability) < tree.leaves:
            labels = tree.cut(tree.leaves - 1)[labels]
        return labels

    def score(self, labels: Ints) -> float:
        """Sum the borders' probabilities, each less the threshold, over their spanning tree."""
        tree = self._border_tree(labels)
        certain = np.ones(tree.fewest - 1)  # between parts that no k-NN edge joins
        return float((np.append(tree.heights, certain) - POINTS.border_probability).sum())

    def regrouped(self, labels: Ints) -> SampleLeaves:
        """Rebuild the hierarchy with `labels` as its natural cut, and the old order below that."""
        count, clusters = int(labels.max()) + 1, self._clusters + labels.max() + 1
        clusters[self._kept] = labels
        leaves = crossed(self._leaves.labels, clusters)
        # A leaf keeps its mode. A piece that was cut from it takes its densest sample.
        spacings = np.zeros(len(leaves))
        spacings[self._kept] = self._borders.near.distances.mean(axis=1)
        spacings[self._leaves.anchors] = -1
        anchors = least_of_each(leaves, spacings)
        old, clusters = self._leaves.labels[anchors], clusters[anchors]

        borders = self._border_tree(labels)
        between = np.full((count, count), np.inf)
        odds = borders.heights / (1 - borders.heights).clip(1e-9)
        between[*borders.pairs.T] = self._level * (1 + np.log(odds) / POINTS.log_odds_a_level)
        between = np.minimum(between, between.T)
        a, b = np.triu_indices(len(anchors), 1)
        steps, heights = self._meetings()
        steps, heights = steps[old[a], old[b]], heights[old[a], old[b]]
        inner = clusters[a] == clusters[b]
        judged = ~inner & (np.maximum(clusters[a], clusters[b]) < count)
        heights[judged] = between[clusters[a[judged]], clusters[b[judged]]]
        heights[inner] = heights[inner].clip(max=self._level)
        order = np.lexsort((steps, ~inner))
        tree = Hierarchy.single_linkage(
            len(anchors), np.column_stack([a, b])[order], heights[order]
        )
        priority = np.where(
            anchors == self._leaves.anchors[old], self._leaves.priority[old], -np.inf
        )
        return SampleLeaves(leaves, anchors, priority, hierarchy=tree.natural_at(self._level))

    def _border_tree(self, labels: Ints) -> Hierarchy:
        """Build the minimum spanning tree of adjacent parts, by the probability of their border."""
        a, b = np.broadcast_arrays(labels[:, None], labels[self._borders.near.indices])
        pairs = distinct_pairs(a[a != b], b[a != b])[0]
        chances = np.array([self._verdict(labels == x, labels == y) for x, y in pairs.tolist()])
        return Hierarchy.single_linkage(int(labels.max()) + 1, pairs, chances)

    def _verdict(self, first: Mask, second: Mask) -> float:
        if (key := frozenset((first.tobytes(), second.tobytes()))) not in self._verdicts:
            self._verdicts[key] = self._judge(first, second, self._borders.measure(first, second))
        return self._verdicts[key]

    def _meetings(self) -> tuple[Ints, Floats]:
        """Find the merge that unites each two leaves, and its height: −1 and 0 on the diagonal."""
        size = self._tree.leaves
        steps = self._tree.meeting_steps(np.indices((size, size)).reshape(2, -1).T).reshape(
            size, -1
        )
        np.fill_diagonal(steps, -1)
        return steps, np.append(self._tree.heights, 0)[steps]


def _renumbered(labels: Ints) -> Ints:
    return np.unique(labels, return_inverse=True)[1]


def _border_probability(first: Mask, second: Mask, statistics: Floats) -> float:
    """Evaluate the network, which has one hidden layer of rectified units."""
    model = _model()
    scores = ((statistics - model["means"]) / model["deviations"]).clip(
        -LARGEST_SCORE, LARGEST_SCORE
    )
    hidden = np.maximum(scores @ model["hidden_weights"] + model["hidden_biases"], 0)
    return float(1 + np.tanh((hidden @ model["weights"] + model["bias"]) / 2)) / 2


@cache
def _model() -> dict[str, Floats]:
    with np.load(MODEL_FILE) as arrays:
        return dict(arrays)
