"""Key frame extraction."""

from segtool.tasks.keyframes.result import Keyframe, Keyframes, Span
from segtool.tasks.keyframes.run import keyframes

__all__ = ["Keyframe", "Keyframes", "Span", "keyframes"]
