"""`video --follow` on DAVIS, beside optical-flow warping with GrabCut. `tune` fits its weights."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.common import SEGTOOL, best_time, run_command, table
from segtool.features.scores.masks import contour_accuracy, region_similarity
from segtool.io.images import read_image
from segtool.io.labels import read_labels
from segtool.parallel import using_threads
from segtool.tasks.video.follow import patch_features
from segtool.temporal.follow.evidence import NETWORK_WEIGHTS, WEIGHTS
from segtool.temporal.follow.follower import Follower, Followers, Network
from segtool.temporal.motion import warped

# The cues, their constants and the weights were chosen on these clips alone.
TUNING = ("bmx-trees", "breakdance", "car-shadow", "dog", "drift-straight")
_EVERY_PIXEL, _RIDGE = 83, 1e-4

Examples = list[np.ndarray]
"""Rows of a pixel's cues, its truth and its weight, as an array for each frame."""


def load(clip: Path) -> tuple[list[np.ndarray], list[np.ndarray]]:
    frames = [read_image(path).array for path in sorted((clip / "frames").iterdir())]
    return frames, [read_labels(path)[0] > 0 for path in sorted((clip / "masks").iterdir())]


def scores(masks: Sequence[np.ndarray], truths: Sequence[np.ndarray]) -> np.ndarray:
    """J and F of a clip."""
    pairs = list(zip(masks, truths, strict=True))[1:-1]
    return np.mean([(region_similarity(*x), contour_accuracy(*x)) for x in pairs], axis=0)


def ours(
    clip: Path, network: Network | None, weights: Mapping[str, float], examples: Examples
) -> np.ndarray:
    """A clip's scores. What the follower saw on its way is added to `examples`."""
    frames, truths = load(clip)
    followers, masks = Followers(network, weights), [truths[0]]
    followers.mark(frames[0], truths[0].astype(np.int32))
    for number, (frame, truth) in enumerate(zip(frames[1:], truths[1:], strict=True)):
        masks.append(followers.follow(frame) > 0)
        if masks[-1].any():
            # Each clip counts the same, and each error as much as it lowers J.
            share = 1 / np.count_nonzero(masks[-1] | truth) / len(frames)
            examples.append(_examples(followers.objects[1], list(weights), truth, share, number))
    return scores(masks, truths)


def _examples(
    follower: Follower, names: list[str], truth: np.ndarray, share: float, start: int
) -> np.ndarray:
    seen, of_leaves, of_pixels = follower.evidence
    at = np.arange(start % _EVERY_PIXEL, seen.leaves.size, _EVERY_PIXEL)
    leaves = seen.leaves.take(at) - 1
    cues = [of_leaves[x][leaves] if x in of_leaves else of_pixels[x].take(at) for x in names]
    true = seen.window.crop(truth.astype(np.float32)).take(at)
    return np.column_stack([*cues, true, np.full(len(at), share * seen.window.spacing.prod())])


def fit(examples: Examples, names: Sequence[str]) -> dict[str, float]:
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


def tune(data: Path, network: bool = False, rounds: int = 2) -> dict[str, float]:
    """Follow the tuning clips, refit on all that was seen so far, and repeat (DAgger)."""
    weights, examples = NETWORK_WEIGHTS if network else WEIGHTS, []
    features = patch_features() if network else None
    with using_threads(1):
        for _ in range(rounds):
            each = [ours(data / "davis" / name, features, weights, examples) for name in TUNING]
            weights = fit(examples, list(weights))
            print(np.round(each, 3).T.tolist(), "->", weights, flush=True)
    return weights


def cross_validated(clips: Sequence[Path], network: bool) -> dict[str, np.ndarray]:
    """The other clips with segtool's weights; then the tuning clips with weights from those."""
    weights, examples = NETWORK_WEIGHTS if network else WEIGHTS, []
    features = patch_features() if network else None
    found = {x.name: ours(x, features, weights, examples) for x in clips if x.name not in TUNING}
    weights = fit(examples, list(weights))
    return found | {x.name: ours(x, features, weights, []) for x in clips if x.name in TUNING}


def warp_and_grabcut(frames: Sequence[np.ndarray], mask: np.ndarray) -> Iterator[np.ndarray]:
    """At half size, warp the last mask along DIS flow, and let GrabCut redraw a band around it."""
    yield mask
    size, band = mask.shape[::-1], np.ones((11, 11), np.uint8)
    small = [cv2.resize(x, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA) for x in frames]
    mask = cv2.resize(mask.view(np.uint8), small[0].shape[1::-1])
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    cv2.setRNGSeed(0)
    for before, frame in pairwise(small):
        flow = search.calc(*(cv2.cvtColor(x, cv2.COLOR_RGB2GRAY) for x in (frame, before)), None)
        mask = warped(mask, flow)
        if 20 < mask.sum() < mask.size - 20:
            states = np.array([cv2.GC_BGD, cv2.GC_PR_BGD, cv2.GC_PR_FGD, cv2.GC_FGD], np.uint8)
            trimap = states[cv2.dilate(mask, band) + mask + cv2.erode(mask, band)]
            cv2.grabCut(frame, trimap, None, None, None, 1, cv2.GC_INIT_WITH_MASK)
            mask = trimap & 1
        yield cv2.resize(mask, size) > 0


def peer(clip: Path) -> np.ndarray:
    frames, truths = load(clip)
    return scores(list(warp_and_grabcut(frames, truths[0])), truths)


def quality(data: Path) -> str:
    clips = sorted(path for path in (data / "davis").iterdir() if path.is_dir())
    with using_threads(1):
        found = {
            "`--follow`": cross_validated(clips, False),
            "`--follow --features dinov2`": cross_validated(clips, True),
            "Flow and GrabCut": {clip.name: peer(clip) for clip in clips},
        }
    return report(found)


def report(found: Mapping[str, Mapping[str, np.ndarray]]) -> str:
    rows = [
        [
            method,
            *np.mean(list(each.values()), axis=0),
            np.mean([x[0] for name, x in each.items() if name not in TUNING]),
            min(x[0] for x in each.values()),
        ]
        for method, each in found.items()
    ]
    return f"""## Following an object

Ten whole DAVIS 2016 `val` clips, from the first frame's mask, in two folds of five. segtool's
weights come from {", ".join(TUNING)}, and are scored on the other five. Those five tuning clips
are scored with weights refitted on the others; the cues were designed on them, so only the third
column is wholly held out. The peer warps the last mask along DIS flow and redraws its border with
one round of GrabCut, at half size.

{table(["Method", "J", "F", "J, held-out five", "J, worst clip"], rows)}"""


def speed(data: Path) -> str:
    clip, rows = data / "davis" / "dog", []
    frames, truths = load(clip)
    with tempfile.TemporaryDirectory() as folder:
        command = [SEGTOOL, "video", clip / "frames", "--follow", clip / "masks" / "00000.png"]
        for flags, count in (([], len(frames)), (["--features", "dinov2"], 30)):
            seconds, peak = run_command([*command, *flags, "--end", count / 25, "-o", folder])
            rows.append([f"`{' '.join(['--follow', *flags])}`", f"{count / seconds:.1f}"])
            rows[-1].append(f"{peak / 1e6:.0f}")
    seconds = best_time(lambda: list(warp_and_grabcut(frames[:30], truths[0])), 1)
    rows.append(["Flow and GrabCut, without files", f"{30 / seconds:.1f}", ""])
    return table(["Whole command, `dog` (854×480)", "Frames a second", "Peak MB"], rows)
