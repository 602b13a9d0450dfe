"""Segmenting a video, with ids that are steady over time."""

from segtool.tasks.video.stream import SegmentedFrame, SegmentedVideo, video

__all__ = ["SegmentedFrame", "SegmentedVideo", "video"]
