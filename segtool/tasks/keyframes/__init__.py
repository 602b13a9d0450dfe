"""The frames that sum up a video."""

from segtool.tasks.keyframes.find import keyframes
from segtool.tasks.keyframes.result import Keyframe, Keyframes, Span

__all__ = ["Keyframe", "Keyframes", "Span", "keyframes"]
