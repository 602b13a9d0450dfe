"""Fits the weights of `video --follow`: python -m benchmarks.tune_follow DATA.

It rewrites segtool/fitted/follow.json, and prints the cross-validated J. Only the weights with the
network are fitted. Without it, a fit to single steps ignores how errors feed back, and follows
held-out clips worse than the neutral weights do: J 0.70 against 0.73.
"""

from __future__ import annotations

import hashlib
import math
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.common import write_constants
from segtool.io.images import read_image
from segtool.io.labels import read_labels
from segtool.measure.scores.masks import contour_accuracy, region_similarity
from segtool.parallel import using_threads
from segtool.tasks.video.follow import patch_extractor
from segtool.temporal.follow.constants import FOLLOWING
from segtool.temporal.follow.evidence import Evidence
from segtool.temporal.follow.follower import Followers
from segtool.temporal.follow.observation import PatchExtractor

_PIXEL_STRIDE, _RIDGE = 83, 1e-4
_NETWORK_FRAMES = 30  # of each clip give examples, since the network is slow

_UNIT_CUES = (
    "bias",
    "propagated mask",
    "flow consistency",
    "distance",
    "motion contrast",
    "common motion",
)
_LOG_DENSITY_CUES = ("marked colour", "marked place", "recent place", "object density")
_NETWORK_CUES = (
    "marked patches",
    "marked patches by leaf",
    "ridge regression",
    "ridge regression by leaf",
)


def neutral_weights(with_network: bool) -> dict[str, float]:
    """Weigh every cue equally, after scaling the log densities by their bound to about ±1."""
    return (
        dict.fromkeys(_UNIT_CUES, 1.0)
        | dict.fromkeys(_LOG_DENSITY_CUES, round(-1 / math.log(FOLLOWING.density_floor), 3))
        | dict.fromkeys(_NETWORK_CUES * with_network, 1.0)
    )


def clips_in(data: Path) -> list[Path]:
    return sorted(path for path in (data / "davis").iterdir() if path.is_dir())


def load(clip: Path, count: int | None = None) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Read the first `count` frames of a clip, or all, and their true masks."""
    frames, masks = (sorted((clip / folder).iterdir())[:count] for folder in ("frames", "masks"))
    return [read_image(x).array for x in frames], [read_labels(x)[0] > 0 for x in masks]


def scores(masks: Sequence[np.ndarray], truths: Sequence[np.ndarray]) -> np.ndarray:
    """Compute a clip's J and F, without its first and last frames, as DAVIS does."""
    pairs = list(zip(masks, truths, strict=True))[1:-1]
    return np.mean([(region_similarity(*x), contour_accuracy(*x)) for x in pairs], axis=0)


def evaluate(
    clip: Path, network: PatchExtractor | None, weights: Mapping[str, float]
) -> np.ndarray:
    """Follow a whole clip from its first mask, and give J and F."""
    frames, truths = load(clip)
    followers = Followers(network, weights)
    followers.mark(frames[0], truths[0].astype(np.int32))
    return scores([truths[0], *(followers.follow(frame) > 0 for frame in frames[1:])], truths)


def collect_examples(clip: Path, network: PatchExtractor | None) -> np.ndarray:
    """Sample rows of a pixel's cues, its truth and its weight.

    The cues depend on the earlier masks, so they need a follower. It has the neutral weights, so
    a clip's examples owe nothing to any other clip or to an earlier fit.
    """
    frames, truths = load(clip, _NETWORK_FRAMES if network else None)
    weights, examples = neutral_weights(network is not None), []
    followers = Followers(network, weights)
    followers.mark(frames[0], truths[0].astype(np.int32))
    for number, (frame, truth) in enumerate(zip(frames[1:], truths[1:], strict=True)):
        mask = followers.follow(frame) > 0
        if mask.any() and (evidence := followers.objects[1].evidence):
            # Each clip counts the same, and each error as much as it lowers J.
            share = 1 / np.count_nonzero(mask | truth) / len(frames)
            examples.append(_sample_pixels(evidence, list(weights), truth, share, number))
    return np.concatenate(examples)


def _sample_pixels(
    evidence: Evidence, names: list[str], truth: np.ndarray, share: float, start: int
) -> np.ndarray:
    observation, of_leaves, of_pixels = evidence
    crop, graph = observation.crop, observation.graph
    at = np.arange(start % _PIXEL_STRIDE, math.prod(crop.shape), _PIXEL_STRIDE)
    leaves = graph.paint(np.arange(graph.count)).take(at)
    cues = [of_leaves[x][leaves] if x in of_leaves else of_pixels[x].take(at) for x in names]
    true = crop.extract(truth.astype(np.float32)).take(at)
    return np.column_stack([*cues, true, np.full(len(at), share * crop.spacing.prod())])


def fit(examples: Sequence[np.ndarray], names: Sequence[str]) -> dict[str, float]:
    """Fit a logistic regression. Weights are non-negative, or the masks would oscillate."""
    *cues, truth, shares = np.concatenate(examples).T
    cues, shares = np.array(cues), shares / shares.sum()

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        logits = weights @ cues
        value = shares @ (np.logaddexp(0, logits) - truth * logits) + _RIDGE * weights @ weights
        return value, cues @ (shares * (expit(logits) - truth)) + 2 * _RIDGE * weights

    bounds = [(None if name == "bias" else 0, None) for name in names]
    best = minimize(loss, np.zeros(len(names)), jac=True, bounds=bounds, tol=1e-10).x
    return dict(zip(names, best.round(2).tolist(), strict=True))


def cached(network: PatchExtractor) -> PatchExtractor:
    """Keep each crop's features, about 1 MB, since both passes over a clip share many crops."""
    known: dict[bytes, np.ndarray] = {}

    def features(picture: np.ndarray) -> np.ndarray:
        if (key := hashlib.sha1(picture).digest()) not in known:
            known[key] = network(picture)
        return known[key]

    return features


def cross_validate(data: Path, features: str = "labxy") -> tuple[np.ndarray, dict[str, float]]:
    """Give each clip's J and F with weights fitted on the other clips, and the weights from all."""
    clips, network = clips_in(data), patch_extractor(features)
    network = cached(network) if network else None
    names = list(neutral_weights(network is not None))
    with using_threads(1):
        examples = [collect_examples(clip, network) for clip in clips]
        held_out = [
            evaluate(clip, network, fit(examples[:at] + examples[at + 1 :], names))
            for at, clip in enumerate(clips)
        ]
        return np.array(held_out), fit(examples, names)


if __name__ == "__main__":
    each, weights = cross_validate(Path(sys.argv[1]), "dinov2")
    print(f"J of each clip, held out: {each[:, 0].round(3)}, mean {each[:, 0].mean():.3f}")
    write_constants("follow", {"weights": neutral_weights(False), "network_weights": weights})
