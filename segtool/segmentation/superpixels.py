"""Connected quick-shift segments: the leaves that the merges start from."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.grid import GridSpace
from segtool.engine.quickshift import quick_shift
from segtool.engine.space import Window
from segtool.features.blur import blurred
from segtool.graph.label_maps import make_connected
from segtool.parameters.image import ImageParameters
from segtool.segmentation.cues import contrast_normalised
from segtool.segmentation.photo_constants import PHOTOS


@dataclass(frozen=True)
class SuperpixelSettings:
    """The flags of `auto`. Lengths are in pixels of the working copy, `min_size` in full ones."""

    bandwidth: float = PHOTOS.bandwidth
    tau: float = PHOTOS.tau
    ratio: float = PHOTOS.ratio
    smooth: float = 0.0
    min_size: int = PHOTOS.min_size

    @classmethod
    def of(cls, parameters: ImageParameters, tau: float | None) -> SuperpixelSettings:
        """Take the values that were given, and the defaults for the rest."""
        given = {each.name: getattr(parameters, each.name) for each in fields(cls)}
        given["tau"] = tau
        return cls(**{name: x for name, x in given.items() if x is not None})

    @property
    def speck(self) -> int:
        """The least size of a leaf. A larger `min_size` is reached by the hierarchy's merges."""
        return min(self.min_size, PHOTOS.min_size)


def fine_segments(planes: Floats, settings: SuperpixelSettings) -> Ints:
    """Segment unscaled planes into superpixels, after normalising their contrast."""
    planes = contrast_normalised(planes) * settings.ratio
    if settings.smooth:
        blurred(planes, settings.smooth, in_place=True)
    return quick_shift_segments(planes, settings.bandwidth, settings.tau, settings.speck)


def quick_shift_segments(
    planes: Floats,
    bandwidth: float,
    tau: float,
    min_size: int,
    spacing: tuple[float, ...] | None = None,
) -> Ints:
    """Run quick shift on blurred and weighted planes of any dimension, and connect its clusters."""
    forest = quick_shift(GridSpace(planes, Window(bandwidth), spacing), tau)
    leaves = forest.cut().labels.reshape(planes.shape[1:])
    leaves += 1
    leaves[np.isnan(planes[0])] = 0
    make_connected(leaves, planes, min_size)
    return leaves
