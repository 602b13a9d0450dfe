"""Shot detection with a short delay, for callers that keep every full-size frame."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from segtool.io.video import Frame
from segtool.temporal.shots.detector import ShotDetector, judge

# In seconds. Frames wait that long for their verdicts, so these set the memory and the delay.
_AHEAD, _BLOCK = 0.5, 0.19


def with_cuts(frames: Iterable[Frame]) -> Iterator[tuple[Frame, bool]]:
    """Each frame, and whether it begins a shot, as the first does."""
    for at, judged in enumerate(
        judge(frames, ShotDetector(ahead=_AHEAD, block=_BLOCK), hold="all")
    ):
        assert judged.frame
        yield judged.frame, at == 0 or bool(judged.verdict.begins)
