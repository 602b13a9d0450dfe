"""Scoring folders of masks, one for each frame of a clip, as the DAVIS benchmark does."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from segtool.arrays import Floats, Ints, Mask
from segtool.io.labels import read_labels
from segtool.io.pairing import Pair
from segtool.measure.scores.masks import contour_accuracy, region_similarity

_VOID, _MOST_OBJECTS = 255, 255


def sequence_scores(pairs: Iterable[Pair], ignore: int | None) -> dict[str, float]:
    """`davis_j` and `davis_f`, as means over the objects of all clips. Empty if there is no clip.

    A clip is a folder of three or more maps, named by evenly spaced numbers, with 0 for background.
    """
    folders: dict[Path, list[Pair]] = defaultdict(list)
    for pair in pairs:
        folders[pair.truth.parent].append(pair)
    objects: list[Floats] = []
    for frames in folders.values():
        if all(pair.truth.stem.isdecimal() and not pair.cut for pair in frames):
            frames.sort(key=lambda pair: int(pair.truth.stem))
            steps = np.diff([int(pair.truth.stem) for pair in frames])
            if len(steps) >= 2 and np.ptp(steps) <= 1:
                objects += _each_object(frames, ignore)
    if not objects:
        return {}
    return dict(zip(("davis_j", "davis_f"), np.mean(objects, axis=0).tolist(), strict=True))


def _each_object(frames: list[Pair], ignore: int | None) -> list[Floats]:
    """J and F without the first and last frame. Objects match by number, unless each has one."""
    found, true = set[int](), set[int]()
    for predicted, truth in _maps(frames):
        found.update(np.unique(predicted).tolist())
        true.update(np.unique(truth).tolist())
        if 0 not in found & true or len(true) > _MOST_OBJECTS + 1:
            return []
    true -= {0, ignore}
    ignored = [x for x in (ignore, _VOID if len(true) > 1 else None) if x]
    numbers, others = sorted(true.difference(ignored)), found - {0}
    partners = [*others] if len(others) == len(numbers) == 1 else numbers
    scores = []
    for predicted, truth in _maps(frames[1:-1]):
        counted = ~np.isin(truth, ignored)
        both = zip(partners, numbers, strict=True)
        scores.append([_scores((predicted == a) & counted, truth == b) for a, b in both])
    return list(np.mean(scores, axis=0)) if numbers else []


def _scores(mask: Mask, truth: Mask) -> tuple[float, float]:
    return region_similarity(mask, truth), contour_accuracy(mask, truth)


def _maps(frames: list[Pair]) -> Iterator[tuple[Ints, Ints]]:
    return ((read_labels(pair.predicted)[0], read_labels(pair.truth)[0]) for pair in frames)
