"""The leaves that the contrast merge starts from: fine, connected quick-shift segments."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.grid import GridSpace
from segtool.engine.quickshift import quick_shift
from segtool.engine.space import Window
from segtool.features.lab import blurred
from segtool.graph.label_maps import make_connected
from segtool.parameters.image import ImageParameters
from segtool.segmentation.cues import contrast_normalised


@dataclass(frozen=True)
class SuperpixelSettings:
    """How leaves are made. Lengths are in pixels of the working copy, `min_size` in full ones."""

    bandwidth: float = 2.0
    tau: float = 4.5
    ratio: float = 0.9
    smooth: float = 0.0
    min_size: int = 20

    @classmethod
    def of(cls, parameters: ImageParameters, tau: float | None) -> SuperpixelSettings:
        """The tuned values, but for those that were asked for."""
        given = {each.name: getattr(parameters, each.name) for each in fields(cls)}
        given["tau"] = tau
        return cls(**{name: x for name, x in given.items() if x is not None})

    @property
    def speck(self) -> int:
        """The least size of a leaf. A larger `min_size` is reached by the hierarchy's merges."""
        return min(self.min_size, SuperpixelSettings.min_size)


def fine_segments(planes: Floats, recipe: SuperpixelSettings) -> Ints:
    """Connected quick-shift segments of unscaled planes, at the planes' own size."""
    planes = contrast_normalised(planes) * recipe.ratio
    if recipe.smooth:
        blurred(planes, recipe.smooth, in_place=True)
    forest = quick_shift(GridSpace(planes, Window(recipe.bandwidth)), recipe.tau)
    leaves = forest.cut().labels.reshape(planes.shape[1:]) + 1
    leaves[np.isnan(planes[0])] = 0
    make_connected(leaves, planes, recipe.speck)
    return leaves
