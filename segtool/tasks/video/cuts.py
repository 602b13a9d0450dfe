"""Finding cuts in a stream of frames, by the rule that `segtool keyframes` uses."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator

import cv2
import numpy as np

from segtool.features.looks import GLIMPSE_SIZE, LOOK, change, describe
from segtool.io.video import Frame
from segtool.tasks.keyframes.takes import LEAST_CUT, Takes
from segtool.tasks.video.motion import backward_flow, warped

# In frames. Those ahead are held whole, so they set the memory and the delay.
_BEHIND, _AHEAD = 24, 8
# A shot goes on if this share of the picture moves with its colour kept to this many 255ths.
_MOST_OF_IT, _SAME_COLOUR = 0.75, 6


def with_cuts(frames: Iterable[Frame]) -> Iterator[tuple[Frame, bool]]:
    """Each frame, and whether it begins a shot, as the first does."""
    waiting: deque[Frame] = deque()
    looks, times = np.empty(0, LOOK), np.empty(0)
    last: Frame | None = None

    def judge_oldest() -> tuple[Frame, bool]:
        nonlocal last
        at = len(looks) - len(waiting)
        before, last = last, waiting.popleft()
        if before is None:
            return last, True
        takes = Takes(looks, times, np.ones(len(looks), bool))
        if takes.ids[at] == takes.ids[at - 1]:
            return last, False
        # Within a take, only the mixed frames of a dissolve have no fitness.
        if takes.ids[at] and not takes.fitness[at]:
            return last, True
        jumps = change(looks[at - 1], looks[at]) > LEAST_CUT
        return last, bool(jumps) and not _goes_on(before, last)

    for frame in frames:
        waiting.append(frame)
        look = describe(frame.glimpse(GLIMPSE_SIZE)[None])
        looks = np.concatenate([looks[-_BEHIND - _AHEAD :], look])
        times = np.append(times, frame.time)[-len(looks) :]
        if len(waiting) > _AHEAD:
            yield judge_oldest()
    while waiting:
        yield judge_oldest()


def _goes_on(before: Frame, after: Frame) -> bool:
    """A jolt of the camera, or a thing that turns up on a plain ground, only looks like a cut."""
    old, new = before.rgb(GLIMPSE_SIZE), after.rgb(GLIMPSE_SIZE)
    moved = warped(old.astype(np.float32), backward_flow(old, new))
    errors = abs(cv2.blur(moved - new, (3, 3))).max(axis=2)
    return bool((errors < _SAME_COLOUR).mean() > _MOST_OF_IT)
