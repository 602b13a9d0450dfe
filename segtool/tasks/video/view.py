"""A frame segmented by itself, as `segtool image` would, and by its motion."""

from __future__ import annotations

import numpy as np

from segtool.arrays import Bytes, Floats
from segtool.features.lab import rgb_to_lab
from segtool.io.pixels import Pixels
from segtool.parameters.video import VideoParameters
from segtool.segmentation.motion import MOTION, with_motion
from segtool.segmentation.superpixels import SuperpixelSettings, fine_segments
from segtool.tasks.image.tree import SegmentTree
from segtool.temporal.tracking.view import Cuts, View

# The finer cut has this many times the segments.
_FINER = 5


def whole_view(picture: Bytes, parameters: VideoParameters, flow: Floats | None = None) -> View:
    """`auto` takes the `flow` to a neighbouring frame as a further cue."""
    tree = SegmentTree.grow(Pixels(picture), parameters).with_leaves_for([parameters.count])
    planes = rgb_to_lab(picture)
    segments = finer = np.arange(tree.leaves.max(), dtype=np.int32)
    if parameters.merge != "none":
        merges, threshold = tree.complete_hierarchy(), parameters.threshold
        count = merges.natural if threshold is None else merges.count_at(threshold)
        count = parameters.count or count
        if flow is not None and parameters.method == "auto" and count < MOTION.regions:
            merges = with_motion(tree.leaves, merges, flow, planes[0])
        segments, finer = merges.cut(count), merges.cut(_FINER * count)
    return View(planes, parameters, tree.leaves, Cuts(segments, finer), tree.used())


def quick_view(picture: Bytes, parameters: VideoParameters) -> View:
    """Only the leaves, where that saves time: `auto` spends nearly all of it on the merge."""
    if parameters.method != "auto":
        return whole_view(picture, parameters)
    recipe = SuperpixelSettings.of(parameters, parameters.tau[0] if parameters.tau else None)
    planes = rgb_to_lab(picture)
    return View(planes, parameters, fine_segments(planes, recipe), None, {})
