"""The region graph with the sums that the contrast linkage needs."""

from __future__ import annotations

import math
from functools import partial
from operator import call
from typing import Any

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.graph.label_maps import distinct_pairs
from segtool.graph.region_graph import RegionGraph, sum_rows
from segtool.merge.contrast import COLOUR_WORDS
from segtool.native import _core
from segtool.parallel import map_strips, map_threads
from segtool.segmentation.cues import WORDS, Cues
from segtool.segmentation.photo_constants import PHOTOS, WORKING_PIXELS

_SIDE_SCALES = 3
_STRIP_SQUARES = 4
_FIRST_WORD = 3


def cue_graph(leaves: Ints, cues: Cues) -> RegionGraph:
    """Pool the cues over the leaves and their borders, in pixels of the working copy. O(N).

    `leaves`, from 1, cover the same picture as `cues`, at any size.
    """
    pixel = math.sqrt(WORKING_PIXELS / np.count_nonzero(leaves))
    # Sparse data in a wide frame must not make the grids over that frame too fine.
    unit = max(1 / pixel, math.sqrt(leaves.size / WORKING_PIXELS) / 2)
    side, reach = max(2, round(PHOTOS.stretch * unit)), max(1, PHOTOS.nearest_side * unit)
    leaves, cell = np.ascontiguousarray(leaves, np.int32), 0.8 * reach
    jobs: list[Any] = [
        partial(_region_sums, leaves, cues),
        partial(_word_pyramid, cues, leaves.shape, cell),
    ]
    regions, levels = map_threads(call, jobs)
    inputs = leaves, cues.maps, cues.words, COLOUR_WORDS, levels, reach, cell, side
    strips = map_strips(
        partial(_core.measure_stretches, *inputs), len(leaves), _STRIP_SQUARES * side
    )
    ends, sums = map(np.concatenate, zip(*strips, strict=True))
    ends, sums = ends.reshape(-1, 2), sums.reshape(-1, 3 + _SIDE_SCALES)
    pairs, which = distinct_pairs(*ends.T)
    # A small picture holds less evidence, and crowds its edges, so its sizes count for less.
    pixel = min(pixel, pixel ** (1 / 3))
    regions, borders = regions * pixel**2, sum_rows(sums, which) * pixel
    nodes, edges = {"cues": regions[:, 1:]}, {"cues": borders[:, 1:]}
    return RegionGraph(regions[:, 0], pairs, borders[:, 0], nodes, edges)


def _region_sums(leaves: Ints, cues: Cues) -> Floats:
    sums = np.zeros((int(leaves.max()) + 1, _FIRST_WORD + WORDS))
    _core.sum_over_regions(leaves, cues.maps, cues.words, cues.soft_assignment, sums)
    # A label that no pixel has still needs an area to divide by.
    sums[:, 0] = np.maximum(sums[:, _FIRST_WORD + COLOUR_WORDS :].sum(axis=1), 1e-9)
    return sums[1:]


def _word_pyramid(cues: Cues, shape: tuple[int, ...], cell: float) -> list[Floats]:
    """Build a Gaussian pyramid of word histograms, from cells of that side."""
    import cv2

    rows, columns = (
        ((np.arange(cue_count) + 0.5) * (count / cue_count / cell)).astype(np.int32)
        for count, cue_count in zip(shape, cues.maps.shape[1:], strict=True)
    )
    levels: list[Any] = [np.zeros((rows[-1] + 1, columns[-1] + 1, WORDS), np.float32)]
    assignment = cues.soft_assignment.astype(np.float32)
    _core.count_words(cues.maps, cues.words, assignment, rows, columns, levels[0])
    while len(levels) < _SIDE_SCALES:
        levels.append(cv2.pyrDown(levels[-1]))
    return levels
