"""Finding cuts in a stream of frames, by the rule that `segtool keyframes` uses."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice

import cv2
import numpy as np

from segtool.features.frames import GLIMPSE_SIZE, LOOK, change, describe
from segtool.io.video import Frame
from segtool.temporal.motion import backward_flow, warped
from segtool.temporal.shots import LEAST_CUT, Takes

# In frames. Those ahead are held whole, so they set the memory and the delay.
_BEHIND, _AHEAD, _STEP = 24, 8, 4
# A shot goes on if this share of the picture moves with its colour kept to this many 255ths.
_MOST_OF_IT, _SAME_COLOUR = 0.75, 6


def with_cuts(frames: Iterable[Frame]) -> Iterator[tuple[Frame, bool]]:
    """Each frame, and whether it begins a shot, as the first does."""
    frames = iter(frames)
    waiting: list[Frame] = []
    looks, times = np.empty(0, LOOK), np.empty(0)
    before: Frame | None = None
    while (new := list(islice(frames, _STEP))) or waiting:
        if new:
            waiting += new
            described = describe(
                np.stack([frame.thumbnail(GLIMPSE_SIZE, sparse=True) for frame in new])
            )
            looks = np.concatenate([looks, described])[-_BEHIND - len(waiting) :]
            times = np.append(times, [frame.time for frame in new])[-len(looks) :]
        ready = waiting[:-_AHEAD] if new else waiting
        if ready:
            takes = Takes(looks, times, np.ones(len(looks), bool))
            for at, frame in enumerate(ready, len(looks) - len(waiting)):
                yield frame, before is None or _is_cut(takes, at, before, frame)
                before = frame
            waiting = waiting[len(ready) :]


def _is_cut(takes: Takes, at: int, before: Frame, frame: Frame) -> bool:
    if takes.ids[at] == takes.ids[at - 1]:
        return False
    # Within a take, only the mixed frames of a dissolve have no fitness.
    if takes.ids[at] and not takes.fitness[at]:
        return True
    jumps = change(takes.looks[at - 1], takes.looks[at]) > LEAST_CUT
    return bool(jumps) and not _goes_on(before, frame)


def _goes_on(before: Frame, after: Frame) -> bool:
    """A jolt of the camera, or a thing that turns up on a plain ground, only looks like a cut."""
    old, new = before.rgb(GLIMPSE_SIZE), after.rgb(GLIMPSE_SIZE)
    moved = warped(old.astype(np.float32), backward_flow(old, new))
    errors = abs(cv2.blur(moved - new, (3, 3))).max(axis=2)
    return bool((errors < _SAME_COLOUR).mean() > _MOST_OF_IT)
