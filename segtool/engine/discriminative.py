"""Discriminative k-means (Arandjelović 2013): centres that tell labelled classes apart."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from segtool.arrays import Array, Floats, Ints
from segtool.parallel import map_strips, track

_SPLITTING_ROUNDS, _SETTLING_ROUNDS = 50, 20
_DISTANCES_AT_ONCE = 1 << 19
# Samples whose relative margin is within about this much of zero steer the settling.
_BORDER = 0.2


class Centres(NamedTuple):
    """Points that each stand for one class. A sample takes the class of the nearest."""

    points: Floats
    classes: Ints

    def nearest(self, samples: Floats) -> Ints:
        return self._scan(samples, lambda scores, _: scores.argmax(axis=1))

    def classify(self, samples: Floats) -> Ints:
        return self.classes[self.nearest(samples)]

    def rivals(self, samples: Floats, classes: Ints) -> Ints:
        """N×2: each sample's nearest centre of its own class, and its nearest of any other."""

        def pick(scores: Floats, rows: slice) -> Ints:
            own = classes[rows, None] == self.classes
            return np.column_stack([np.where(x, scores, -np.inf).argmax(1) for x in (own, ~own)])

        return self._scan(samples, pick)

    def _scan(self, samples: Floats, pick: Callable[[Floats, slice], Ints]) -> Ints:
        """`pick` from strips of samples × centres, in which nearer centres score higher."""
        origin = self.points.mean(axis=0)  # far from it, the expanded square loses its digits
        points = self.points - origin
        halves = _squares(points) / 2

        def search(start: int, stop: int) -> Ints:
            scores = (samples[start:stop] - origin) @ points.T
            scores -= halves
            return pick(scores, slice(start, stop))

        step = _DISTANCES_AT_ONCE // max(points.shape)
        return np.concatenate(map_strips(search, len(samples), step) or [search(0, 0)])


def discriminative_kmeans(
    samples: Floats,
    classes: Ints,
    cap: int | None = None,
    start: Centres | None = None,
    *,
    refine: bool = True,
) -> Centres:
    """Split mixed clusters until none is left or there are `cap` centres. O(N·K·d) a round.

    Classes count from 0, and `cap` is at least their number. `start` continues from the centres
    of an earlier run, in place of one cluster. Identical samples take their commonest class.
    Without `refine`, the paper's equations are all that is run.
    """
    if not refine:
        *_, centres = splitting_rounds(samples, classes, cap or len(samples) + 1, start)
        return centres
    if start is not None:
        samples, classes = _with_memories(samples, classes, start)
    classes = _without_contradictions(samples, classes)
    cap = cap or len(samples) + 1
    *_, centres = splitting_rounds(samples, classes, cap, start)
    centres = _with_strays(centres, samples, classes, cap)
    return _settled(centres, samples, classes) if len(centres.points) >= cap else centres


def usual_cap(sample_count: int, class_count: int) -> int:
    """The paper's 8 centres a class, or 2√N. Without a cap, noisy labels are learnt by heart."""
    return max(8 * class_count, round(2 * sample_count**0.5))


def splitting_rounds(
    samples: Floats, classes: Ints, cap: int, start: Centres | None = None
) -> Iterator[Centres]:
    """The centres after each round of the paper's equations 7 to 10."""
    clusters = np.zeros(len(samples), np.intp) if start is None else start.nearest(samples)
    for _ in track(range(_SPLITTING_ROUNDS), None, "rounds"):
        yield (centres := _split(samples, classes, clusters, cap))
        before, clusters = clusters, centres.nearest(samples)
        if len(centres.points) >= cap or np.array_equal(before, clusters):
            return


def _split(samples: Floats, classes: Ints, clusters: Ints, cap: int) -> Centres:
    """A child for each class in each cluster, repelled by the rest of that cluster."""
    span = int(classes.max()) + 1
    keys, part, sizes = np.unique(
        clusters * span + classes, return_inverse=True, return_counts=True
    )
    parent, kind = np.divmod(keys, span)
    sums = _sums(samples, part, len(keys))
    means = sums / sizes[:, None]
    totals = np.bincount(parent, sizes)[parent, None]
    whole = _sums(sums, parent, int(parent[-1]) + 1)[parent] / totals
    # Equation 8 with the w of equation 6, the rest's share: w·(rest − mean) = whole − mean.
    children = means + (means - whole)

    # Room goes first to each class, then to each cluster, then to the largest minorities.
    by_size = np.argsort(-sizes, kind="stable")
    rank = np.full(len(keys), 2)
    for level, owner in ((1, parent), (0, kind)):
        rank[by_size[np.unique(owner[by_size], return_index=True)[1]]] = level
    kept = np.sort(np.lexsort((-sizes, rank))[:cap])
    return Centres(children[kept].astype(samples.dtype), kind[kept])


def _with_strays(centres: Centres, samples: Floats, classes: Ints, cap: int) -> Centres:
    """Make centres of samples that splitting left wrong, as where two classes share a mean.

    No sample is used twice, so this ends.
    """
    unused = np.ones(len(samples), bool)
    while (room := cap - len(centres.points)) > 0:
        nearest = centres.nearest(samples)
        wrong = np.flatnonzero(unused & (centres.classes[nearest] != classes))
        if not len(wrong):
            break
        added = wrong[np.unique(nearest[wrong], return_index=True)[1]][:room]
        unused[added] = False
        centres = Centres(
            np.vstack([centres.points, samples[added]]), np.r_[centres.classes, classes[added]]
        )
    return centres


def _settled(centres: Centres, samples: Floats, classes: Ints) -> Centres:
    """At the cap, children lie wherever the last split threw them. Move them to where they serve.

    Each sample pulls the nearest centre of its class and pushes the nearest of another, the
    more so the nearer it is to their border: a batch form of generalised learning vector
    quantisation. Of all rounds, the one with the fewest mistakes is kept.
    """
    best, fewest = centres, len(samples)
    count = len(centres.points)
    for _ in track(range(_SETTLING_ROUNDS + 1), _SETTLING_ROUNDS + 1, "settling"):
        own, other = centres.rivals(samples, classes).T
        near, far = (_squares(samples - centres.points[x]) for x in (own, other))
        if (mistakes := int(np.count_nonzero(near > far))) <= fewest:
            best, fewest = centres, mistakes
        share = near / np.maximum(near + far, np.finfo(near.dtype).tiny)
        weights = 1 / np.cosh((2 * share - 1) / (2 * _BORDER)) ** 2
        pull, push = weights * (1 - share), weights * share
        pulled, pushed = np.bincount(own, pull, count), np.bincount(other, push, count)
        force = _sums(samples, own, count, pull) - _sums(samples, other, count, push)
        force -= (pulled - pushed)[:, None] * centres.points
        step = force / np.where(pulled + pushed > 0, pulled + pushed, 1)[:, None]
        # Half a step, since the centres on both sides of a border move at once.
        centres = centres._replace(points=(centres.points + step / 2).astype(samples.dtype))
    return best


def _with_memories(samples: Floats, classes: Ints, start: Centres) -> tuple[Floats, Ints]:
    """Earlier centres that no sample speaks for join the samples, or they would be forgotten."""
    nearest = start.nearest(samples)
    alone = np.ones(len(start.points), bool)
    alone[nearest[start.classes[nearest] == classes]] = False
    return np.vstack([samples, start.points[alone]]), np.r_[classes, start.classes[alone]]


def _without_contradictions(samples: Floats, classes: Ints) -> Ints:
    """The classes, with one vote taken among each set of identical samples."""
    rows = np.ascontiguousarray(samples + 0.0)  # adding turns −0 into 0
    twins = np.unique(rows.view(f"V{rows[0].nbytes}").ravel(), return_inverse=True)[1]
    span = int(classes.max()) + 1
    keys, votes = np.unique(twins * span + classes, return_counts=True)
    ranked = keys[np.argsort(-votes, kind="stable")]
    return np.asarray(ranked[np.unique(ranked // span, return_index=True)[1]][twins] % span)


def _sums(samples: Floats, groups: Ints, count: int, weights: Array | None = None) -> Floats:
    from scipy.sparse import csc_array

    weights = np.ones(len(groups), samples.dtype) if weights is None else weights
    members = csc_array((weights, groups, np.arange(len(groups) + 1)), (count, len(groups)))
    return np.asarray(members @ samples)


def _squares(vectors: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", vectors, vectors))
