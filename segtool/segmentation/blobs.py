"""Objects as basins of attraction in a foreground, merged by persistence. Any number of axes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from segtool.arrays import Floats, Ints, Mask
from segtool.engine.ascent import basins_of_attraction
from segtool.features.blobs import BlobModel
from segtool.features.blur import filled
from segtool.features.filters import box_maximum, distance_transform, smoothed
from segtool.fitted import read_constants
from segtool.graph.label_maps import border_maxima, group_maxima, relabelled
from segtool.merge.persistence import persistence_hierarchy


@dataclass(frozen=True)
class BlobConstants:
    """benchmarks/tune_blobs.py fits and cross-validates these."""

    outline: float
    """An object ends at this share of the greatest height nearby,"""
    reach: float
    """which is sought within this many diameters,"""
    floor: float
    """or at this share of the typical contrast."""
    least_peak: float
    """An object's highest point reaches this share of the typical contrast."""
    least_width: float
    """The diameter of the smallest object, as a share of the typical one."""
    seam: float
    """A valley that is this deep, as a share of the height nearby, counts as an outline."""
    persistence: float
    """A mode stays if its log density lies this far above the saddle."""
    clutter: float
    """The contrast is taken to be at least this many times the background's own structure."""


BLOBS = BlobConstants(**read_constants("blobs"))
_DETAIL = 0.1  # in diameters: the σ below which shape and shading are ignored
_GLOW = 1.0  # in diameters: how far a bright object lights up the ground
_CLEAR = 40  # in standard deviations of the noise
_HOLE = 0.6  # in diameters: narrower holes are filled


def find_blobs(
    image: Floats, model: BlobModel, min_size: int | None = None, constants: BlobConstants = BLOBS
) -> Ints:
    """Connected objects, from 1 in raster order; 0 is background or no data (NaN). O(N).

    `min_size` is in samples, and by default follows from the diameter.
    """
    if model.contrast <= 0:
        return np.zeros(image.shape, np.int32)
    heights = model.top_hat(np.nan_to_num(filled(image[None])[0], copy=False))
    # Away from bright objects and their glow, faint ones need only stand well clear of the noise.
    faint = min(model.contrast, _CLEAR * model.noise)
    contrast = box_maximum(heights, model.samples(_GLOW)).clip(faint, model.contrast)
    # The top-hat leaves the corners of wider things, such as the cell around a nucleus.
    contrast = contrast.clip(min(constants.clutter * model.clutter, model.peak))
    foreground, density = _density(heights, contrast, model, constants)
    foreground &= ~np.isnan(image)
    basins, modes = basins_of_attraction(density, foreground, model.spacing)
    if not len(modes):
        return basins

    pairs, saddles = border_maxima(
        basins, lambda a, b: np.minimum(density.take(a), density.take(b))
    )
    objects = persistence_hierarchy(modes, pairs, saddles).natural_at(constants.persistence).cut()

    owners = objects[basins[foreground] - 1]
    least_size = _ball(model, constants.least_width) if min_size is None else min_size
    least_peak = np.maximum(model.noise_peak, constants.least_peak * contrast[foreground])
    kept = (np.bincount(owners) >= least_size) & (
        group_maxima(heights[foreground] - least_peak, owners) > 0
    )
    return relabelled(basins, (kept.cumsum() * kept - 1)[objects])


def _density(
    heights: Floats, contrast: Floats, model: BlobModel, constants: BlobConstants
) -> tuple[Mask, Floats]:
    """The foreground, and a log density that peaks where it is both wide and bright."""
    nearby = box_maximum(heights, model.samples(constants.reach))
    floor = np.maximum(constants.floor * contrast, 2 * model.noise)
    foreground = heights > np.maximum(constants.outline * nearby, floor)
    detail = model.samples(_DETAIL)
    shading = smoothed(heights, detail)
    cores = foreground & (shading - heights < constants.seam * nearby)
    holes, _ = ndimage.label(~cores)
    cores |= (np.bincount(holes.ravel()) < _ball(model, _HOLE))[holes]
    depth = distance_transform(cores, model.spacing).clip(max=model.halo)
    width = smoothed(depth, detail) / model.diameter + _DETAIL
    return foreground | cores, np.log(width) + np.log(np.maximum(shading, model.noise)) / 2


def _ball(model: BlobModel, diameters: float) -> float:
    """The number of samples in a ball of that width."""
    axes = len(model.spacing)
    unit = math.pi ** (axes / 2) / math.gamma(axes / 2 + 1)
    return float(unit * math.prod(max(1, radius) for radius in model.samples(diameters / 2)))
