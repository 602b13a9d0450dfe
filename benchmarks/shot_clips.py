"""The labelled videos for the shot detector, and their folds for cross-validation."""

from __future__ import annotations

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from benchmarks.montage import Truth
from segtool.io.video import Video
from segtool.temporal.shots.borders import find_picture
from segtool.temporal.shots.detector import sample_of
from segtool.temporal.shots.distances import shrink

FOLDS = 5
COLLECTIONS = ("shots", "videos", "unedited")
# This clip is listed as one shot, but it is edited. The cuts are model-labelled.
_CORRECTIONS = {"tilt": {"cuts": [80, 137, 198, 277, 352, 415, 462, 566, 740]}}
_SAME_FRAME, _SHARED_FRAMES = 0.8, 2


class Clip(NamedTuple):
    """Small pictures, and their labels in a form that survives resampling in time."""

    pictures: np.ndarray
    times: np.ndarray
    shots: np.ndarray
    """The number of each frame's shot, which is fractional within a gradual transition."""
    wipes: np.ndarray
    """1 within a wipe, 0 within another generated transition, and otherwise -1."""

    @property
    def mixed(self) -> np.ndarray:
        """Which frames lie within a gradual transition."""
        return abs(self.shots - self.shots.round()) > 1e-6

    def take(self, frames: np.ndarray | slice) -> Clip:
        return Clip(*(series[frames] for series in self))


def labelled_videos(data: Path) -> dict[Path, Truth]:
    paths = sorted(path for name in COLLECTIONS for path in (data / name).iterdir())
    return {
        path: {"cuts": [], "gradual": []}
        | json.loads(path.with_suffix(".json").read_text())
        | _CORRECTIONS.get(path.stem, {})
        for path in paths
        if path.suffix != ".json" and path.with_suffix(".json").exists()
    }


def read_clip(path: Path, truth: Truth) -> Clip:
    samples = [sample_of(frame) for frame in Video(path).frames(deblock=False)]
    box = find_picture(np.array([sample.grey for sample in samples[::10]]))
    pictures = shrink(np.array([sample.thumbnail for sample in samples]), box)
    return labelled(pictures, np.array([sample.time for sample in samples]), truth)


def labelled(pictures: np.ndarray, times: np.ndarray, truth: Truth) -> Clip:
    """For training, a cut that is listed a few frames from a much larger step moves there."""
    frames, shots, steps = np.arange(len(times)), np.zeros(len(times)), step_sizes(pictures)
    cuts = set()
    for cut in filter(frames.__contains__, truth["cuts"]):
        near = frames[abs(frames - cut) <= 3]
        largest = near[steps[near].argmax()]
        cuts.add(largest if steps[largest] > 2 * steps[cut] else cut)
    for first, last in [*((cut, cut - 1) for cut in sorted(cuts)), *truth["gradual"]]:
        shots += ((frames - first + 1) / (last - first + 2)).clip(0, 1)
    return Clip(pictures, times, shots, np.full(len(shots), -1))


def step_sizes(pictures: np.ndarray) -> np.ndarray:
    """Each picture's mean absolute difference from the one before."""
    greens = pictures[..., 1].astype(np.int16)
    return abs(np.diff(greens, axis=0, prepend=greens[:1])).mean(axis=(1, 2))


def assign_folds(clips: dict[Path, Clip]) -> dict[Path, int]:
    """Videos that share footage share a fold. Each collection is spread evenly over the folds."""
    paths, groups = list(clips), _footage_groups(list(clips.values()))
    weights = np.bincount(groups, [clip.shots[-1] + 1 for clip in clips.values()])
    loads, folds = {name: np.zeros(FOLDS) for name in COLLECTIONS}, {}
    for group in np.argsort(-weights, kind="stable"):
        members = [paths[i] for i in np.flatnonzero(groups == group)]
        load = loads[members[0].parent.name]
        folds |= dict.fromkeys(members, int(load.argmin()))
        load[load.argmin()] += weights[group]
    return folds


def _footage_groups(clips: list[Clip]) -> np.ndarray:
    """Connected components of the clips that have frames whose gradients correlate."""
    greys = [clip.pictures[::12, ::2, ::2].sum(axis=3, dtype=np.float32) for clip in clips]
    owners = np.repeat(np.arange(len(clips)), list(map(len, greys)))
    edges = np.diff(np.concatenate(greys), axis=2).reshape(len(owners), -1)
    edges /= np.linalg.norm(edges, axis=1, keepdims=True) + 20
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    shared = [
        (np.maximum.reduceat(edges[owners == i] @ edges.T, starts, axis=1) > _SAME_FRAME).sum(0)
        for i in range(len(clips))
    ]
    return connected_components(np.array(shared) >= _SHARED_FRAMES, directed=False)[1]
