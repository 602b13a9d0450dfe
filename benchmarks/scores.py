"""The benchmarks' scores. Those of label maps come from `segtool.evaluate`'s own code."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from segtool.io.labels import read_labels
from segtool.measure.scores.regions import object_scores
from segtool.measure.scores.regions import region_scores as _against_one

_REGION_SCORES = ("covering", "rand_index", "variation_of_information", "achievable_accuracy")


def read_truths(path: Path) -> list[np.ndarray]:
    """The people's segmentations in one BSDS500 .mat file."""
    return read_labels(path)


def region_scores(labels: np.ndarray, truths: Sequence[np.ndarray]) -> np.ndarray:
    """Covering, Rand index, variation of information and achievable accuracy, over the truths."""
    each = [_against_one(labels.ravel(), truth.ravel()) for truth in truths]
    return np.array([np.mean([x[name] for x in each]) for name in _REGION_SCORES])


def dataset_scores(per_image: np.ndarray, truth_counts: Sequence[int]) -> np.ndarray:
    """Means over the first axis. As in BSDS500's benchmark, covering counts each truth once."""
    per_image = np.asarray(per_image)
    covering = np.average(per_image[..., :1], axis=0, weights=truth_counts)
    return np.concatenate([covering, per_image[..., 1:].mean(axis=0)], axis=-1)


def object_f1(labels: np.ndarray, truth: np.ndarray) -> float:
    """F1 of the objects that match at an IoU above a half. 0 is background."""
    return object_scores(labels.ravel(), truth.ravel())["object_f1"]


def adjusted_rand(labels: np.ndarray, truth: np.ndarray) -> float:
    """From the pairwise precision and recall, which count each sample with itself too."""
    labels, truth = (np.unique(x, return_inverse=True)[1].ravel() for x in (labels, truth))
    size = len(labels)
    ours, theirs = (float(np.square(np.bincount(x), dtype=float).sum()) for x in (labels, truth))
    both = _against_one(labels, truth)["pairwise_precision"] * ours - size
    ours, theirs = ours - size, theirs - size
    chance = ours * theirs / max(size * (size - 1), 1)
    most = (ours + theirs) / 2
    return 1.0 if most == chance else float((both - chance) / (most - chance))


def best_adjusted_rand(labels: np.ndarray, references: np.ndarray) -> float:
    """The best over the columns of `references`, each without its noise, which is label 0."""
    return max(adjusted_rand(labels[x > 0], x[x > 0]) for x in references.T)


def shot_scores(keyframes: Sequence[int], cuts: Sequence[int]) -> tuple[float, float]:
    """The share of shots that have a key frame, and the key frames for each of those."""
    shown = len(np.unique(np.digitize(keyframes, cuts))) if len(cuts) else min(len(keyframes), 1)
    return shown / (len(cuts) + 1), len(keyframes) / (shown or 1)


def cut_scores(
    found: Sequence[int], cuts: Sequence[int], gradual: Sequence[Sequence[int]]
) -> tuple[float, float]:
    """Precision and recall of the frames at which shots begin, with a frame's tolerance.

    A gradual transition, given by its first and last frame, may be found anywhere within it.
    """
    transitions = sorted([(x, x) for x in cuts] + [(first, last + 1) for first, last in gradual])
    free = np.sort(np.asarray(found, int))
    for earliest, latest in transitions:
        free = np.delete(free, np.flatnonzero((free >= earliest - 1) & (free <= latest + 1))[:1])
    matched = len(found) - len(free)
    return tuple(matched / len(x) if len(x) else 1.0 for x in (found, transitions))


def jaccard(mask: np.ndarray, truth: np.ndarray) -> float:
    union = np.count_nonzero(mask | truth)
    return np.count_nonzero(mask & truth) / union if union else 1.0


def mean_jaccard(masks: np.ndarray, truths: np.ndarray) -> float:
    """DAVIS's J of one clip, which leaves out the first and the last frame."""
    return float(np.mean(list(map(jaccard, masks[1:-1], truths[1:-1]))))


def achievable_overlap(labels: np.ndarray, mask: np.ndarray) -> float:
    """The IoU with an object when each id, for a whole clip, goes with most of its pixels."""
    votes = np.bincount(labels.ravel(), np.where(mask.ravel(), 1, -1))
    return jaccard((votes > 0)[labels], mask)
