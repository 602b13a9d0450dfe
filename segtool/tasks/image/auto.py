"""`--method auto`: fine quick-shift segments, merged by contrast."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.features.lab import lab_planes
from segtool.features.scale import bounding_box
from segtool.graph.hierarchy import Hierarchy
from segtool.io.pixels import Pixels
from segtool.segmentation.contrast import without_small
from segtool.segmentation.photos import regions_and_objects
from segtool.segmentation.superpixels import SuperpixelSettings

__all__ = ["SuperpixelSettings", "auto_tree"]

_TUNED = SuperpixelSettings()
_HEAP_BYTES = 16 << 20


def auto_tree(pixels: Pixels, settings: SuperpixelSettings = _TUNED) -> tuple[Ints, Hierarchy]:
    """Segment into connected leaves at full size (0 is no data), with their hierarchy. O(N)."""
    if pixels.valid is None:
        return _tree(lab_planes(pixels), settings)
    box = bounding_box(pixels.valid)
    inside = replace(pixels, values=pixels.values[box], valid=pixels.valid[box])
    leaves = np.zeros(pixels.valid.shape, np.int32)
    leaves[box], hierarchy = _tree(lab_planes(inside), settings)
    return leaves, hierarchy


def _tree(planes: Floats, settings: SuperpixelSettings) -> tuple[Ints, Hierarchy]:
    # glibc keeps free memory up to twice the largest block that it has freed. Without this block,
    # which is never touched, a sixth of a photo's time goes to page faults on temporary arrays.
    np.empty(_HEAP_BYTES, np.uint8)
    leaves, hierarchy = regions_and_objects(planes, settings)
    if settings.min_size > settings.speck:
        return without_small(leaves, hierarchy, settings.min_size)
    return leaves, hierarchy
