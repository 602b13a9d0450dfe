"""Shot detection: quality by cross-validation against PySceneDetect, and speed."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.common import SEGTOOL, run_command, table
from benchmarks.keyframes import DECODE, SCENEDETECT, SEEDS, _repeat, _resize
from benchmarks.montage import Truth, make_lecture, make_montage
from benchmarks.scores import cut_scores
from benchmarks.shot_clips import FOLDS, labelled_videos
from benchmarks.tune_shots import describe_folds, fit_models
from segtool.io.video import Video
from segtool.tasks.scenes import BLOCK
from segtool.temporal.shots.detector import Boundary, ShotDetector, boundaries, judge
from segtool.temporal.shots.model import ShotModel

NAMES = {"shots": "Short videos", "videos": "Broadcast", "unedited": "Unedited"}
# The adaptive detector's ratio, least change, least length and window. With a ratio of 0 it is
# the content detector.
SETTINGS = list(
    product((0, 1.5, 2, 2.5, 3, 4, 6), (1, 3, 6, 10, 15, 21, 27, 35), (1, 6, 15), (1, 2, 4))
)
DEFAULT = (3, 15, 15, 2)
CONFIDENCES = (0.5, 0.7, 0.9, 0.97, 1.001)


class Trial(NamedTuple):
    collection: str
    path: Path
    truth: Truth
    fold: int


def quality(data: Path) -> str:
    folds, material = describe_folds(data)
    models = fit_models(material, held_out=True)
    with tempfile.TemporaryDirectory() as folder:
        trials = real_trials(data, folds) + generated_trials(data, Path(folder))
        ours = [detect(trial.path, models[trial.fold]) for trial in trials]
        return report(trials, ours, list(map(peer_counts, trials)))


def real_trials(data: Path, folds: dict[Path, int]) -> list[Trial]:
    return [Trial(NAMES[x.parent.name], x, t, folds[x]) for x, t in labelled_videos(data).items()]


def generated_trials(data: Path, folder: Path) -> list[Trial]:
    """Full-size clips of photos and footage that no model has seen."""
    return [
        Trial(name, path := folder / f"{name}{seed}.mp4", make(path, data, seed), seed % FOLDS)
        for name, make in (("Montages", make_montage), ("Lectures", make_lecture))
        for seed in SEEDS
    ]


def detect(path: Path, model: ShotModel) -> list[Boundary]:
    """As `segtool.scenes` does, with another model."""
    detector = ShotDetector(block=BLOCK, model=model)
    judged = judge(Video(path).frames(deblock=False), detector, hold="none")
    return list(boundaries(each.verdict for each in judged))[1:]


def counts(found: Sequence[int], truth: Truth) -> list[int]:
    """The transitions that are matched, found and true."""
    true = len(truth["cuts"]) + len(truth["gradual"])
    return [round(cut_scores(found, truth["cuts"], truth["gradual"])[1] * true), len(found), true]


def peer_counts(trial: Trial) -> np.ndarray:
    """`counts` for each setting, from the changes that PySceneDetect measures in one pass."""
    from scenedetect import AdaptiveDetector, detect

    measured = []

    class Recording(AdaptiveDetector):
        def _calculate_frame_score(self, *arguments: object) -> float:
            measured.append(super()._calculate_frame_score(*arguments))
            return measured[-1]

    scenes, changes = detect(str(trial.path), Recording()), np.array(measured)
    if trial.collection == NAMES["shots"]:  # their rate is constant, so its numbers are ours
        assert [x.frame_num for x, _ in scenes[1:]] == _adaptive(changes, *DEFAULT)
    return np.array([counts(_adaptive(changes, *x), trial.truth) for x in SETTINGS])


def _adaptive(changes: np.ndarray, ratio: float, least: float, gap: int, reach: int) -> list[int]:
    sums = np.convolve(changes, np.ones(2 * reach + 1))[reach:-reach]
    passed = (changes >= ratio * (sums - changes) / (2 * reach)) & (changes >= least)
    cuts = [0]
    for frame in (reach + np.flatnonzero(passed[reach:-reach])).tolist():
        if frame - cuts[-1] >= gap:
            cuts.append(frame)
    return cuts[1:]


def report(trials: list[Trial], ours: list[list[Boundary]], peers: list[np.ndarray]) -> str:
    starts = [[x.start.number for x in found] for found in ours]
    mine = np.array([counts(found, x.truth) for found, x in zip(starts, trials, strict=True)])
    theirs, names = np.array(peers), np.array([x.collection for x in trials])
    folds, rows = np.array([x.fold for x in trials]), []
    for name in dict.fromkeys(names.tolist()):
        # Finding nothing would be the best setting for unedited clips.
        tuning, own = (
            names == (NAMES["shots"] if name == NAMES["unedited"] else name),
            names == name,
        )
        best = [_f1(theirs[tuning & (folds != k)].sum(axis=0)).argmax() for k in folds[own]]
        results = {
            "segtool": mine[own],
            "PySceneDetect, tuned": theirs[own, best],
            "PySceneDetect, default": theirs[own, SETTINGS.index(DEFAULT)],
        }
        for who, each in results.items():
            matched, found, true = total = each.sum(axis=0)
            rows.append(
                [f"{name} ({own.sum()})", who, true, true - matched, found - matched, _f1(total)]
            )
    scores = table(["Clips", "", "Transitions", "Missed", "False", "F1"], rows)
    short = [
        pair for pair in zip(trials, ours, strict=True) if pair[0].collection == NAMES["shots"]
    ]
    return f"{scores}\n\n{_reliability(short)}"


def _f1(totals: np.ndarray) -> np.ndarray:
    return 2 * totals[..., 0] / totals[..., 1:].sum(axis=-1)


def _reliability(results: list[tuple[Trial, list[Boundary]]]) -> str:
    confidences, right = np.array(
        [
            (x.confidence, counts([x.start.number], t.truth)[0])
            for t, found in results
            for x in found
        ]
    ).T
    bands = np.digitize(confidences, CONFIDENCES[1:])
    rows = [
        [f"From {low}", (band := bands == at).sum(), confidences[band].mean(), right[band].mean()]
        for at, low in enumerate(CONFIDENCES[:-1])
    ]
    return table(["Confidence in short videos", "Scenes", "Mean confidence", "Share right"], rows)


def speed(data: Path) -> str:
    with tempfile.TemporaryDirectory() as folder:
        news = _resize(data / "videos" / "news.mp4", Path(folder, "news.mp4"), (792, 540))
        return compare_speed(_repeat(news, Path(folder, "twice.mp4"), 92), Path(folder))


def compare_speed(clip: Path, folder: Path) -> str:
    commands = {
        "Decoding alone, by PyAV": [sys.executable, "-c", DECODE, clip],
        "`segtool scenes`": [SEGTOOL, "scenes", clip, "-o", folder],
        "ffmpeg's `scdet`": ["ffmpeg", "-nostdin", "-i", clip, "-vf", "scdet", "-f", "null", "-"],
        "PySceneDetect": [SCENEDETECT, "-q", "-i", clip, "-o", folder, "detect-adaptive"],
    }
    runs = [run_command(command, 3) for command in commands.values()]
    rows = [
        [name, f"{seconds:.2f} s", f"{seconds / runs[0][0]:.2f}×", f"{peak / 1e6:.0f} MB"]
        for name, (seconds, peak) in zip(commands, runs, strict=True)
    ]
    return table(["", "Time", "Against decoding", "Peak memory"], rows)
