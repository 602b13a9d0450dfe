"""`--method auto` on a volume."""

from __future__ import annotations

import numpy as np

from segtool.features.lab import lab_planes
from segtool.segmentation.pieces import quick_shift_pieces
from segtool.segmentation.pixel_samples import PixelSamples
from segtool.segmentation.volumes import TUNED, Constants, noise_level, smoothed, volume_hierarchy
from segtool.tasks.image.methods import PixelLeaves


def find_volume_objects(
    samples: PixelSamples, tau: float | None, tuned: Constants = TUNED
) -> PixelLeaves:
    parameters, spacing = samples.parameters, samples.spacing
    smooth = tuned.smooth if parameters.smooth is None else parameters.smooth
    planes = smoothed(lab_planes(samples.pixels), spacing, smooth)
    ratio = parameters.ratio
    if ratio is None:
        ratio = float(f"{tuned.noise_in_pixels / noise_level(planes, spacing, tuned):.3g}")
    bandwidth, tau = float(parameters.bandwidth or tuned.bandwidth), tau or tuned.tau
    leaves = quick_shift_pieces(
        planes * np.float32(ratio), bandwidth, tau, parameters.least_area, spacing
    )
    by_contrast = parameters.merge in ("contrast", "none")
    hierarchy = volume_hierarchy(leaves, planes, spacing, tuned) if by_contrast else None
    chosen = {"bandwidth": bandwidth, "tau": tau, "ratio": ratio, "smooth": smooth}
    return PixelLeaves(leaves, hierarchy, chosen=chosen)
