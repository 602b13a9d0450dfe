"""Segmenting a video, with ids that are steady over time."""

from segtool.tasks.video.frames import SegmentedFrame
from segtool.tasks.video.stream import SegmentedVideo, video

__all__ = ["SegmentedFrame", "SegmentedVideo", "video"]
