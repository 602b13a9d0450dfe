"""How each method is applied to an image. Each gives the leaves of a tree."""

from __future__ import annotations

from dataclasses import asdict, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from segtool.arrays import Ints
from segtool.engine.forest import Forest
from segtool.engine.quickshift import quick_shift
from segtool.features.bins import binned
from segtool.frozen import Frozen
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.label_maps import join_equal_colours, make_connected
from segtool.io.classes import UserClass
from segtool.registry import resolve
from segtool.registry.features import FEATURES
from segtool.registry.merges import MERGES
from segtool.registry.methods import METHODS
from segtool.segmentation.degeneracy import degeneracy_warnings
from segtool.segmentation.pixel_samples import PixelSamples

if TYPE_CHECKING:
    from segtool.segmentation.pixel_clusters import Modes

# Mean-shift paths this many bandwidths apart go on together: a pixel, at the usual bandwidth.
_PATH_RESOLUTION = 0.2
# k-means runs on colours rounded to this much Lab, less than the eye tells apart, and then
# takes a few steps on the pixels themselves.
_KMEANS_CELL, _EXACT_STEPS = 2, 4


class Links(Frozen):
    """Quick shift's forest, which can be cut at any τ up to `reach`."""

    forest: Forest
    reach: float

    def cut(self, samples: PixelSamples, tau: float) -> PixelLeaves:
        found = self.forest.cut(tau)
        if samples.on_grid:
            labels = samples.grid_label_map(found)
        else:
            labels = samples.label_map(found.labels[samples.vectors[1]])
        return replace(_leaves(samples, labels), links=self)


class PixelLeaves(Frozen):
    """A method's finest segments, with what it learnt on the way."""

    labels: Ints
    hierarchy: Hierarchy | None = None
    """The method's own, if it has one."""
    links: Links | None = None
    modes: Modes | None = None
    chosen: dict[str, Any] = field(default_factory=dict)
    """The values that the run chose for parameters left open."""
    warnings: tuple[str, ...] = ()
    specimen_area: int | None = None
    classes: tuple[UserClass, ...] = ()
    """If a model taught them: label n stands for classes[n - 1], which need not occur."""


def find_leaves(samples: PixelSamples, tau: float | None) -> PixelLeaves:
    """Run the method's recipe for images, or else its function on the space that it needs."""
    method = METHODS[samples.parameters.method]
    if samples.parameters.compactness:
        return _compact_leaves(samples, samples.parameters.compactness)
    own = method.recipes.get("volume") if samples.parameters.volume else None
    if recipe := own or method.recipes.get("image"):
        leaves: PixelLeaves = resolve(recipe)(samples, tau)
        return leaves
    if method.needs == "density" and samples.on_grid:
        labels = samples.grid_label_map(method.seek(samples.grid, samples.parameters))
    else:
        space, sample_of_pixel = samples.as_points()
        labels = samples.label_map(method.seek(space, samples.parameters).labels[sample_of_pixel])
    return _leaves(samples, labels, plateaus=True)


def find_regions(samples: PixelSamples, tau: float | None) -> PixelLeaves:
    from segtool.features.network import network_of
    from segtool.tasks.image.auto import SuperpixelSettings, auto_tree

    settings = SuperpixelSettings.of(samples.parameters, tau)
    leaves, merges = auto_tree(samples.pixels, settings)
    chosen: dict[str, Any] = asdict(settings)
    features = samples.parameters.features
    if network := network_of(features, samples.parameters.weights):
        merges = resolve(str(FEATURES[features].merge))(leaves, merges, samples.pixels, network)
        chosen["weights_digest"] = network.digest
    kept = merges if samples.parameters.has_usual_merge else None
    return PixelLeaves(leaves, kept, chosen=chosen)


def _compact_leaves(samples: PixelSamples, compactness: float) -> PixelLeaves:
    from segtool.segmentation.compact import compact_superpixels

    count = max(map(int, samples.parameters.segments or ()))
    return PixelLeaves(*compact_superpixels(samples.planes, count, compactness, samples.spacing))


def run_quick_shift(samples: PixelSamples, tau: float) -> PixelLeaves:
    reach = max([tau, *(samples.parameters.tau or ())])
    space = samples.grid if samples.on_grid else samples.vectors[0]
    return Links(quick_shift(space, reach), reach).cut(samples, tau)


def run_mean_shift(samples: PixelSamples, tau: None) -> PixelLeaves:
    from segtool.engine.meanshift import mean_shift

    parameters = samples.parameters
    space, sample_of_pixel = samples.as_points()
    found = mean_shift(
        space,
        from_medoids=parameters.start_from == "medoids",
        max_iterations=parameters.max_iterations,
        resolution=_PATH_RESOLUTION,
    )
    assert found.modes is not None
    labels = samples.label_map(found.labels[sample_of_pixel])
    modes = (
        (labels.copy(), found.modes) if MERGES[parameters.merge_to_cut].needs == "modes" else None
    )
    return replace(_leaves(samples, labels, plateaus=True), modes=modes)


def find_classes(samples: PixelSamples, tau: None) -> PixelLeaves:
    """Run k-means. There are fewer classes than asked only if there are fewer colours."""
    from segtool.engine.kmeans import kmeans, lloyd

    parameters, points = samples.parameters, samples.points
    rounded, weights, _ = binned(points, _KMEANS_CELL * (parameters.ratio or 1))
    if len(rounded) < 100 * parameters.class_count:
        rounded, weights, _ = binned(points, 1e-4)
    centres = kmeans(
        rounded,
        parameters.class_count,
        weights=weights,
        seed=parameters.seed,
        restarts=parameters.restarts,
        max_iterations=parameters.max_iterations,
    ).modes
    assert centres is not None
    exact = lloyd(points.astype(np.float64), centres, np.ones(len(points)), _EXACT_STEPS)
    return _leaves(samples, samples.label_map(exact[0]))


def _leaves(samples: PixelSamples, labels: Ints, *, plateaus: bool = False) -> PixelLeaves:
    """Connect the clusters and absorb specks. With `plateaus`, rejoin shattered flat areas."""
    parameters = samples.parameters
    connect = not (parameters.raw or parameters.colour_classes)
    if connect and plateaus:
        labels = join_equal_colours(labels, samples.planes)
    warnings = degeneracy_warnings(samples, labels)
    if connect:
        make_connected(labels, samples.planes, parameters.least_area)
    return PixelLeaves(labels, warnings=warnings)
