"""Classifying the fine segments of a picture or a volume, block by block."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from operator import call
from typing import Any, NamedTuple

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.features.network import Network
from segtool.features.perceptron import Perceptron, softmax
from segtool.graph.random_walk import short_walk
from segtool.graph.region_graph import RegionGraph
from segtool.parallel import map_large, map_threads, track
from segtool.segmentation.teaching.constants import DESCRIPTORS, FITTING
from segtool.segmentation.teaching.descriptors import Statistics
from segtool.segmentation.teaching.examples import Window, WindowReader, sides_for, windows
from segtool.segmentation.teaching.novelty import Prototypes
from segtool.segmentation.teaching.view import View
from segtool.segmentation.upsampling import enlarged

_GRID = 2**DESCRIPTORS.octaves  # blocks start on the grid of the pyramid's top
_LEAST_CONTRAST = 1  # a squared difference of scaled means; in a drawing most are 0


class Classified(NamedTuple):
    labels: Ints
    """Each sample's class from 1, or 0 where there is no data."""
    strangeness: list[float]
    """Of each block that has data."""


@dataclass(frozen=True)
class Classifier:
    view: View
    head: Perceptron
    """From a segment's features to each class's log odds."""
    prototypes: Prototypes
    smoothing: float = FITTING.smoothings[0]

    def classify(
        self,
        raster: WindowReader,
        window: Window,
        whole: Statistics,
        network: Network | None = None,
    ) -> Classified:
        """Classify a window of a raster. Memory is bounded by the size of a block."""
        bins = self.view.bins(raster.spacing)
        shape = [axis.stop - axis.start for axis in window]
        samples = DESCRIPTORS.network_block if network else DESCRIPTORS.block
        sides = sides_for([-(-n // each) for n, each in zip(shape, bins, strict=True)], samples)
        blocks = windows(window, np.multiply(sides, bins).tolist())
        labels, strangeness = np.zeros(shape, np.int32), []

        def work(block: Window) -> Classified:
            return self._block(raster, block, whole, network)

        found = track(map_large(work, blocks), len(blocks), "blocks") if blocks[1:] else None
        for block, each in zip(blocks, found or map(work, blocks), strict=True):
            labels[_within(block, window)] = each.labels
            strangeness += each.strangeness
        return Classified(labels, strangeness)

    def _block(
        self, raster: WindowReader, block: Window, whole: Statistics, network: Network | None
    ) -> Classified:
        view, grown = self.view, self._with_halo(block, raster)
        pixels, own = raster.read(grown), _within(block, grown)
        if pixels.valid is not None and not pixels.valid[own].any():
            return Classified(np.zeros(pixels.valid[own].shape, np.int32), [])
        planes = view.values.planes(pixels)
        patches = view.patches(pixels, network) if network else None
        seen = view.see(planes, raster.spacing, whole, grown, raster.shape, patches)
        features, graph = view.features(seen), seen.segments.graph
        jobs: list[Any] = [
            lambda: likeliest_classes(graph, self.head(features), self.smoothing),
            lambda: self.prototypes.strangeness(features),
        ]
        classes, strangeness = map_threads(call, jobs)
        small = graph.paint(classes.astype(np.int32) + 1)
        labels = _at_full_size(small, planes, view.bins(raster.spacing))
        return Classified(labels[own], [strangeness])

    def _with_halo(self, block: Window, raster: WindowReader) -> Window:
        # A volume's halo would be most of its block, so it is narrower.
        halo = DESCRIPTORS.halo // 6 ** (len(block) - 2)
        grown = []
        for axis, n, length in zip(
            block, self.view.bins(raster.spacing), raster.shape, strict=True
        ):
            start = max(0, axis.start - halo * n) // (_GRID * n) * _GRID * n
            grown.append(slice(start, min(axis.stop + halo * n, length)))
        return tuple(grown)


def likeliest_classes(graph: RegionGraph, odds: Floats, smoothing: float) -> Ints:
    """Smooth classes × segments of log odds by a random walk that avoids strong borders."""
    if not len(graph.pairs):
        return np.asarray(odds.argmax(axis=0))
    contrasts = np.square(graph.differences(graph.means("features"))).sum(axis=1)
    usual = DESCRIPTORS.border_contrast * max(float(np.median(contrasts)), _LEAST_CONTRAST)
    weights = smoothing * graph.lengths * np.exp(-contrasts / usual)
    chances = short_walk(graph, weights, graph.sizes, softmax(odds).T, DESCRIPTORS.walk_steps)
    return np.asarray(chances.argmax(axis=1))


def _at_full_size(small: Ints, planes: Floats, bins: Sequence[int]) -> Ints:
    """Undo the binning. In a picture the borders move onto the nearest edges."""
    if max(bins) == 1:
        return small
    labels = small
    for axis, count in enumerate(bins):
        labels = labels.repeat(count, axis)
    if labels.ndim == 2:
        beyond = [(0, 0), *((0, n) for n in np.subtract(labels.shape, planes.shape[1:]))]
        moved = enlarged(small, np.pad(planes, beyond, "edge"))
        labels = np.where(moved > 0, moved, labels)
    return np.asarray(labels[*map(slice, planes.shape[1:])] * ~np.isnan(planes[0]))


def _within(inner: Window, outer: Window) -> Window:
    return tuple(
        slice(a.start - b.start, a.stop - b.start) for a, b in zip(inner, outer, strict=True)
    )
