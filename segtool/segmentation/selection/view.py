"""A crop of a picture at a working size: its region graph, hierarchy and network features."""

from __future__ import annotations

import math
from functools import partial
from operator import call
from typing import Any

import cv2
import numpy as np

from segtool.arrays import Array, Bytes, Floats, Ints, Mask
from segtool.boxes import Box
from segtool.features.lab import rgb_to_lab
from segtool.features.network import Network
from segtool.graph.hierarchy import Hierarchy
from segtool.graph.label_maps import relabelled
from segtool.graph.region_graph import RegionGraph, sum_rows
from segtool.merge.semantic import unit_vectors
from segtool.parallel import map_threads
from segtool.segmentation.contrast import merge_cue_graph
from segtool.segmentation.cue_graph import cue_graph
from segtool.segmentation.cues import contrast_normalised, find_cues
from segtool.segmentation.selection.constants import SELECTION
from segtool.segmentation.semantic import pooled_patches
from segtool.segmentation.superpixels import SuperpixelSettings, fine_segments

_LEAST_SIDE = 8
_NOISE = 0.4 * np.random.default_rng(0).standard_normal((128, 128), np.float32)


class CropView:
    """All that is known of a crop before any prompt. Arrays have a row for each region."""

    def __init__(self, picture: Bytes, crop: Box, network: Network | None) -> None:
        self.crop, self.frame = crop, picture.shape[:2]
        self.zoom = min(
            SELECTION.most_zoom, (SELECTION.working_pixels / math.prod(crop.shape)) ** 0.5
        )
        height, width = (max(_LEAST_SIDE, round(side * self.zoom)) for side in crop.shape)
        self.shape = height, width
        self.planes = contrast_normalised(rgb_to_lab(self.resized(picture[crop.slices])))
        jobs: list[Any] = [
            partial(fine_segments, self.planes + _dither(self.shape), SuperpixelSettings()),
            partial(find_cues, self.planes),
        ]
        leaves, maps = map_threads(call, jobs)
        cues = cue_graph(leaves, maps)
        tree = merge_cue_graph(cues)
        regions = tree.cut(SELECTION.most_regions)
        count = int(regions.max()) + 1
        late = slice(tree.leaves - count, None)
        self.hierarchy = Hierarchy(count, regions[tree.pairs[late]], tree.heights[late], 1)
        self.labels = relabelled(leaves, regions)
        places = np.indices(self.shape, np.float32) + 0.5
        self.graph = RegionGraph.of_label_map(self.labels, colour=self.planes, place=places)
        self.areas: Floats = self.graph.sizes / self.labels.size
        sums = sum_rows(cues.nodes["cues"], regions)
        self.roughness: Floats = np.log1p(sums[:, 1] / sum_rows(cues.sizes, regions))
        self.words: Floats = unit_vectors(np.sqrt(sums[:, 2:])).astype(np.float32)
        """The square roots of the histograms of colour and texture."""
        self.patches: Floats | None = None
        self.features: Floats | None = None
        if network:
            part = np.ascontiguousarray(picture[crop.slices])
            self.patches = unit_vectors(network.patches(part, SELECTION.patches))
            self.features = unit_vectors(pooled_patches(leaves, regions, self.patches)[0])

    def resized(self, values: Array) -> Array:
        """Resample a map of the crop to the working size."""
        how = cv2.INTER_AREA if self.zoom <= 1 else cv2.INTER_CUBIC
        return cv2.resize(values, self.shape[::-1], interpolation=how)

    def working(self, places: Array) -> Floats:
        """Convert rows of (y, x) from the picture's coordinates to those of the working copy."""
        return np.asarray((places - self.crop[:2]) * np.divide(self.shape, self.crop.shape))

    def pixels_at(self, pixels: Ints) -> tuple[Ints, ...]:
        """Index the working pixels under those of the picture, leaving out any beyond the crop."""
        places = self.working(pixels + 0.5)
        return tuple(places[((places >= 0) & (places < self.shape)).all(axis=1)].astype(np.intp).T)

    def marked(self, pixels: Ints) -> Mask:
        """Flag the regions that hold any of the picture's pixels."""
        return np.bincount(self.labels[self.pixels_at(pixels)] - 1, minlength=self.graph.count) > 0

    def box_axes(self, box: Box | None) -> list[Floats]:
        """Give each row and each column a coordinate that runs from −1 to 1 across the box."""
        low, high = self.working(np.reshape(box or self.crop, (2, 2)))
        return [
            ((2 * np.arange(side) + 1 - a - b) / (b - a)).astype(np.float32)
            for side, a, b in zip(self.shape, low, high, strict=True)
        ]


def _dither(shape: tuple[int, ...]) -> Floats:
    """Make faint noise, without which quick shift would leave a flat area as one huge region."""
    return _NOISE.take(np.arange(shape[0]), 0, mode="wrap").take(
        np.arange(shape[1]), 1, mode="wrap"
    )
