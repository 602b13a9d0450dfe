"""Fits the model of `segtool select`: python -m benchmarks.tune_select DATA [dinov2].

Each object gives several simulated prompts. The rounds are fitted in turn, each on the cues that
the earlier ones give. Regions and pixels are drawn in proportion to their effect on the IoU.
The run also fits a model without each fold, for the benchmark. It takes about 7 GB of memory.
"""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import cv2
import numpy as np
from sklearn.linear_model import Ridge

from benchmarks.objects import (
    CACHE,
    FOLDS,
    CachedNetwork,
    Example,
    depth,
    loosened,
    scored,
    unscored,
)
from segtool.features.descent import Schedule, averaged, fit_perceptron, logistic
from segtool.features.perceptron import Perceptron
from segtool.fitted import FOLDER
from segtool.parallel import using_threads
from segtool.segmentation.selection.affinities import Affinities
from segtool.segmentation.selection.borders import border_cues
from segtool.segmentation.selection.evidence import PromptEvidence
from segtool.segmentation.selection.model import SelectionModel, model_name, rounds
from segtool.segmentation.selection.prompts import NO_PIXELS, Prompt
from segtool.segmentation.selection.view import CropView

KINDS = ("box", "marks", "subject")
REGIONS_A_CASE = {"box": 130, "marks": 130, "subject": 300}
PIXELS_A_CASE = 500
# BSDS segments are often parts or patches of ground, which users seldom want.
SOURCE_WEIGHTS = {"coco": 2, "grabcut": 2, "davis": 0.7, "plain": 0.9, "bsds": 1, "part": 0.5}
HIDDEN, BORDER_HIDDEN = (48, 24), (24, 12)
MEMBERS = 3  # perceptrons of different seeds, averaged in each round
SCHEDULE = Schedule(steps=5000, rate=5e-3, decay=2e-4)
PRIOR_RIDGE, NOISE = 0.004, 0.15
# Subjects are few, and with little noise their model ignores the network's prior for weaker cues.
NETWORK_SUBJECT_NOISE = 0.7


@dataclass
class Scene:
    """A view of an example, with the prompts of one kind."""

    example: Example
    affinities: Affinities
    truth: np.ndarray
    """The object's share of each working pixel."""
    shares: np.ndarray
    """Its share of each region."""
    prompts: list[Prompt]
    evidence: list[PromptEvidence]

    @property
    def view(self) -> CropView:
        return self.affinities.view

    @cached_property
    def first_cues(self) -> list[np.ndarray]:
        """The same for every fit."""
        return [each.cues(self.affinities, each.first_guess) for each in self.evidence]

    @property
    def weight(self) -> float:
        is_part = self.example.source == "bsds" and not self.example.is_subject
        return SOURCE_WEIGHTS["part" if is_part else self.example.source]

    def draw(self, importance: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
        """Draw indices by systematic sampling."""
        ends = importance.cumsum()
        count = round(count * self.weight)
        return ends.searchsorted((np.arange(count) + random.random()) / count * ends[-1])


def scenes_of(
    examples: Sequence[Example], kind: str, network: CachedNetwork | None
) -> Iterator[Scene]:
    for seed, example in enumerate(examples):
        clicked = kind == "marks" and example.fold is not None
        if kind == "box" or example.is_subject or clicked:
            crop = Prompt(example.box if kind == "box" else None).crop(example.truth.shape)
            view = CropView(example.picture, crop, network)
            truth = np.where(example.truth > 1, 0.5, example.truth)[crop.slices].astype(np.float32)
            truth = view.resized(truth).clip(0, 1)
            prompts = simulated_prompts(example, view, truth, kind, np.random.default_rng(seed))
            affinities = Affinities(view)
            evidence = [PromptEvidence(affinities, prompt) for prompt in prompts]
            yield Scene(
                example, affinities, truth, view.graph.pool_means(truth)[0], prompts, evidence
            )


def simulated_prompts(
    example: Example, view: CropView, truth: np.ndarray, kind: str, random: np.random.Generator
) -> list[Prompt]:
    """Simulate tight and loose boxes, a first click, corrections, and strokes."""
    if kind == "subject":
        return [Prompt()]
    inside = truth >= truth.max() / 2
    on, off = depth(inside), depth(~inside)
    size = inside.sum() ** 0.5

    def drawn(odds: np.ndarray, count: int) -> np.ndarray:
        ends = odds.cumsum(dtype=float)
        places = np.unravel_index(ends.searchsorted(random.random(count) * ends[-1]), odds.shape)
        return np.column_stack(places) if ends[-1] else NO_PIXELS

    def stroke(depths: np.ndarray, odds: np.ndarray, count: int) -> np.ndarray:
        canvas = np.zeros(depths.shape, np.uint8)
        for start in drawn(odds, count):
            step = random.normal(0, size * random.uniform(0.1, 0.5), 2)
            cv2.polylines(
                canvas, [np.int32([start - step, start + step])[:, ::-1].copy()], False, 1
            )
        return np.argwhere(canvas & (depths > min(4, depths.max() / 2)))

    def full(places: np.ndarray) -> np.ndarray:
        return ((places + 0.5) / view.shape * view.crop.shape).astype(int) + view.crop[:2]

    def clicks(most: int) -> tuple[np.ndarray, np.ndarray]:
        more, count = random.integers(0, most + 1, 2)
        ons = np.vstack([drawn(on**4, 1), drawn(np.minimum(on, 3) / (on + 3), more)])
        return full(ons), full(drawn(np.minimum(off, 3) * np.exp(-off / (0.2 * size + 2)), count))

    if kind == "box":
        box, shape = example.box, example.truth.shape
        loose, near = (loosened(box, shape, random, random.uniform(0, by)) for by in (0.14, 0.06))
        return [Prompt(box), Prompt(loose), Prompt(near, *clicks(random.choice([0, 2, 6])))]
    around = np.minimum(off, 0.3 * size) * np.exp(-off / size)
    strokes = [
        Prompt(
            None,
            full(np.vstack([drawn(on**4, 1), stroke(on, on**2, random.integers(1, 4))])),
            full(stroke(off, around, random.integers(2, 6))),
        )
        for _ in range(2)
    ]
    return [*(Prompt(None, *clicks(most)) for most in (0, 2, 7)), *strokes]


def fit_rows(
    rows: list[np.ndarray], hidden: tuple[int, ...], noise: float, seed: int = 0
) -> Perceptron:
    """Fit to rows of cues and a probability. Noise, in standard deviations, curbs overfitting."""
    table, random = np.concatenate(rows, dtype=np.float32).T, np.random.default_rng(seed)
    cues = table[:-1]
    cues += noise * cues.std(axis=1, keepdims=True) * random.standard_normal(cues.T.shape, "f4").T
    return fit_perceptron(hidden, cues, table[-1:], SCHEDULE, random, link=logistic)


def fit_prior(scenes: Sequence[Scene]) -> Perceptron:
    """Regress the object's share of a region on the network's features."""
    random, features, shares = np.random.default_rng(0), [], []
    for scene in (x for x in scenes if x.example.source != "plain"):
        at = scene.draw(scene.view.areas, 100, random)
        features.append(scene.view.features[at])
        shares.append(scene.shares[at])
    penalty = PRIOR_RIDGE * sum(map(len, shares))
    ridge = Ridge(penalty).fit(np.concatenate(features), np.concatenate(shares))
    return Perceptron((np.append(ridge.coef_, ridge.intercept_)[None].astype(np.float32),))


class Fit:
    """The fitting of one model, which may leave a fold out."""

    def __init__(self, left_out: int | None) -> None:
        self.perceptrons: dict[str, Perceptron] = {}
        self.model, self._left_out = SelectionModel(self.perceptrons), left_out
        self._random = np.random.default_rng(0)
        self._chances: dict[PromptEvidence, np.ndarray] = {}
        self._cues: dict[PromptEvidence, np.ndarray] = {}
        self._rows: list[np.ndarray] = []
        self._pixels: list[np.ndarray] = []

    def uses(self, scene: Scene) -> bool:
        return scene.example.fold is None or scene.example.fold != self._left_out

    def collect(self, scene: Scene, kind: str) -> None:
        """Compute a scene's cues for the next round, and sample its regions."""
        for evidence, cues in zip(scene.evidence, scene.first_cues, strict=True):
            chances = self._chances.get(evidence, evidence.first_guess)
            if evidence in self._chances:
                cues = evidence.cues(scene.affinities, chances)
            self._cues[evidence] = cues = self.model.with_prior(cues, scene.view, kind)
            importance = scene.view.areas * (evidence.within > 0)
            if kind == "marks":  # a small object must not drown in its background
                importance *= 0.15 + np.maximum(scene.shares, chances)
            at = scene.draw(importance, REGIONS_A_CASE[kind], self._random)
            self._rows.append(np.c_[cues.T[at], scene.shares[at]].astype(np.float32))

    def finish_round(self, name: str, noise: float) -> None:
        members = [fit_rows(self._rows, HIDDEN, noise, seed) for seed in range(MEMBERS)]
        self.perceptrons[name] = perceptron = averaged(members)
        self._chances = {x: x.obeying(logistic(perceptron(c)[0])) for x, c in self._cues.items()}
        self._rows, self._cues = [], {}

    def collect_pixels(self, scene: Scene) -> None:
        which = self._random.integers(len(scene.prompts))
        chances = self._chances[scene.evidence[which]]
        _, at, cues = border_cues(scene.view, scene.prompts[which], chances)
        if len(at):
            drawn = scene.draw(np.ones(len(at)), PIXELS_A_CASE, self._random)
            self._pixels.append(np.c_[cues.T[drawn], scene.truth.take(at[drawn])])

    def finish_borders(self) -> None:
        self.perceptrons["border"] = fit_rows(self._pixels, BORDER_HIDDEN, 0)


def fit_kind(fits: Sequence[Fit], scenes: Sequence[Scene], kind: str) -> None:
    """Fit the rounds of one kind of prompt. The fits share each scene's affinities."""
    with_network = scenes[0].view.features is not None
    noise = NETWORK_SUBJECT_NOISE if with_network and kind == "subject" else NOISE
    if with_network:
        for fit in fits:
            fit.perceptrons[f"{kind}-prior"] = fit_prior(list(filter(fit.uses, scenes)))
    for step in range(rounds(kind, scenes[0].view)):
        for scene in scenes:
            for fit in (x for x in fits if x.uses(scene)):
                fit.collect(scene, kind)
        for fit in fits:
            fit.finish_round(f"{kind}-{step}", noise)
    if kind == "box":
        for fit in fits:
            for scene in filter(fit.uses, scenes):
                if scene.example.is_subject or scene.example.fold is not None:
                    fit.collect_pixels(scene)
            fit.finish_borders()


def fit_models(
    data: Path, network: CachedNetwork | None, left_out: Sequence[int | None]
) -> list[SelectionModel]:
    """Fit a model without each of these folds."""
    examples, more = [*scored(data, "coco"), *scored(data, "grabcut")], unscored(data)
    fits = list(map(Fit, left_out))
    with using_threads(1):
        for kind in KINDS:
            # The network's scenes take twice the time and memory, so half of these must do.
            step = 2 if network and kind != "subject" else 1
            fit_kind(fits, list(scenes_of(examples + more[::step], kind, network)), kind)
            print(f"fitted the rounds for {kind}", file=sys.stderr)
    return [fit.model for fit in fits]


def held_out_models(data: Path, network: CachedNetwork | None) -> list[SelectionModel]:
    """Give a model for each fold that has not seen it: those of the last fit, if they are kept."""
    paths = _fold_files(network)
    if all(path.exists() for path in paths):
        return [SelectionModel.from_arrays(np.load(path)) for path in paths]
    return fit_models(data, network, FOLDS)


def _fold_files(network: CachedNetwork | None) -> list[Path]:
    digest = hashlib.sha1((FOLDER / model_name(network is not None)).read_bytes()).hexdigest()
    return [CACHE / f"{digest}-{fold}.npz" for fold in FOLDS]


if __name__ == "__main__":
    network = CachedNetwork() if sys.argv[2:] else None
    model, *others = fit_models(Path(sys.argv[1]), network, [None, *FOLDS])
    np.savez_compressed(FOLDER / model_name(network is not None), **model.arrays())
    CACHE.mkdir(exist_ok=True)
    for path, other in zip(_fold_files(network), others, strict=True):
        np.savez(path, **other.arrays())
