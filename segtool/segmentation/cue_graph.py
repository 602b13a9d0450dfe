"""Regions and the borders between them, described by sums of cues."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from operator import call
from typing import Any

import numpy as np

from segtool.arrays import Floats, Ints
from segtool.graph.label_maps import distinct_pairs
from segtool.native import _core
from segtool.parallel import map_strips, map_threads
from segtool.segmentation.cues import COLOUR_WORDS, WORDS, WORKING_PIXELS, Cues

# Lengths are in pixels of a picture scaled to WORKING_PIXELS.
_STRETCH = 12
_NEAREST_SIDE = 5
_SIDE_SCALES = 3
_STRIP_SQUARES = 4
_FIRST_WORD = 3


@dataclass(frozen=True)
class CueGraph:
    """Sums, which add up when regions unite. Sizes are those in a picture of WORKING_PIXELS."""

    regions: Floats
    """A row for each region: its area, then lightness, edges and each word summed over that."""
    pairs: Ints
    """E×2 int32: the regions that touch, from 0."""
    borders: Floats
    """A row for each pair: the border's length, then each cue summed along that."""

    def united(self, clusters: Ints) -> tuple[CueGraph, Ints]:
        """The graph in which region r has become clusters[r], and an old pair on each border."""
        first, second = clusters[self.pairs.T]
        apart = first != second
        pairs, which = distinct_pairs(first[apart], second[apart])
        touching = np.empty_like(pairs)
        touching[which] = self.pairs[apart]
        regions, sums = sum_rows(self.regions, clusters), sum_rows(self.borders[apart], which)
        return CueGraph(regions, pairs, sums), touching


def cue_graph(leaves: Ints, cues: Cues) -> CueGraph:
    """`leaves`, from 1, cover the same picture as `cues`, at any size. O(N)."""
    pixel = math.sqrt(WORKING_PIXELS / np.count_nonzero(leaves))
    # Sparse data in a wide frame must not make the grids over that frame too fine.
    unit = max(1 / pixel, math.sqrt(leaves.size / WORKING_PIXELS) / 2)
    side, reach = max(2, round(_STRETCH * unit)), max(1, _NEAREST_SIDE * unit)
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
    return CueGraph(regions * pixel**2, pairs, sum_rows(sums, which) * pixel)


def sum_rows(rows: Floats, groups: Ints) -> Floats:
    """Row g is the sum of the rows in group g."""
    cells = (groups[:, None] * np.intp(rows.shape[1]) + np.arange(rows.shape[1])).ravel()
    return (
        np.bincount(cells, rows.ravel()).astype(np.float64, copy=False).reshape(-1, rows.shape[1])
    )


def _region_sums(leaves: Ints, cues: Cues) -> Floats:
    sums = np.zeros((int(leaves.max()) + 1, _FIRST_WORD + WORDS))
    _core.sum_over_regions(leaves, cues.maps, cues.words, cues.soft_assignment, sums)
    # A label that no pixel has still needs an area to divide by.
    sums[:, 0] = np.maximum(sums[:, _FIRST_WORD + COLOUR_WORDS :].sum(axis=1), 1e-9)
    return sums[1:]


def _word_pyramid(cues: Cues, shape: tuple[int, ...], cell: float) -> list[Floats]:
    """The words around every place, counted in cells of that side and in ever wider ones."""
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
