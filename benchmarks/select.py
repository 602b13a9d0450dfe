"""`segtool select` beside OpenCV's GrabCut. No model has seen the objects it is scored on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from PIL import Image
from scipy.stats import spearmanr

import segtool
from benchmarks.common import best_time, table
from benchmarks.composites import Composite, composites
from benchmarks.objects import CachedNetwork, Example, loosened, next_click, scored
from benchmarks.tune_select import held_out_models
from segtool.parallel import using_threads
from segtool.segmentation.matting import soft_cutout
from segtool.segmentation.selection.prompts import Prompt
from segtool.segmentation.selection.selector import Selector

SOURCES = ("coco", "grabcut")
MOST_CLICKS, GOOD_IOU = 20, 0.9
_COMPOSITES, _DOUBTFUL_SHARE = 50, 0.2


def prompts_of(data: Path, example: Example, seed: int) -> dict[str, Prompt]:
    loose = loosened(example.box, example.truth.shape, np.random.default_rng(seed), 0.1)
    prompts = {
        "tight box": Prompt(example.box),
        "box, sides up to 10% off": Prompt(loose),
        "one click": Prompt(None, next_click(example, np.zeros(example.truth.shape, bool))[0]),
    }
    if example.source == "grabcut":
        strokes = np.array(Image.open(data / "objects/grabcut/strokes" / f"{example.name}.png"))
        prompts["strokes"] = Prompt(None, np.argwhere(strokes == 1), np.argwhere(strokes == 2))
        prompts["no prompt"] = Prompt()
    return prompts


def grabcut(picture: np.ndarray, prompt: Prompt) -> np.ndarray:
    """Run five iterations on the whole picture, as OpenCV's tutorial does."""
    states = np.full(picture.shape[:2], cv2.GC_BGD if prompt.box else cv2.GC_PR_BGD, np.uint8)
    if prompt.box:
        states[prompt.box.slices] = cv2.GC_PR_FGD
        if states.all():  # it needs some background
            states[[0, -1]] = states[:, [0, -1]] = cv2.GC_BGD
    states[*prompt.inside.T], states[*prompt.outside.T] = cv2.GC_FGD, cv2.GC_BGD
    cv2.setRNGSeed(0)
    cv2.grabCut(picture, states, None, None, None, 5, cv2.GC_INIT_WITH_MASK)
    return states & 1 > 0


def selectors(
    data: Path, with_network: bool, sources: Sequence[str] = SOURCES
) -> Iterator[tuple[Example, Selector]]:
    network = CachedNetwork() if with_network else None
    models = held_out_models(data, network)
    with using_threads(1):
        for example in (x for source in sources for x in scored(data, source)):
            yield example, Selector(example.picture, network, models[example.fold])


def scores(data: Path, with_network: bool) -> dict[tuple[str, str], np.ndarray]:
    """List rows of IoU, confidence and fold for each set and kind of prompt."""
    found = defaultdict(list)
    for seed, (example, selector) in enumerate(selectors(data, with_network)):
        for name, prompt in prompts_of(data, example, seed).items():
            result = selector.select(prompt)
            iou = example.iou(result.whole(example.truth.shape))
            found[example.source, name].append((iou, result.confidence, example.fold))
    return {key: np.array(rows) for key, rows in found.items()}


def peer_scores(data: Path) -> dict[tuple[str, str], float]:
    found = defaultdict(list)
    for seed, example in enumerate(x for source in SOURCES for x in scored(data, source)):
        for name, prompt in prompts_of(data, example, seed).items():
            if name in ("tight box", "strokes"):
                found[example.source, name].append(example.iou(grabcut(example.picture, prompt)))
    return {key: float(np.mean(each)) for key, each in found.items()}


def quality(data: Path) -> str:
    return quality_table(peer_scores(data), scores(data, False), scores(data, True))


def quality_table(peer: dict, plain: dict, network: dict) -> str:
    def mean(rows: np.ndarray) -> str:
        return f"{rows[:, 0].mean():.3f} ({rows[rows[:, 2] == 1, 0].mean():.3f})"

    def ranking(rows: np.ndarray) -> str:
        ious = rows[np.argsort(rows[:, 1]), 0]
        doubtful, rest = np.split(ious, [round(_DOUBTFUL_SHARE * len(ious))])
        correlation = spearmanr(*rows.T[:2])[0]
        return f"{correlation:.2f}, {doubtful.mean():.2f} and {rest.mean():.2f}"

    rows = [[f"`{x[0]}`, {x[1]}", peer.get(x, ""), mean(plain[x]), mean(network[x])] for x in plain]
    boxes = (found["coco", "tight box"] for found in (plain, network))
    return (
        f"{table(['IoU', 'GrabCut', 'segtool', 'With dinov2'], rows)}\n\n"
        "On `coco`'s tight boxes, the rank correlation of `confidence` with IoU, the IoU of the "
        "least\nconfident fifth, and that of the rest are {}; with dinov2, {}.".format(
            *map(ranking, boxes)
        )
    )


def clicks_needed(example: Example, selector: Selector, prompt: Prompt) -> int:
    """Count the clicks on the worst error until the IoU is good, or give one more than the most."""
    mask = np.zeros(example.truth.shape, bool)
    for count in range(MOST_CLICKS + 1):
        if count or prompt.box:
            mask = selector.select(prompt).whole(mask.shape)
        if example.iou(mask) >= GOOD_IOU:
            return count
        click, is_inside = next_click(example, mask)
        side = "inside" if is_inside else "outside"
        prompt = prompt._replace(**{side: np.vstack([getattr(prompt, side), click])})
    return MOST_CLICKS + 1


def clicks(data: Path) -> str:
    cells = defaultdict(list)
    for with_network in (False, True):
        counts = defaultdict(list)
        for example, selector in selectors(data, with_network, ["grabcut"]):
            starts = {"after a tight box": Prompt(example.box), "clicks alone": Prompt()}
            for name, prompt in starts.items():
                counts[f"`grabcut`, {name}"].append(clicks_needed(example, selector, prompt))
        for name, each in counts.items():
            failed = np.mean(np.array(each) > MOST_CLICKS)
            cells[name].append(f"{np.minimum(each, MOST_CLICKS).mean():.1f} ({failed:.0%})")
    return table(
        ["Clicks for IoU 0.9", "segtool", "With dinov2"], ([x, *y] for x, y in cells.items())
    )


def _guided(each: Composite) -> np.ndarray:
    """Feather the mask by the colour guided filter (He et al. 2010)."""
    guide, mask = each.picture / 255, each.mask.astype(float)
    mean = partial(cv2.blur, ksize=(9, 9))
    colours, share = mean(guide), mean(mask)
    products = np.stack([mean(guide * guide[..., [n]]) for n in range(3)], axis=2)
    covariance = products - colours[..., None] * colours[..., None, :] + 1e-4 * np.eye(3)
    cross = mean(guide * mask[..., None]) - colours * share[..., None]
    slopes = np.linalg.solve(covariance, cross[..., None])[..., 0]
    alpha = (mean(slopes) * guide).sum(axis=2) + mean(share - (slopes * colours).sum(axis=2))
    return np.dstack([each.picture, 255 * alpha.clip(0, 1)])


EDGES: dict[str, Callable[[Composite], np.ndarray]] = {
    "The hard mask": lambda x: np.dstack([x.picture, 255 * x.mask]),
    "Blurred by 1 pixel": lambda x: np.dstack(
        [x.picture, cv2.GaussianBlur(255.0 * x.mask, (0, 0), 1)]
    ),
    "Guided filter": _guided,
    "segtool": lambda x: soft_cutout(x.picture, x.mask),
}


def edges(data: Path) -> str:
    errors = defaultdict(list)
    for each in composites(scored(data, "grabcut"), scored(data, "coco"), _COMPOSITES):
        length = np.count_nonzero(cv2.Canny(each.mask.view(np.uint8) * np.uint8(255), 1, 1))
        for name, method in EDGES.items():
            rgba = method(each) / 255
            alpha_error = rgba[..., 3:] - each.alpha[..., None]
            on_black = rgba[..., :3] * rgba[..., 3:] - each.colours / 255 * each.alpha[..., None]
            seen = (abs(on_black) + abs(on_black - alpha_error)).mean(axis=2) / 2
            near = cv2.blur(each.alpha, (25, 25)) < 0.999  # JPEG's errors inside are not the edge's
            errors[name, each.is_furry].append(
                [abs(alpha_error).sum(), seen[near].sum()] / np.float64(length)
            )
    rows = [
        [
            name,
            *(f"{x:.2f}" for furry in (False, True) for x in np.mean(errors[name, furry], axis=0)),
        ]
        for name in EDGES
    ]
    return table(["Error", "Alpha, smooth", "Colour, smooth", "Alpha, fur", "Colour, fur"], rows)


def speed(data: Path) -> str:
    def ours(example: Example, **flags: str) -> segtool.Selection:
        top, left = example.box[:2]
        return segtool.select(example.picture, box=(left, top, *example.box.shape[::-1]), **flags)

    examples = scored(data, "coco")[::15] + scored(data, "grabcut")[::6]
    methods: dict[str, Callable[[Example], object]] = {
        "GrabCut": lambda x: grabcut(x.picture, Prompt(x.box)),
        "segtool": ours,
        "With the cut-out's soft edge": lambda x: ours(x).cutout(),
        "With dinov2": partial(ours, features="dinov2"),
    }
    ours(examples[0], features="dinov2").cutout()  # imports are not timed
    times = [[best_time(partial(f, x), 1) for f in methods.values()] for x in examples]
    means = np.mean(times, axis=0)
    rows = [[name, x, f"{means[0] / x:.1f}×"] for name, x in zip(methods, means, strict=True)]
    return table(["An object from its box", "Seconds", "Faster than GrabCut"], rows)
