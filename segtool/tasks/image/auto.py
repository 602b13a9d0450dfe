"""`--method auto`: fine quick-shift segments, merged by contrast."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.engine.grid import GridSpace
from segtool.engine.quickshift import quick_shift
from segtool.engine.space import Window
from segtool.features.lab import blurred, lab_planes
from segtool.features.pixels import Pixels
from segtool.features.scale import bounding_box, shape_within, shrunk
from segtool.merge.contrast import contrast_hierarchy, without_small
from segtool.merge.cues import WORKING_PIXELS, levelled
from segtool.merge.enlarge import enlarged
from segtool.merge.hierarchy import Hierarchy
from segtool.merge.regions import make_connected
from segtool.parameters.image import ImageParameters


@dataclass(frozen=True)
class Recipe:
    """How leaves are made. Lengths are in pixels of the working copy, `min_size` in full ones."""

    bandwidth: float = 2.0
    tau: float = 4.5
    ratio: float = 0.9
    smooth: float = 0.0
    min_size: int = 20

    @classmethod
    def of(cls, parameters: ImageParameters, tau: float | None) -> Recipe:
        """The tuned values, but for those that were asked for."""
        given = {each.name: getattr(parameters, each.name) for each in fields(cls)}
        given["tau"] = tau
        return cls(**{name: x for name, x in given.items() if x is not None})

    @property
    def speck(self) -> int:
        """The least size of a leaf. A larger `min_size` is reached by the hierarchy's merges."""
        return min(self.min_size, Recipe.min_size)


_TUNED = Recipe()


def auto_tree(pixels: Pixels, recipe: Recipe = _TUNED) -> tuple[Ints, Hierarchy]:
    """Connected leaves at full size (from 1; 0 is no data) and their hierarchy. O(N)."""
    if pixels.valid is None:
        return _tree(lab_planes(pixels), recipe)
    box = bounding_box(pixels.valid)
    inside = replace(pixels, values=pixels.values[box], valid=pixels.valid[box])
    leaves = np.zeros(pixels.valid.shape, np.int32)
    leaves[box], hierarchy = _tree(lab_planes(inside), recipe)
    return leaves, hierarchy


def fine_segments(planes: Floats, recipe: Recipe) -> Ints:
    """Connected quick-shift segments of unscaled planes, at the planes' own size."""
    planes = levelled(planes) * recipe.ratio
    if recipe.smooth:
        blurred(planes, recipe.smooth, in_place=True)
    forest = quick_shift(GridSpace(planes, Window(recipe.bandwidth)), recipe.tau)
    leaves = forest.cut().labels.reshape(planes.shape[1:]) + 1
    leaves[np.isnan(planes[0])] = 0
    make_connected(leaves, planes, recipe.speck)
    return leaves


def _tree(planes: Floats, recipe: Recipe) -> tuple[Ints, Hierarchy]:
    copy = shrunk(planes, shape_within(planes.shape[1:], WORKING_PIXELS))
    leaves, speck = fine_segments(copy, recipe), recipe.speck
    if copy.size < planes.size:
        leaves = enlarged(leaves, planes)
        make_connected(leaves, planes, max(speck, round(speck / 2 * planes.size / copy.size)))
    hierarchy = contrast_hierarchy(leaves, planes)
    if recipe.min_size > speck:
        return without_small(leaves, hierarchy, recipe.min_size)
    return leaves, hierarchy
