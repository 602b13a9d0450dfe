"""Finding cuts in a stream of frames, by the rule that `segtool keyframes` uses."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from segtool.features.looks import GLIMPSE_SIZE, LOOK, describe
from segtool.io.video import Frame
from segtool.tasks.keyframes.takes import Takes

# In frames. Those ahead are held whole, so they set the memory and the delay.
_BEHIND, _AHEAD = 24, 8


def with_cuts(frames: Iterable[Frame]) -> Iterator[tuple[Frame, bool]]:
    """Each frame, and whether it begins a shot, as the first does."""
    waiting: deque[Frame] = deque()
    looks, times = np.empty(0, LOOK), np.empty(0)

    def judge_oldest() -> tuple[Frame, bool]:
        at = len(looks) - len(waiting)
        takes = Takes(looks, times, np.ones(len(looks), bool)).ids
        return waiting.popleft(), bool(at == 0 or takes[at] != takes[at - 1])

    for frame in frames:
        waiting.append(frame)
        look = describe(frame.glimpse(GLIMPSE_SIZE)[None])
        looks = np.concatenate([looks[-_BEHIND - _AHEAD :], look])
        times = np.append(times, frame.time)[-len(looks) :]
        if len(waiting) > _AHEAD:
            yield judge_oldest()
    while waiting:
        yield judge_oldest()
