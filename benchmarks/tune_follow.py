"""Fits the weights of `video --follow`: python -m benchmarks.tune_follow DATA [dinov2]."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from segtool.io.images import read_image
from segtool.io.labels import read_labels
from segtool.measure.scores.masks import contour_accuracy, region_similarity
from segtool.parallel import using_threads
from segtool.tasks.video.follow import patch_features
from segtool.temporal.follow.evidence import NETWORK_WEIGHTS, WEIGHTS
from segtool.temporal.follow.follower import Follower, Followers, Network

_EVERY_PIXEL, _RIDGE = 83, 1e-4
# A cue depends on the masks before it, so examples come from a follower with these rough weights.
_START = dict(
    zip(WEIGHTS, (1.1, 2.55, 0.79, 0.55, 1.88, 0.81, 0.27, 0.31, 0.05, 0.23), strict=True)
)
_NETWORK_START = dict(
    zip(
        NETWORK_WEIGHTS,
        (0.48, 2.75, 0.0, 0.23, 0.49, 0.0, 0.23, 0.0, 0.13, 0.0, 0.98, 1.26, 0.75, 0.52),
        strict=True,
    )
)


def clips_in(data: Path) -> list[Path]:
    return sorted(path for path in (data / "davis").iterdir() if path.is_dir())


def load(clip: Path) -> tuple[list[np.ndarray], list[np.ndarray]]:
    frames = [read_image(path).array for path in sorted((clip / "frames").iterdir())]
    return frames, [read_labels(path)[0] > 0 for path in sorted((clip / "masks").iterdir())]


def scores(masks: Sequence[np.ndarray], truths: Sequence[np.ndarray]) -> np.ndarray:
    """J and F of a clip."""
    pairs = list(zip(masks, truths, strict=True))[1:-1]
    return np.mean([(region_similarity(*x), contour_accuracy(*x)) for x in pairs], axis=0)


def follow(
    clip: Path, network: Network | None, weights: Mapping[str, float]
) -> tuple[np.ndarray, np.ndarray]:
    """A clip's scores, and examples: rows of a pixel's cues, its truth and its weight."""
    frames, truths = load(clip)
    followers, masks, examples = Followers(network, weights), [truths[0]], []
    followers.mark(frames[0], truths[0].astype(np.int32))
    for number, (frame, truth) in enumerate(zip(frames[1:], truths[1:], strict=True)):
        masks.append(followers.follow(frame) > 0)
        if masks[-1].any():
            # Each clip counts the same, and each error as much as it lowers J.
            share = 1 / np.count_nonzero(masks[-1] | truth) / len(frames)
            examples.append(_examples(followers.objects[1], list(weights), truth, share, number))
    return scores(masks, truths), np.concatenate(examples)


def _examples(
    follower: Follower, names: list[str], truth: np.ndarray, share: float, start: int
) -> np.ndarray:
    seen, of_leaves, of_pixels = follower.evidence
    at = np.arange(start % _EVERY_PIXEL, seen.leaves.size, _EVERY_PIXEL)
    leaves = seen.leaves.take(at) - 1
    cues = [of_leaves[x][leaves] if x in of_leaves else of_pixels[x].take(at) for x in names]
    true = seen.window.crop(truth.astype(np.float32)).take(at)
    return np.column_stack([*cues, true, np.full(len(at), share * seen.window.spacing.prod())])


def fit(examples: Sequence[np.ndarray], names: Sequence[str]) -> dict[str, float]:
    """Logistic regression. No cue may count against its meaning, or the masks would oscillate."""
    *cues, truth, shares = np.concatenate(examples).T
    cues, shares = np.array(cues), shares / shares.sum()

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        logits = weights @ cues
        value = shares @ (np.logaddexp(0, logits) - truth * logits) + _RIDGE * weights @ weights
        return value, cues @ (shares * (expit(logits) - truth)) + 2 * _RIDGE * weights

    bounds = [(None if name == "bias" else 0, None) for name in names]
    best = minimize(loss, np.zeros(len(names)), jac=True, bounds=bounds, tol=1e-10).x
    return dict(zip(names, best.round(2).tolist(), strict=True))


def remembering(network: Network) -> Network:
    """Both passes over a clip mostly look at the same windows. They take about 1 MB each."""
    known: dict[bytes, np.ndarray] = {}

    def features(picture: np.ndarray) -> np.ndarray:
        if (key := hashlib.sha1(picture).digest()) not in known:
            known[key] = network(picture)
        return known[key]

    return features


def cross_validate(data: Path, pretrained: bool) -> tuple[np.ndarray, dict[str, float]]:
    """Each clip's J and F with weights fitted on the other clips, and the weights from all."""
    clips, start = clips_in(data), _NETWORK_START if pretrained else _START
    network = remembering(patch_features()) if pretrained else None
    with using_threads(1):
        examples = [follow(clip, network, start)[1] for clip in clips]
        held_out = [
            follow(clip, network, fit(examples[:at] + examples[at + 1 :], list(start)))[0]
            for at, clip in enumerate(clips)
        ]
    return np.array(held_out), fit(examples, list(start))


if __name__ == "__main__":
    each, weights = cross_validate(Path(sys.argv[1]), sys.argv[2:] == ["dinov2"])
    print(f"J of each clip, held out: {each[:, 0].round(3)}, mean {each[:, 0].mean():.3f}")
    print(weights)
