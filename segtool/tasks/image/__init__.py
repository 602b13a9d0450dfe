"""Segmenting one image."""

from segtool.tasks.image.run import segment
from segtool.tasks.image.segmentation import Segmentation

__all__ = ["Segmentation", "segment"]
