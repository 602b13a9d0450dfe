"""The input and output frames of the recipes of `segtool video`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from segtool.arrays import Bytes, Floats, Ints
from segtool.io.video import Frame


@dataclass(frozen=True, eq=False)
class SegmentedFrame:
    """A frame of a video, with its labels."""

    frame: int
    """Its number in the whole video, from 0."""
    time: float
    """In seconds from the video's first frame."""
    duration: float
    """How long the video shows it, in seconds."""
    cut: bool
    """Whether it begins a shot. The first frame does."""
    picture: Bytes = field(repr=False)
    """H×W×3 sRGB."""
    labels: Ints = field(repr=False)
    """H×W int32: the id of each pixel's segment, from 1. With `follow` or a model of objects, 0 is
    the background. With a model of classes, the class's code."""
    ids: Ints = field(repr=False)
    """The ids in `labels`, rising, without 0 unless that is a class."""
    confidence: Floats | None = field(default=None, repr=False)
    """With `follow`, a number from 0 to 1 for each of `ids`."""


class InputFrame(NamedTuple):
    """A decoded frame, scaled to the first one's size, and whether it begins a shot."""

    frame: Frame
    picture: Bytes
    cut: bool

    def labelled(self, labels: Ints, ids: Ints, confidence: Floats | None = None) -> SegmentedFrame:
        when = self.frame.number, self.frame.time, self.frame.duration
        return SegmentedFrame(*when, self.cut, self.picture, labels, ids, confidence)
