"""`--method auto` on a volume."""

from __future__ import annotations

import numpy as np

from segtool.features.lab import lab_planes
from segtool.segmentation.pixel_samples import PixelSamples
from segtool.segmentation.superpixels import quick_shift_segments
from segtool.segmentation.volumes import (
    VOLUMES,
    noise_level,
    smoothed,
    usual_smoothing,
    volume_hierarchy,
)
from segtool.tasks.image.methods import PixelLeaves


def find_volume_regions(samples: PixelSamples, tau: float | None) -> PixelLeaves:
    parameters, spacing = samples.parameters, samples.spacing
    planes = lab_planes(samples.pixels)
    smooth = usual_smoothing(planes) if parameters.smooth is None else parameters.smooth
    planes = smoothed(planes, spacing, smooth)
    ratio = parameters.ratio
    if ratio is None:
        ratio = float(f"{VOLUMES.noise_in_pixels / noise_level(planes, spacing):.3g}")
    bandwidth, tau = float(parameters.bandwidth or VOLUMES.bandwidth), tau or VOLUMES.tau
    leaves = quick_shift_segments(
        planes * np.float32(ratio), bandwidth, tau, parameters.least_area, spacing
    )
    hierarchy = volume_hierarchy(leaves, planes, spacing) if parameters.has_usual_merge else None
    chosen = {"bandwidth": bandwidth, "tau": tau, "ratio": ratio, "smooth": smooth}
    return PixelLeaves(leaves, hierarchy, chosen=chosen)
