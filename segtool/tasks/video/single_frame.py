"""Segmenting a single frame as `segtool image` would, with motion as a further cue."""

from __future__ import annotations

from typing import Any

import numpy as np

from segtool.arrays import Bytes, Floats
from segtool.features.lab import rgb_to_lab
from segtool.io.pixels import Pixels
from segtool.parameters.video import VideoParameters
from segtool.segmentation.motion import MOTION, with_motion
from segtool.segmentation.superpixels import SuperpixelSettings, fine_segments
from segtool.tasks.image.tree import SegmentTree
from segtool.temporal.tracking.constants import TRACKING
from segtool.temporal.tracking.frame_segmentation import FrameSegmentation, HierarchyCuts


def segment_frame(
    picture: Bytes, parameters: VideoParameters, flow: Floats | None, needs_cuts: bool
) -> tuple[FrameSegmentation, dict[str, Any]]:
    """Segment a frame, and give the values that were chosen for its parameters.

    A recipe uses the `flow` to a neighbouring frame. It spends most of its time on the merge, so
    it stops at the leaves unless `needs_cuts`.
    """
    planes, min_size, raw = rgb_to_lab(picture), parameters.least_area, parameters.raw
    if parameters.uses_recipe and not needs_cuts:
        settings = SuperpixelSettings.of(parameters, parameters.tau[0] if parameters.tau else None)
        return FrameSegmentation(planes, fine_segments(planes, settings), None, min_size, raw), {}
    tree = SegmentTree.grow(Pixels(picture), parameters).with_leaves_for([parameters.count])
    segments = finer = np.arange(tree.leaves.max(), dtype=np.int32)
    if parameters.merge != "none":
        merges, threshold = tree.complete_hierarchy(), parameters.threshold
        count = merges.natural if threshold is None else merges.count_at(threshold)
        count = parameters.count or count
        if flow is not None and parameters.uses_recipe and count < MOTION.regions:
            merges = with_motion(tree.leaves, merges, flow, planes[0])
        segments, finer = merges.cut(count), merges.cut(TRACKING.finer_factor * count)
    cuts = HierarchyCuts(segments, finer)
    return FrameSegmentation(planes, tree.leaves, cuts, min_size, raw), tree.used()
