"""Segmenting one image."""

from segtool.tasks.image.segmentation import Segmentation, segment

__all__ = ["Segmentation", "segment"]
