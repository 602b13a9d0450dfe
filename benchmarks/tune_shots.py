"""Fit the shot detector's trees, and write segtool/fitted/shots.npz.

python -m benchmarks.tune_shots DATA
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.boosting import Examples, fit_trees, joined
from benchmarks.montage import Random
from benchmarks.shot_clips import FOLDS, Clip, assign_folds, labelled_videos, read_clip
from benchmarks.shot_edits import Editor
from segtool.temporal.shots.abrupt import cut_features
from segtool.temporal.shots.constants import SHOTS
from segtool.temporal.shots.distances import compare
from segtool.temporal.shots.gradual import gradual_features, stretch_features
from segtool.temporal.shots.model import ShotModel, Trees
from segtool.temporal.shots.scoring import probability, smoothed
from segtool.temporal.shots.thumbnails import on_grid
from segtool.temporal.shots.transitions import find_stretches

EDITS, UNEDITED, JUMPY, SPLIT, EXCERPTS = 300, 200, 70, 40, 110  # generated clips in each fold
GENERATED = 0.5  # their weight
PRIOR = 0.2  # gradual transitions are rarer in real videos than in generated ones
TREES = {"cut": 250, "gradual": 220, "wipe": 40, "stretch": 120}


class Described(NamedTuple):
    """A clip's examples, and what is needed to find its stretches later."""

    examples: dict[str, Examples]
    grid: Clip
    rows: np.ndarray
    weight: float


def describe(clip: Clip, weight: float, rng: Random) -> Described:
    """Few of the easy negatives are kept, with larger weights."""

    def sampled(rows: np.ndarray, labels: np.ndarray, chances: np.ndarray) -> Examples:
        kept = rng.random(len(rows)) < chances
        return Examples(rows[kept], labels[kept], weight / chances[kept] ** 0.5)

    compared = compare(clip.pictures, SHOTS.lags)
    steps, size = np.diff(clip.shots, prepend=clip.shots[0]), compared.main[0, :, 1]
    cuts = (steps > 0.4) & (np.diff(np.floor(clip.shots + 0.5), prepend=0) > 0)
    spike = size / (np.minimum(np.roll(size, 1), np.roll(size, -1)) + 0.02)
    chances = np.where(cuts, 1, (size * spike.clip(0.5, 4) ** 2 / 3).clip(0.015, 1))
    # The steps of a very quick transition are left out.
    chances[(steps > 0.22) & ~cuts] = chances[0] = 0
    found = {"cut": sampled(cut_features(compared, clip.times), cuts, chances)}

    places = on_grid(clip.times, SHOTS.step)
    grid, change = clip.take(places), np.convolve(size, np.ones(9))[4:][places]
    rows, quick = gradual_features(grid.pictures, grid.times), np.gradient(grid.shots) > 0.15
    chances = np.where(grid.mixed, np.where(quick, 1, 0.5), (change / 2.5).clip(0.08, 0.4))
    found["gradual"] = sampled(rows, grid.mixed, chances)
    found["wipe"] = sampled(rows, grid.wipes == 1, 0.5 * (grid.wipes >= 0))
    return Described(found, grid, rows, weight)


def describe_fold(data: Path, clips: dict[Path, Clip], fold: int) -> list[Described]:
    """One fold's videos as they are, varied, and edited anew with a share of the photos."""
    rng = np.random.default_rng(fold)
    photos = sorted(x for x in (data / "bsds500").rglob("*.jpg") if "train" in x.parts)
    # The few full-size videos count several times.
    often = [x for path, x in clips.items() for _ in range(1 if path.parent.name == "shots" else 3)]
    editor = Editor(often, photos[fold::FOLDS], rng)

    def generated() -> Iterator[Clip]:
        yield from (editor.excerpt(editor.edit(), editor.span(120, 400)) for _ in range(EDITS))
        yield from (editor.unedited() for _ in range(UNEDITED))
        yield from (editor.jump_cuts() for _ in range(JUMPY))
        yield from (editor.framed(editor.edit(["cut"]), split=True) for _ in range(SPLIT))
        yield from (
            editor.excerpt(editor.pick(often), editor.span(60, 400)) for _ in range(EXCERPTS)
        )

    varied = (clip for clip in map(editor.varied, generated()) if len(clip.times) > 2)
    real = [describe(clip, 1, rng) for clip in clips.values()]
    return real + [describe(clip, GENERATED, rng) for clip in varied]


def describe_folds(data: Path) -> tuple[dict[Path, int], list[list[Described]]]:
    """Each video's fold, and each fold's material."""
    clips = {path: read_clip(path, truth) for path, truth in labelled_videos(data).items()}
    folds = assign_folds(clips)
    members = ({x: clips[x] for x in clips if folds[x] == fold} for fold in range(FOLDS))
    return folds, [describe_fold(data, each, fold) for fold, each in enumerate(members)]


def fit(name: str, folds: Iterable[list[Described]]) -> Trees:
    return fit_trees(joined(x.examples[name] for fold in folds for x in fold), TREES[name])


def stretch_examples(fold: list[Described], gradual: Trees) -> Examples:
    """The stretches that `gradual` finds in a fold that it was not fitted to."""
    found = []
    for _, grid, rows, weight in fold:
        chances = probability(smoothed(gradual.log_odds(rows)))
        for before, after in find_stretches(chances, grid.times):
            mixed = grid.mixed[before : after + 1].any()
            if mixed or grid.shots[before] == grid.shots[after]:  # cuts are the other model's
                ends, seconds = (
                    grid.pictures[[before, after]],
                    grid.times[after] - grid.times[before],
                )
                row = stretch_features(ends, chances[before + 1 : after], seconds)
                found.append((row, mixed, weight * (PRIOR if mixed and weight < 1 else 1)))
    return Examples(*map(np.array, zip(*found, strict=True)))


def fit_stretches(parts: Iterable[Examples]) -> Trees:
    train = joined(parts)
    rising = [1] * (train.rows.shape[1] - 3) + [0] * 3
    return fit_trees(train, TREES["stretch"], depth=3, rising=rising)


def without(items: Sequence, fold: int) -> list:
    return [item for at, item in enumerate(items) if at != fold]


def fit_models(folds: list[list[Described]], held_out: bool) -> list[ShotModel]:
    """One model of all folds, or else for each fold a model of the others."""
    graduals = [fit("gradual", without(folds, fold)) for fold in range(FOLDS)]
    stretches = list(map(stretch_examples, folds, graduals))

    def model(fold: int) -> ShotModel:
        train = without(folds, fold)
        gradual = graduals[fold] if held_out else fit("gradual", train)
        verifier = fit_stretches(without(stretches, fold))
        return ShotModel(fit("cut", train), gradual, fit("wipe", train), verifier)

    return list(map(model, range(FOLDS) if held_out else [-1]))


if __name__ == "__main__":
    fit_models(describe_folds(Path(sys.argv[1]))[1], held_out=False)[0].save()
