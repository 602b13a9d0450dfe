"""`--method auto` on a volume."""

from __future__ import annotations

import numpy as np

from segtool.engine.pixel_samples import Samples
from segtool.features.lab import lab_planes
from segtool.merge.pieces import quick_shift_pieces
from segtool.merge.volume import TUNED, Constants, noise_level, smoothed, volume_hierarchy
from segtool.tasks.image.methods import Leaves


def find_volume_objects(samples: Samples, tau: float | None, tuned: Constants = TUNED) -> Leaves:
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
    return Leaves(leaves, hierarchy, chosen=chosen)
