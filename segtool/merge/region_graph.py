"""Regions and the borders between them, described by sums of cues."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from segtool.arrays import Array, Floats, Ints
from segtool.merge.cues import COLOUR_WORDS, WORDS, WORKING_PIXELS, Cues
from segtool.merge.regions import borders, distinct_pairs
from segtool.parallel import map_strips

# Lengths are in pixels of a picture scaled to WORKING_PIXELS.
_STRETCH = 12
_NEAREST_SIDE = 5
_SIDE_SCALES = 3
_STRIP_PIXELS = 1 << 19
_FIRST_WORD = 3


@dataclass(frozen=True)
class RegionGraph:
    """Sums, which add up when regions unite. Sizes are those in a picture of WORKING_PIXELS."""

    regions: Floats
    """A row for each region: its area, then lightness, edges and each word summed over that."""
    pairs: Ints
    """E×2 int32: the regions that touch, from 0."""
    borders: Floats
    """A row for each pair: the border's length, then each cue summed along that."""

    def united(self, clusters: Ints) -> tuple[RegionGraph, Ints]:
        """The graph in which region r has become clusters[r], and an old pair on each border."""
        first, second = clusters[self.pairs.T]
        apart = first != second
        pairs, which = distinct_pairs(first[apart], second[apart])
        touching = np.empty_like(pairs)
        touching[which] = self.pairs[apart]
        regions, sums = sum_rows(self.regions, clusters), sum_rows(self.borders[apart], which)
        return RegionGraph(regions, pairs, sums), touching


def region_graph(leaves: Ints, cues: Cues) -> RegionGraph:
    """`leaves`, from 1, cover the same picture as `cues`, at any size. O(N)."""
    pixel = math.sqrt(WORKING_PIXELS / np.count_nonzero(leaves))
    # Sparse data in a wide frame must not make the grids over that frame too fine.
    unit = max(1 / pixel, math.sqrt(leaves.size / WORKING_PIXELS) / 2)
    surroundings = _Surroundings(cues, leaves.shape, max(1, _NEAREST_SIDE * unit))
    side = max(2, round(_STRETCH * unit))

    def measure(top: int, bottom: int) -> tuple[Ints, Floats]:
        return _stretches(leaves, top, bottom, side, cues, surroundings)

    rows = side * max(1, _STRIP_PIXELS // (side * leaves.shape[1]))
    ends, sums = map(np.concatenate, zip(*map_strips(measure, len(leaves), rows), strict=True))
    pairs, which = distinct_pairs(*ends.T)
    # A small picture holds less evidence, and crowds its edges, so its sizes count for less.
    pixel = min(pixel, pixel ** (1 / 3))
    return RegionGraph(_region_sums(leaves, cues) * pixel**2, pairs, sum_rows(sums, which) * pixel)


def sum_rows(rows: Floats, groups: Ints) -> Floats:
    return np.column_stack([np.bincount(groups, column) for column in rows.T]).astype(np.float64)


def _under(places: Array, count: int, cue_count: int) -> Ints:
    """The rows or columns of the cues that lie under those of the leaves."""
    return np.asarray((places + 0.5) * (cue_count / count), np.intp)


def _region_sums(leaves: Ints, cues: Cues) -> Floats:
    size = _FIRST_WORD + WORDS
    sums = np.zeros((int(leaves.max()) + 1, size))
    rows, columns = (
        _under(np.arange(count), count, cue_count)
        for count, cue_count in zip(leaves.shape, cues.edges.shape, strict=True)
    )
    step = max(1, _STRIP_PIXELS // len(columns))
    for top in range(0, len(rows), step):
        labels = leaves[top : top + step].ravel()
        under = (rows[top : top + step, None] * cues.edges.shape[1] + columns).ravel()
        # Neighbours in a row that share their label and their cues count at once.
        runs = np.flatnonzero(np.diff(labels, prepend=-1) | np.diff(under, prepend=-1))
        starts, under = labels[runs] * np.intp(size), under[runs]
        weights = np.diff(runs, append=len(labels)) * cues.weights.take(under)
        for column, values in enumerate((cues.lightness, cues.edges), 1):
            np.add.at(sums.ravel(), starts + column, weights * values.take(under))
        for words in cues.words:
            np.add.at(sums.ravel(), starts + _FIRST_WORD + words.take(under), weights)
    counts = sums[:, _FIRST_WORD:]
    # A label that no pixel has still needs an area to divide by.
    sums[:, 0] = np.maximum(counts[:, :COLOUR_WORDS].sum(axis=1), 1e-9)
    cues.soften(counts)
    return sums[1:]


def _stretches(
    leaves: Ints, top: int, bottom: int, side: int, cues: Cues, surroundings: _Surroundings
) -> tuple[Ints, Floats]:
    """Cut the borders along a grid into stretches short enough to have a direction.

    Returns each stretch's two regions, and its length and cues as RegionGraph sums them.
    """
    height, width = leaves.shape
    strip = leaves[top : bottom + 1]
    first, second = borders(strip)
    own = first < (bottom - top) * width
    first, second = first[own], second[own]
    a, b = strip.take(first) - 1, strip.take(second) - 1
    down = second - first == width
    y, x = np.divmod(first, width)
    squares = y // side * (width // side + 1) + x // side
    count = int(strip.max())
    keys = (squares * count + np.minimum(a, b)) * count + np.maximum(a, b)
    keys, which = np.unique(keys, return_inverse=True)

    y += top
    edges = sum(
        cues.edges[
            _under(row, height, cues.edges.shape[0]), _under(column, width, cues.edges.shape[1])
        ]
        for row, column in ((y, x), (y + down, x + ~down))
    )
    towards = np.sign(b - a)
    steps = np.bincount(which)
    *middle, normal_y, normal_x, edge = (
        np.bincount(which, values) / steps
        for values in (y + down / 2, x + ~down / 2, towards * down, towards * ~down, edges / 2)
    )
    # The chord is a length that neither slant nor raggedness adds to; a loop has none.
    straightness = np.hypot(normal_y, normal_x)
    normal = np.array([normal_y, normal_x]) / np.maximum(straightness, 1e-9)
    length = steps * np.maximum(straightness, 0.25)
    sides = surroundings.contrasts(np.array(middle), normal)
    sums: Floats = np.column_stack([np.ones(len(keys)), edge + 0.1, *sides]) * length[:, None]
    return np.column_stack([keys // count % count, keys % count]), sums


class _Surroundings:
    """The words around every place, counted in ever wider windows."""

    def __init__(self, cues: Cues, shape: tuple[int, ...], reach: float) -> None:
        import cv2

        self._reach = reach
        self._cell = 0.8 * reach
        rows, columns = (
            ((np.arange(cue_count) + 0.5) * (count / cue_count / self._cell)).astype(np.intp)
            for count, cue_count in zip(shape, cues.edges.shape, strict=True)
        )
        grid = rows[-1] + 1, columns[-1] + 1, WORDS
        starts = (rows[:, None] * grid[1] + columns) * grid[2]
        counts = np.zeros(grid, np.float32)
        for words in cues.words:
            np.add.at(counts.ravel(), (starts + words).ravel(), cues.weights.ravel())
        cues.soften(counts)
        self._levels: list[Array] = [counts]
        while len(self._levels) < _SIDE_SCALES:
            self._levels.append(cv2.pyrDown(self._levels[-1]))

    def contrasts(self, middle: Floats, normal: Floats) -> list[Floats]:
        """Squared Hellinger distances across a line: of colour at each scale, then of texture."""
        colour, texture = [], []
        for level, counts in enumerate(self._levels):
            step = normal * self._reach * 2**level
            p, q = (
                _root_shares(counts, ((place + 0.5) / self._cell - 0.5) / 2**level)
                for place in (middle + step, middle - step)
            )
            p -= q
            colour.append(p[:, :COLOUR_WORDS])
            texture.append(p[:, COLOUR_WORDS:])
        return [np.einsum("ij,ij->i", gap, gap) / 2 + 0.003 for gap in (*colour, texture[1])]


def _root_shares(counts: Floats, places: Floats) -> Floats:
    """√(share of each word), interpolated between the cells of a grid."""
    last = np.array(counts.shape[:2])[:, None] - 1
    places = places.clip(0, last)
    low = places.astype(np.intp)
    high, part = np.minimum(low + 1, last), (places - low).astype(np.float32)
    cells = np.stack(
        [y * counts.shape[1] + x for y in (low[0], high[0]) for x in (low[1], high[1])]
    )
    weights = np.stack([y * x for y in (1 - part[0], part[0]) for x in (1 - part[1], part[1])])
    mixed = np.einsum(
        "kn,knw->nw", weights, counts.reshape(-1, counts.shape[2]).take(cells, axis=0)
    )
    mixed *= 2 / np.maximum(np.einsum("nw->n", mixed), 1e-9)[:, None]
    return np.sqrt(mixed, out=mixed)  # type: ignore[no-any-return]
